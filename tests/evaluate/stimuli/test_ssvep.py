"""SSVEP: the model, its pipelines, its twins, and the exchange with MOABB."""

from dataclasses import replace

import numpy as np
import pytest

import eegtwin
from eegtwin import InputError
from eegtwin.core.stimuli import flicker_of
from eegtwin.evaluate.metrics import bits_per_minute
from eegtwin.evaluate.pipelines.paradigms.ssvep import PIPELINES
from eegtwin.evaluate.runner import evaluate
from eegtwin.evaluate.splitters import SPLITTERS
from eegtwin.scenarios.dataset import as_dataset
from eegtwin.simulator.fitting.evoked.ssvep import fit_ssvep
from eegtwin.simulator.fitting.observed import observe

ALIKE = {"spread": 0, "non_responders": 0, "tuning_spread": 0}
LOCKED = {**ALIKE, "free_running": False, "onset": 0, "rise": 0.1, "phase_drift_deg": 0}
EXACT = {**LOCKED, "scatter": 0, "phase_jitter_deg": 0, "alpha_uv": 0, "latency": 0.12}
ALONE = dict.fromkeys(["background", "blinks", "mains", "electrode_noise"], False)


def drawn(ssvep, **changes):
    return eegtwin.generate("ssvep", subjects=1, set={"ssvep": ssvep, **changes})


def accuracies(data):
    dataset = as_dataset(data.scenario)
    result = evaluate(dataset, SPLITTERS["predefined"].folds(dataset, "a"), PIPELINES, strict=True)
    return {name: result.scores(name)["accuracy"] for name in PIPELINES}


def amplitudes(recording, name, frequency):
    """(trials,) complex, at Oz from 1 to 5 s, as the sine that starts with the cue."""
    times = np.arange(256, 5 * 256)
    starts = [cue.onset * 256 for cue in recording.cues if cue.name == name]
    return np.array(
        [
            2j
            * np.mean(
                recording.data[0, round(at) + times]
                * np.exp(-2j * np.pi * frequency * (round(at) - at + times) / 256)
            )
            for at in starts
        ]
    )


def test_a_name_gives_the_frequency_and_the_phase():
    assert flicker_of("8.2") == (8.2, 0)
    assert flicker_of("13Hz@90") == (13, pytest.approx(np.pi / 2))
    assert [flicker_of(name) for name in ("rest", "769", "0", "-3")] == [None] * 4


def test_harmonics_latency_and_phase_are_as_stated():
    data = drawn(
        EXACT | {"harmonics": [1, 0.5], "sources": {"v1": {"site": "Oz"}}},
        classes=["15", "15@90", "rest"],
        **ALONE,
    )
    recording = data.recording("a", "train")
    plain, turned = (amplitudes(recording, name, 15) for name in ("15", "15@90"))
    np.testing.assert_allclose(plain / abs(plain), np.exp(-2j * np.pi * 15 * 0.12), atol=0.02)
    np.testing.assert_allclose(turned.mean() / plain.mean(), 1j, atol=0.02)
    second = abs(amplitudes(recording, "15", 30).mean())
    assert second == pytest.approx(0.5 * abs(plain.mean()), rel=0.02)
    assert abs(amplitudes(recording, "rest", 15)).max() < 0.01 * abs(plain.mean())


def test_alpha_is_blocked_and_rises_where_the_response_falls():
    data = drawn(
        LOCKED | {"alpha_uv": 1, "scatter": 0.6}, **ALONE, **{"recordings.train.trials": 80}
    )
    recording = data.recording("a", "train")

    def alpha(name):
        return np.mean([abs(amplitudes(recording, name, f)) for f in np.arange(9, 11.6, 0.25)], 0)

    assert alpha("17").mean() < 0.8 * alpha("rest").mean()
    assert (
        np.corrcoef(np.log(alpha("17")), np.log(abs(amplitudes(recording, "17", 17))))[0, 1] < -0.5
    )


def test_every_pipeline_reads_the_response_and_none_reads_its_absence():
    assert min(accuracies(drawn(LOCKED | {"amplitude_uv": 1.5})).values()) > 0.85
    off = drawn(
        {"amplitude_uv": 0, "alpha_uv": 0}, **{"recordings.test.trials": 120}, window=[1, 2]
    )
    assert max(accuracies(off).values()) < 0.25 + 3 * np.sqrt(0.25 * 0.75 / 120)


