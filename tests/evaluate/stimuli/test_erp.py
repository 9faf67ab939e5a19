"""Oddballs: unequal classes, named waves, ROC-AUC as the score, and twins of fast stimuli."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate.metrics import placements
from eegtwin.evaluate.pipelines.paradigms.erp import PIPELINES
from eegtwin.simulator.components.brain.erp import WAVES
from eegtwin.simulator.fitting.evoked.overlapping import fit_overlapping
from eegtwin.simulator.fitting.observed import observe

NO_RESPONSE = dict.fromkeys(["p1", "n1", "p3a", "trough", "p3b"], False)


def drawn(**changes):
    return eegtwin.generate("oddball", subjects=1, set=changes)


@pytest.mark.parametrize("wave", WAVES)
def test_a_named_wave_peaks_where_and_when_it_should(wave):
    known = WAVES[wave]
    sites = list(dict.fromkeys([known.site, "Fz", "Cz", "Pz", "Oz", "C3", "C4", "Fp1"]))
    scenario = {
        "sfreq": 200,
        "classes": ["rare", "usual"],
        "sensors": {"channels": sites, "reference": "earlobes"},
        "recordings": {"train": {"protocol": "cued", "role": "train", "trials": 4}},
        "erp": {"wave": wave, "scatter": 0, "latency_scatter": 0, "response": {"rare": 1}},
    }
    trials = cut_trials(eegtwin.generate(scenario).recording("a", "train"), (0, 1))
    assert not trials.data[trials.labels == "usual"].any()
    response = 1e6 * trials.data[trials.labels == "rare"][0]
    peak = np.abs(response[0]).argmax()
    assert peak / 200 == pytest.approx(known.latency, abs=0.005)
    assert response[0, peak] == pytest.approx(known.peak_uv, rel=0.02)
    assert abs(known.peak_uv) > 0.75 * np.abs(response).max()


def test_classes_come_in_their_ratio_and_apart():
    cues = drawn(**{"recordings.train.apart": 3}).recording("a", "train").cues
    names = np.array([cue.name for cue in cues])
    assert Counter(names) == {"nontarget": 525, "target": 75}
    assert np.diff(np.flatnonzero(names == "target")).min() == 4
    with pytest.raises(InputError, match="too few trials"):
        drawn(**{"recordings.train.apart": 8})
    with pytest.raises(InputError, match="did you mean 'target'"):
        drawn(**{"recordings.train.ratio.targit": 1})


def test_placements_average_to_the_auc():
    random = np.random.default_rng(0)
    truth = np.where(random.random(300) < 0.2, "a", "b")
    values = (random.standard_normal(300) + (truth == "a")).round(1)
    shares = placements(truth, {"a": values, "b": -values})
    for name in "ab":
        assert shares[truth == name].mean() == pytest.approx(roc_auc_score(truth == "a", values))


def test_auc_is_the_score_and_is_chance_without_a_response(tmp_path):
    results = eegtwin.run(drawn(), tmp_path).sel(subject="a", pipeline=list(PIPELINES))
    assert results.attrs["metric"] == "roc_auc"
    assert results.score.sel(metric="roc_auc").min() > 0.8
    assert results.score.sel(metric="balanced_accuracy").min() > 0.7
    off = eegtwin.run(drawn(**NO_RESPONSE, **{"recordings.test.trials": 2400}))
    assert abs(off.score.sel(metric="roc_auc") - 0.5).max() < 0.06


def test_regression_separates_overlapping_responses_and_finds_their_scatter():
    wave = {"kind": "erp", "wave": "P3b", "amplitude_uv": 25, "response": {"target": 1}}
    wave |= {"latency": 0.35, "width": 0.15, "scatter": 0.35, "latency_scatter": 0.02}
    changes = {**NO_RESPONSE, "own": wave, "amplifier": False, "blinks": False}
    recording = drawn(**changes, **{"recordings.train.trials": 2400}).recording("a", "train")
    observed = observe([recording], (0, 0.8))
    (difference, _), _ = fit_overlapping(observed)
    times = np.arange(0, 0.8, 0.01)
    course = difference.amplitude_uv * sum(
        source.pattern["Pz"] * source.course("target")(times)
        for source in difference.sources.values()
    )
    assert times[course > course.max() / 2].mean() == pytest.approx(0.35, abs=0.01)
    assert course.max() - course[times > 0.6].mean() == pytest.approx(25, rel=0.2)
    assert difference.scatter == pytest.approx(0.35, abs=0.12)
    assert difference.latency_scatter == pytest.approx(0.02, abs=0.01)

    (run,), random = observed.runs, np.random.default_rng(0)
    shuffled = (replace(run, labels=random.permutation(run.labels)) for _ in range(6))
    assert sum(len(fit_overlapping(replace(observed, runs=(r,)))[0]) > 1 for r in shuffled) <= 1


def test_fit_recognises_a_bare_oddball_and_keeps_its_ratio_and_pace(tmp_path):
    recording = drawn().recording("a", "train")
    replace(recording, events=recording.cues).to_mne().save(
        tmp_path / "bare_raw.fif", verbose="error"
    )
    with pytest.warns(InputWarning, match="0 to 0.8 s, in the paradigm erp"):
        (path,) = eegtwin.fit(tmp_path / "bare_raw.fif", tmp_path / "twin").twins.values()
    twin = eegtwin.generate(path)
    cues = twin.recording("a", "test").cues
    assert Counter(cue.name for cue in cues) == {"nontarget": 525, "target": 75}
    assert np.median(np.diff([cue.onset for cue in cues])) == pytest.approx(0.176, abs=0.002)
    assert eegtwin.run(twin, pipelines=["xdawn-lda"]).score.sel(metric="roc_auc").item() > 0.8


def test_a_twin_of_slow_trials_keeps_their_ratio(tmp_path):
    changes = {"recordings.train": {"runs": 1, "trials": 48, "ratio": {"left": 5}}}
    data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"], set=changes)
    twin = eegtwin.generate(eegtwin.fit(data, tmp_path).twins["a"])
    assert Counter(cue.name for cue in twin.recording("a", "test").cues) == {"left": 40, "right": 8}


def test_a_spellers_twin_spells_and_is_compared_flash_by_flash(tmp_path):
    data = eegtwin.generate(
        "p300-speller", subjects=1, channels=["Fz", "Cz", "Pz", "PO8"], trials=6
    )
    twin = eegtwin.generate(eegtwin.fit(data, tmp_path).twins["a"])
    assert twin.scenario.task == "speller"
    assert eegtwin.run(twin, pipelines=["p300-xdawn"]).score.sel(metric="accuracy").item() > 0.6
    with pytest.warns(InputWarning, match="a correlation needs"):
        summary = eegtwin.compare(data, pipelines=["xdawn-lda"], rival=False, tests=1).summary
    scores = summary["pipelines"]["xdawn-lda"]
    assert summary["metric"] == "roc_auc"
    assert scores["twin"] == pytest.approx(scores["real"], abs=0.08)


@pytest.mark.parametrize(("preset", "name"), [("oddball", "erp-lda"), ("ssvep", "ssvep-cca")])
def test_stress_and_batches_take_both(tmp_path, preset, name):
    X, y = next(eegtwin.batches(preset, 8))
    assert X.shape[:2] == (8, 8)
    assert np.ptp(np.bincount(y)) == 0
    responding = {"ssvep.spread": 0, "ssvep.non_responders": 0} if preset == "ssvep" else {}
    results = eegtwin.stress(
        eegtwin.generate(preset, set=responding),
        tmp_path,
        vary={"pops.rate": [0, 100]},
        pipelines=[name],
        subjects=1,
    )
    assert results.score.isel(metric=0).notnull().all()
    assert results.score.isel(metric=0).max() > 0.6
