import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat, savemat
from support import COMPARED_PIPELINES

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Event, Recording
from eegtwin.evaluate.metrics import kappa
from eegtwin.evaluate.pipelines.catalogue import PIPELINES
from eegtwin.evaluate.tasks.course_trials import CourseTrials
from eegtwin.evaluate.tasks.decoders.course import CleanTraining

CLASSES = ("left", "right", "foot", "tongue")
EASY = {"subjects": 1, "sfreq": 100, "rhythm.erd": 0.9, "rhythm.amplitude_uv": 4}


def shrunken(names, trials):
    keys = {"runs": 1, "trials": trials, "opening": False}
    return EASY | {f"recordings.{name}.{key}": keys[key] for name in names for key in keys}


SMALL_2A = shrunken("TE", 48)
SMALL_2B = shrunken(["01T", "02T", "03T", "04E", "05E"], 16)
CLEAR_ERD = {
    "population.skill": 1,
    "population.practice": 5,
    "rhythm.amplitude_uv": 4,
    "novice": False,
}


def session(labels, rejected=(), n_classes=4):
    """Trials of 3 s at 10 Hz that start every 4 s, with the cue after 1 s."""
    events = [Event(4 * row, 3, "trial") for row in range(len(labels))]
    events += [Event(4 * row + 1, 2, CLASSES[label - 1]) for row, label in enumerate(labels)]
    events += [Event(4 * row, 3, "rejected") for row in rejected]
    return Recording(
        data=np.zeros((1, 40 * len(labels)), np.float32),
        channels=Channels(("C3",), ("eeg",), np.zeros((1, 3))),
        sfreq=10,
        events=tuple(events),
        classes=CLASSES[:n_classes],
    )


@pytest.fixture(scope="module")
def biosig():
    def octave(code):
        command = ["octave", "--no-gui", "--quiet", "--eval", f"pkg load nan; {code}"]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    if not shutil.which("octave") or octave("assert(exist('bci4eval'))").returncode:
        pytest.skip("needs Octave with BioSig: install octave, octave-biosig and octave-nan")
    return octave


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_course_equals_that_of_biosig(biosig, tmp_path, n_classes):
    random = np.random.default_rng(n_classes)
    labels, rejected = random.integers(1, n_classes + 1, 90), [0, 17, 50, 51]
    is_right = random.random(3600) < np.tile(np.hanning(40), 90)
    guesses = np.minimum(random.integers(1, n_classes + 2, 3600), n_classes)
    outputs = np.where(is_right, labels.repeat(40), guesses)
    tests = [session(labels[:50], [0, 17], n_classes), session(labels[50:], [0, 1], n_classes)]

    clean = np.delete(np.arange(90), rejected)[:, None]
    traces = np.eye(n_classes)[outputs - 1]
    savemat(tmp_path / "in.mat", {"x": traces, "at": 40.0 * clean + 1, "y": 1.0 * labels[clean]})
    done = biosig(
        f"cd('{tmp_path}'); load in.mat; o = bci4eval(x, at, y, 0, 29, 10);"
        "course = [o.KAP00, o.ACC00]'; save -v6 out.mat course"
    )
    assert done.returncode == 0, done.stderr
    expected = loadmat(tmp_path / "out.mat")["course"]
    assert np.ptp(expected[0]) > 0.7
    truth = CourseTrials.of(tests, CLASSES[:n_classes])
    np.testing.assert_allclose(truth.courses(outputs), expected, atol=1e-12)


def test_a_trial_counts_only_while_its_recording_lasts():
    random = np.random.default_rng(0)
    labels, outputs = random.integers(1, 5, 40), random.integers(1, 5, 1580)
    first = session(labels[:20])
    truth = CourseTrials.of(
        [replace(first, data=first.data[:, :780]), session(labels[20:])], CLASSES
    )
    starts = 40 * np.arange(40) - 20 * (np.arange(40) >= 20)
    for time, rows in ((19, np.arange(40)), (20, np.delete(np.arange(40), 19))):
        expected = kappa(outputs[starts[rows] + time], labels[rows])
        assert truth.courses(outputs)[0, time] == pytest.approx(expected)


def test_chance_allows_for_taking_a_maximum():
    random = np.random.default_rng(0)
    truth = CourseTrials.of([session(np.arange(100) % 4 + 1)], CLASSES)
    guesses = random.integers(1, 5, (100, 4000))
    by_luck = np.mean([truth.maxima(outputs) for outputs in guesses], axis=0)
    assert by_luck[0] > 0.1
    np.testing.assert_allclose(truth.chance_maxima(guesses[0]).mean(axis=1), by_luck, atol=0.01)
    assert not truth.chance_maxima(np.ones(4000))[0].any()