def test_trca_needs_the_phase_and_then_wins_a_speller_of_forty():
    classes = [f"{8 + 0.2 * step:.1f}" for step in range(40)]
    protocol = {"imagery": 0.8, "fixation": 0.3, "pause": [0.4, 0.4]}
    changes = {"classes": classes, "window": [0.14, 0.74], "blinks": False}
    changes["recordings"] = {"train": protocol | {"trials": 200}, "test": protocol | {"trials": 80}}
    speller = LOCKED | {"amplitude_uv": 2, "phase_step_deg": 90}
    names = ["ssvep-fbcca", "ssvep-trca"]
    scores = []
    for own in (speller, speller | {"free_running": True}):
        dataset = as_dataset(drawn(own, **changes).scenario)
        folds = SPLITTERS["predefined"].folds(dataset, "a")
        result = evaluate(dataset, folds, {name: PIPELINES[name] for name in names}, strict=True)
        scores.append(result.table(names, ["accuracy"]).ravel())
    assert scores[0][1] > max(scores[0][0], 0.8) > 0.3 > scores[1][1]


def test_run_gives_accuracy_and_itr_by_window_length(tmp_path):
    data = drawn(ALIKE, window=[1, 3])
    results = eegtwin.run(data, tmp_path, pipelines=["ssvep-cca"])
    right, rate = results.by_window.sel(subject="a", pipeline="ssvep-cca").T.to_numpy()
    assert results.window_length.data.tolist() == [0.5, 1, 1.5, 2]
    assert right[0] < right[-1] == results.score.sel(metric="accuracy").item()
    assert rate[1] == pytest.approx(bits_per_minute(right[1], 4, 1 + 1 + 0.5))
    assert "Window length" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("free_running", [False, True])
def test_a_twin_has_the_responses_size_and_phase(tmp_path, free_running):
    own = LOCKED | {"amplitude_uv": 1, "onset": 0.5, "rise": 0.5, "free_running": free_running}
    data = drawn(own, **{"recordings.train.trials": 60})
    twin = eegtwin.generate(eegtwin.fit(data, tmp_path).twins["a"])
    fitted = twin.scenario.components["ssvep"]
    assert fitted.free_running == free_running
    assert fitted.onset + fitted.rise / 2 == pytest.approx(0.88, abs=0.2)
    true, found = (
        amplitudes(each, "17", 17)
        for each in (data.recording("a", "train"), twin.recording("a", "test"))
    )
    assert abs(found).mean() == pytest.approx(abs(true).mean(), rel=0.25)
    assert free_running or abs(np.angle(found.mean() / true.mean())) < 0.4


def test_shuffled_labels_give_no_response():
    observed = observe([drawn(ALIKE).recording("a", "train")], (1, 5))
    (run,), random = observed.runs, np.random.default_rng(0)
    assert fit_ssvep(observed)[0]
    shuffled = (replace(run, labels=random.permutation(run.labels)) for _ in range(6))
    assert sum(bool(fit_ssvep(replace(observed, runs=(each,)))[0]) for each in shuffled) <= 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"classes": ["left", "right"]}, "is a frequency"),
        ({"sfreq": 40}, "cannot hold the class 21"),
    ],
)
def test_a_class_that_cannot_flicker_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        drawn({}, mains=False, **changes).recording("a", "train")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("preset", ["ssvep", "oddball"])
def test_moabbs_own_evaluation_runs_on_it_and_it_comes_back(tmp_path, monkeypatch, preset):
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import P300, SSVEP
    from moabb.pipelines import SSVEP_CCA
    from pyriemann.classification import MDM
    from pyriemann.estimation import XdawnCovariances
    from sklearn.pipeline import make_pipeline

    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    dataset = (
        drawn(ALIKE) if preset == "ssvep" else eegtwin.generate(preset, subjects=1)
    ).to_moabb()
    paradigm, pipeline, metric = {
        "ssvep": (SSVEP(events=["13", "17", "21"], n_classes=3), [SSVEP_CCA()], "accuracy"),
        "oddball": (P300(), [XdawnCovariances(2), MDM()], "roc_auc"),
    }[preset]
    of_epochs = {"return_epochs": True, "mne_labels": True} if preset == "ssvep" else {}
    evaluation = CrossSessionEvaluation(
        paradigm=paradigm, datasets=[dataset], hdf5_path=str(tmp_path), overwrite=True, **of_epochs
    )
    assert evaluation.process({"theirs": make_pipeline(*pipeline)})["score"].mean() > 0.7
    back = eegtwin.run(dataset, pipelines=["ssvep-cca" if preset == "ssvep" else "erp-lda"])
    assert back.attrs["metric"] == metric
    assert back.score.sel(metric=metric).item() > 0.6
