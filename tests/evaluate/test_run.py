"""`run` and `score` on files."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eegtwin
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.evaluate.pipelines.inputs import choose_inputs

CHANNELS = ["C3", "Cz", "C4", "CP3", "CP4", "FC3", "FC4"]
SMALL = {
    "sensors.channels": CHANNELS,
    "sensors.eog": ["vEOG"],
    "rhythm.amplitude_uv": 15,
    "recordings.train.runs": 1,
    "recordings.train.trials": 30,
    "recordings.test.runs": 1,
    "recordings.test.trials": 12,
}
PIPELINES = ["csp-lda", "constant"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return eegtwin.generate("berlin", tmp_path_factory.mktemp("data"), subjects=2, set=SMALL).path


@pytest.fixture(scope="module")
def out(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    eegtwin.run(data, folder, pipelines=PIPELINES)
    return folder


@pytest.fixture(scope="module")
def results(out):
    return xr.load_dataset(out / "results.nc")


@pytest.fixture(scope="module")
def study(tmp_path_factory, make_recording):
    """One subject with a fixed split, one with runs left out in turn, and one with a single run."""
    folder = tmp_path_factory.mktemp("study")
    for seed in range(3):
        raw = make_recording(seed, count=12 + 2 * seed, left=0.8).to_mne()
        raw.save(folder / f"{seed}_raw.fif", verbose="error")
    (folder / "study.toml").write_text(
        """
        classes = { left = "left hand", right = "right hand" }
        window = [0.5, 3.5]
        subject = [
            { name = "fixed", train = ["0_raw.fif", "1_raw.fif"], test = "2_raw.fif" },
            { name = "in/turn", recordings = ["0_raw.fif", "1_raw.fif", "2_raw.fif"] },
            { name = "alone", recordings = ["2_raw.fif"] },
        ]
        """
    )
    return folder / "study.toml"


def scores_of(results, pipeline, metric):
    return results["score"].sel(pipeline=pipeline, metric=metric).to_series().to_dict()


def test_run_writes_its_scores_in_the_order_asked_for(out, results):
    table = pd.read_csv(out / "scores.csv")
    assert list(table) == ["subject", "pipeline", "metric", "score"]
    assert table["pipeline"].tolist() == 2 * PIPELINES
    assert table["score"].tolist() == pytest.approx(results["score"].values.ravel())
    assert (
        results["score"].sel(pipeline="csp-lda") < results["score"].sel(pipeline="constant")
    ).all()


def test_the_stored_courses_give_about_the_score(results):
    errors = ((results["output"] - results["target"]) ** 2).mean("time")
    assert errors.values == pytest.approx(results["score"].values[..., 0], abs=0.02)


@pytest.mark.parametrize("pipeline", PIPELINES)
def test_score_repeats_run_on_continuous_data(data, out, results, pipeline):
    found = eegtwin.score(data, out / "submissions" / pipeline)
    assert found.metric == "mse"
    assert found.subjects == scores_of(results, pipeline, "mse")
    assert found.score == pytest.approx(np.mean(list(found.subjects.values())))


def test_score_repeats_run_on_trials(study, tmp_path):
    results = eegtwin.run(study, tmp_path, pipelines=["bandpower-lda"])
    assert results["n_trials"].to_series().to_dict() == {"fixed": 16, "in/turn": 42, "alone": 16}
    found = eegtwin.score(study, tmp_path / "submissions" / "bandpower-lda")
    assert found.subjects == scores_of(results, "bandpower-lda", "accuracy")
    assert found.other_metrics["kappa"].subjects == scores_of(results, "bandpower-lda", "kappa")


@pytest.mark.parametrize("change", [{"format": "fif"}, {"sfreq": 1000}])
def test_another_layout_or_rate_gives_about_the_same_score(results, tmp_path, change):
    # Subject a's classes, left and foot, are not in alphabetical order.
    eegtwin.generate("berlin", tmp_path, subjects=1, set=SMALL | change)
    found = eegtwin.run(tmp_path, pipelines=["csp-lda"])["score"].item()
    assert found == pytest.approx(scores_of(results, "csp-lda", "mse")["a"], abs=0.05)


def test_eog_is_still_known_as_such_in_a_competition_file(data):
    recording = eegtwin.read(next(data.glob("*calib*.mat")))
    assert "vEOG" in recording.channels.names
    assert list(choose_inputs([recording]).channels.names) == CHANNELS


def test_outputs_are_the_same_without_the_true_labels(data, results, tmp_path):
    for file in data.glob("*.mat"):
        shutil.copy(file, tmp_path)
    with pytest.warns(InputWarning, match="no score"):
        blind = eegtwin.run(tmp_path, pipelines=PIPELINES)
    assert blind["score"].isnull().all()
    np.testing.assert_array_equal(blind["output"], results["output"])


def test_a_missing_subject_is_named_and_counts_in_no_mean(data, out, results):
    with pytest.warns(InputWarning, match="no submission for subject a"):
        found = eegtwin.score(data, out / "submissions/csp-lda/Result_BCIC_IV_ds1b.txt")
    assert found.missing == ("a",)
    assert found.score == scores_of(results, "csp-lda", "mse")["b"]


def test_two_entries_for_a_subject_are_refused(data, out):
    with pytest.raises(InputError, match="both for subject a"):
        eegtwin.score(data, *(out / "submissions").iterdir())


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("Result_fixed.txt", "left hand\n" * 15, "each of 16 trials"),
        ("Result_fixed.txt", "left\n" * 16, "left hand"),
        ("answers.txt", "left hand\n" * 16, "name each like Result_fixed.txt"),
    ],
)
def test_bad_answers_for_trials_are_refused(study, tmp_path, name, text, complaint):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=complaint):
        eegtwin.score(study, tmp_path)