@pytest.fixture(scope="module")
def four_classes():
    data = eegtwin.generate("graz-2a", set=SMALL_2A | {"sfreq": 250})
    return data.recording("a", "T"), data.recording("a", "E")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in ("csp-lda", "adaptive-lda") else pytest.mark.slow)
        for name in ("constant", *COMPARED_PIPELINES)
    ],
)
def test_no_label_depends_on_a_later_sample(four_classes, name):
    train, test = four_classes
    training = CleanTraining([train], (0.5, 4.0))
    trained = training.fit(PIPELINES[name].build())
    data = test.data[:, :12_000]
    before = training.label_samples(trained, training.prepare(replace(test, data=data)))
    assert len(before) == 12_000
    assert set(before) <= {1, 2, 3, 4}
    for now in (3000, 6049, 9001):
        other = np.hstack([data[:, : now + 1], 30 * test.data[:, 20_000 : 31_999 - now]])
        after = training.label_samples(
            trained, training.prepare(replace(test, data=other, events=()))
        )
        np.testing.assert_array_equal(after[: now + 1], before[: now + 1])
    assert name == "constant" or (after != before).any()


def test_rejected_trials_are_not_learnt_from(four_classes):
    train, test = four_classes
    spoilt = [event for event in train.events if event.name == "rejected"]
    events = tuple(
        event._replace(name="left" if event.name == "right" else "right")
        if event in train.cues and any(each.onset < event.onset < each.end for each in spoilt)
        else event
        for event in train.events
    )
    assert events != train.events
    outputs = []
    for recording in (train, replace(train, events=events)):
        training = CleanTraining([recording], (0.5, 4.0))
        trained = training.fit(PIPELINES["bandpower-lda"].build())
        outputs.append(training.label_samples(trained, training.prepare(test)))
    np.testing.assert_array_equal(*outputs)


@pytest.fixture(scope="module")
def two_b(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graz")
    eegtwin.generate("graz-2b", folder / "data", set=SMALL_2B | {"sfreq": 250, **CLEAR_ERD})
    eegtwin.run(folder / "data", folder / "run", pipelines=["constant", "fbcsp"])
    return folder


def test_run_finds_the_imagery_and_score_agrees(two_b):
    results = xr.load_dataset(two_b / "run" / "results.nc").sel(subject="a")
    fbcsp = results.sel(pipeline="fbcsp", metric="kappa")
    assert 20 < results.n_trials < 32
    assert fbcsp.score == fbcsp.course.max() > max(0.7, fbcsp.chance_limit)
    assert 1 < fbcsp.course.idxmax() - results.cue < 5
    assert float(results.score.sel(pipeline="constant", metric="kappa")) == pytest.approx(0)
    assert "The score over the trial" in (two_b / "run" / "report.html").read_text()
    scored = eegtwin.score(two_b / "data", two_b / "run" / "submissions" / "fbcsp")
    assert (scored.metric, scored.score) == ("kappa", fbcsp.score)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[2:], "for each of"),
        (lambda text: text.replace("1", "0"), r"is 0: give 1 \(left\), 2 \(right\)"),
        (lambda text: text.replace("1", "NaN"), "is nan"),
    ],
)
def test_a_bad_submission_is_refused(two_b, tmp_path, spoil, message):
    (good,) = (two_b / "run" / "submissions" / "fbcsp").iterdir()
    (tmp_path / good.name).write_text(spoil(good.read_text()))
    with pytest.raises(InputError, match=message):
        eegtwin.score(two_b / "data", tmp_path)


@pytest.mark.slow
def test_stress_takes_a_course_for_cued_trials(two_b):
    for source, changes in (("graz-2b", SMALL_2B | CLEAR_ERD), (two_b / "data", {})):
        results = eegtwin.stress(
            source, vary={"blinks.rate": [0, 20]}, pipelines=["mu-lda"], set=changes
        )
        assert results.attrs["task"] == "trials"
        assert results.score.sel(metric="accuracy").min() > 0.7


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:there is no correlation")
def test_compare_fits_a_twin_and_takes_a_course_for_cued_trials(two_b, tmp_path):
    eegtwin.compare(two_b / "data", tmp_path, pipelines=["mu-lda", "csp-lda", "mdm"])
    scores = xr.load_dataset(tmp_path / "results.nc").score.sel(metric="accuracy")
    assert scores.count() == scores.size
    assert scores.min() > 0.6
