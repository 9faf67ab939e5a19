from dataclasses import replace

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from support import decode_trials

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Trials
from eegtwin.core.trials import keep_trials
from eegtwin.evaluate.fold_data import fold_of
from eegtwin.evaluate.metrics import accuracy, mean_squared_error
from eegtwin.evaluate.pipelines.catalogue import PIPELINES
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.tasks.decoders.continuous import Calibration
from eegtwin.evaluate.workflows.compare import eyes
from eegtwin.evaluate.workflows.compare.outcome import Outcome, Plan, _cross_validate
from eegtwin.evaluate.workflows.compare.summary import summarise
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.targets import targets_from_cues

WINDOW = (0.0, 2.0)
CSP = {"csp-lda": PIPELINES["csp-lda"]}


class Broken(DummyClassifier):
    def fit(self, X, y):
        raise np.linalg.LinAlgError("singular\nand more")


def task(name="trials", window=WINDOW):
    return Dataset("test data", (), name, window)


def test_each_test_is_scored_as_if_it_were_the_only_one(make_trials):
    train, *tests = (make_trials(seed, count, left=0.8) for seed, count in enumerate((40, 20, 50)))
    found = Plan(task(), CSP).score(fold_of([train], tests))
    alone = [decode_trials("csp-lda", train, test) == test.labels for test in tests]
    np.testing.assert_array_equal(found.values[0], np.concatenate(alone))
    assert found.values @ found.weights == pytest.approx(found.scores[:, 0])


def test_the_trials_of_the_continuous_task_add_up_to_the_competitions_score(make_recording):
    train, test = make_recording(0), make_recording(1, count=10)
    targets = targets_from_cues(test)
    found = Plan(task("continuous", (0.5, 4)), CSP).score(fold_of([train], [test]))
    calibration = Calibration([train])
    outputs = calibration.fit(CSP["csp-lda"].build()).outputs(calibration.prepare(test))
    expected = mean_squared_error(outputs, targets)
    assert found.scores[0, 0] == pytest.approx(expected)
    assert list(found.strata) == [cue.name == "right" for cue in test.cues]


def test_the_rival_is_plain_cross_validation(make_trials, make_recording):
    train = make_trials(0, left=0.8)
    expected = accuracy(decode_trials("csp-lda", train), train.labels)
    assert _cross_validate(Plan(task(), CSP), [[train]], "a")[0].scores[0, 0] == pytest.approx(
        expected
    )
    (continuous,) = _cross_validate(
        Plan(task("continuous", (0.5, 4)), CSP), [[make_recording(0)]], "a"
    )
    assert continuous.values.shape == (1, 24)
    assert continuous.scores[0, 0] < 0.25


def test_a_failing_pipeline_is_recorded_and_left_out(make_trials):
    pipelines = {"broken": Pipeline("", Broken), **CSP}
    real = fold_of([make_trials(0)], [make_trials(1)])
    scored = [Plan(task(), pipelines).score(real)]
    comparison = summarise(
        [Outcome("a", scored, scored)],
        list(pipelines),
        "trials",
        True,
        {"seed": 0, "split": "predefined", "against": None},
    )
    assert list(comparison.summary["pipelines"]) == ["csp-lda"]
    assert comparison.summary["failures"][0]["reason"] == "LinAlgError: singular"
    assert "broken is left out" in comparison.summary["warnings"][0]
    assert (comparison.summary["spearman"], comparison.summary["bias"]) == (None, 0)
    assert comparison.results["score"].sel(pipeline="broken").isnull().all()

    with pytest.raises(InputError, match=r"no pipeline is left.*singular"):
        Plan(task(), {"broken": pipelines["broken"]}).score(real)


def test_parts_of_a_recording_hold_every_sample_and_trial_once(make_recording):
    recording = make_recording(0, count=10)
    parts = [keep_trials([recording], np.arange(10) // 4 == part, (0.5, 4))[0] for part in range(3)]
    np.testing.assert_array_equal(np.hstack([part.data for part in parts]), recording.data)
    assert [cue.name for part in parts for cue in part.cues] == [c.name for c in recording.cues]
    assert [part.cues[0].onset for part in parts] == [2, 2, 2]


def looking(names, seed, gaze):
    """Trials in which the first two channels drift apart by ``gaze`` towards the class's side."""
    random = np.random.default_rng(seed)
    sides = random.permutation(np.arange(80) % 2)
    data = random.normal(size=(80, len(names), 200)) + random.normal(size=(len(names), 1))
    data[:, :2] += gaze * (2 * sides - 1)[:, None, None] * np.array([[1], [-1]])
    labels = np.array(["left", "right"])[sides]
    return Trials(data=1e-5 * data, labels=labels, channels=channels_from_labels(names), sfreq=100)


@pytest.mark.parametrize(
    ("names", "gaze", "source"),
    [
        (["F7", "F8", "C3"], 0.1, "slow frontal activity"),
        (["hEOG", "C4", "F7"], 0.1, "the EOG channels"),
        (["F7", "F8", "C3"], 0, None),
        (["C3", "C4", "Fp1", "Fp2"], 0.1, None),
    ],
)
def test_the_warning_comes_only_where_the_eyes_know_the_class(names, gaze, source):
    real = fold_of([looking(names, 0, gaze)], [looking(names, 1, gaze)])
    found = eyes.judge_eyes({"a": [eyes.guess_from_eyes(real, task())]})
    assert found["above_chance"] == bool(source)
    if source:
        assert source in eyes.eye_warning(found)
        assert found["subjects_above_chance"] == ["a"]


def test_channels_far_from_the_eyes_allow_no_check(make_trials):
    central = channels_from_labels(["C3", "Cz", "C4", "FC3", "FC4", "Pz"])
    trials = replace(make_trials(0), channels=central)
    assert eyes.guess_from_eyes(fold_of([trials], [trials]), task()) is None
