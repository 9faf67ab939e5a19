"""The tasks evidence, speller and traces, on signals with a known answer."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Event, Recording, Trials
from eegtwin.core.stimuli import CHARACTERS, FLASHES, flashes_of
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.metrics import bits_per_minute
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.tasks.evidence import information_course


def channels(*names, kinds=None):
    return Channels(names, kinds or ("eeg",) * len(names), np.full((len(names), 3), np.nan))


def sit(task, method, train, test, window):
    rules = TASKS[task]
    learner = rules.learner([train], window)
    (pipeline,) = resolve_pipelines([method]).values()
    answers = learner.answers(learner.fit(rules.build(pipeline)), learner.prepare([test]))
    return answers, rules.truth([train], [test], window)


def assert_file_and_marks_agree(answers, truth, path):
    truth.write(path, answers)
    headline = next(iter(truth.scores(answers).values()))
    assert truth.scores(truth.read(path)) == truth.scores(answers)
    assert truth.by_trial(answers)[0].score == pytest.approx(headline)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=r"has \d+ (lines|characters)"):
        truth.read(path)


def imagery(seed):
    """From 0.5 s after the cue, one channel's 10 Hz rhythm is half as large."""
    random, times = np.random.default_rng(seed), np.arange(-128, 512) / 128
    labels = random.permutation(["left", "right"] * 20)
    sizes = 1 - 0.5 * (labels[:, None] == ["right", "left"])[..., None] * (times > 0.5)
    waves = np.sin(20 * np.pi * times + random.uniform(0, 7, (40, 2, 1)))
    data = 1e-5 * (sizes * waves + random.normal(0, 2, (40, 2, 640)))
    return Trials(data=data, labels=labels, channels=channels("C3", "C4"), sfreq=128, tmin=-1)


def speller(word, seed, repetitions=6):
    """A target's flash is followed by a small bump."""
    random, events, now = np.random.default_rng(seed), [], 1.0
    data = random.normal(0, 1e-5, (2, len(word) * (repetitions * 240 + 300) + 200))
    for character in word:
        events.append(Event(now, repetitions * 2.4, character))
        for code in np.concatenate([random.permutation(12) for _ in range(repetitions)]):
            events.append(Event(now, 0.1, FLASHES[code]))
            start = round(now * 100)
            data[:, start + 25 : start + 40] += 3e-6 * (code in flashes_of(character))
            now += 0.2
        now += 3
    own = {"channels": channels("Cz", "Pz"), "events": tuple(events), "classes": CHARACTERS}
    return Recording(data=data, sfreq=100, **own)


def fingers(seed):
    """Two channels follow the thumb and the index finger. Nothing follows the ring finger."""
    random = np.random.default_rng(seed)
    traces = np.repeat(random.random((3, 60)), 200, axis=1)
    data = np.vstack([1e-5 * (traces[:2] + random.normal(0, 0.3, (2, 12000))), traces])
    named = channels("1", "2", "thumb", "index", "ring", kinds=("ecog",) * 2 + ("misc",) * 3)
    return Recording(data=data, channels=named, sfreq=200)


def flat_ridge():
    flatten = FunctionTransformer(lambda X: X.reshape(len(X), -1))
    return make_pipeline(flatten, StandardScaler(), Ridge())


def test_information_follows_the_formula_of_the_competition():
    random = np.random.default_rng(0)
    signs = np.repeat([-1.0, 1.0], [30, 50])
    outputs = random.normal(0.3, 1, (80, 3)) + signs[:, None] * [0, 0.5, 2]
    outputs[:10, 1] = 0
    flipped = outputs * signs[:, None]
    gap = outputs[30:].mean(axis=0) - outputs[:30].mean(axis=0)
    bits, right = information_course(outputs, signs)
    assert bits == pytest.approx(np.log2(1 + gap**2 / (4 * flipped.var(axis=0, ddof=1))) / 2)
    assert right == pytest.approx(np.mean((flipped > 0) + (flipped == 0) / 2, axis=0))
    assert information_course(np.zeros((80, 1)), signs).ravel().tolist() == [0, 0.5]


def test_evidence_of_a_plain_classifier_is_causal_and_signed(tmp_path):
    train, test = imagery(0), imagery(1)
    answers, truth = sit("evidence", "mu-lda", train, test, (-1, 4))
    assert answers.shape == (40, 640)
    assert truth.scores(answers)["mutual_information"] > 0.5
    assert (
        answers[test.labels == "left", -1].mean() < 0 < answers[test.labels == "right", -1].mean()
    )
    later = replace(test, data=np.concatenate([test.data[..., :400], train.data[..., 400:]], 2))
    changed, _ = sit("evidence", "mu-lda", train, later, (-1, 4))
    assert np.array_equal(changed[:, :400], answers[:, :400])
    assert not np.array_equal(changed, answers)
    assert_file_and_marks_agree(answers, truth, tmp_path / "entry.txt")


def test_speller_gains_from_repetitions(tmp_path):
    train, test = speller("THE_QUICK_FOX", 0), speller("JUMPS_OVER_9_LAZY_DOGS", 1)
    answers, truth = sit("speller", flat_lda, train, test, (0, 0.6))
    curve = truth.details([answers])["by_repetitions"].to_numpy()[0]
    assert curve[0, 0] < 0.7 < 0.9 < curve[-1, 0]
    assert curve[-1, 1] == pytest.approx(bits_per_minute(curve[-1, 0], 36, 6 * 2.4 + 3))
    assert_file_and_marks_agree(answers, truth, tmp_path / "entry.txt")

    hidden = [e._replace(name="unknown") if e.name in CHARACTERS else e for e in test.events]
    blind, unknown = sit("speller", flat_lda, train, replace(test, events=hidden), (0, 0.6))
    assert np.array_equal(blind, answers)
    assert not unknown.is_known


def flat_lda():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    means = FunctionTransformer(lambda X: 1e6 * X.reshape(len(X), -1, 10).mean(axis=2))
    return make_pipeline(means, LinearDiscriminantAnalysis())


def test_traces_are_scored_without_the_ring_finger(tmp_path):
    test = fingers(1)
    answers, truth = sit("traces", flat_ridge, fingers(0), test, (-0.1, 0))
    each = [np.corrcoef(answers[:, row], test.data[2 + row])[0, 1] for row in range(3)]
    assert min(each[:2]) > 0.85 > 0.4 > abs(each[2])
    assert truth.scores(answers)["correlation"] == pytest.approx(np.mean(each[:2]))
    assert_file_and_marks_agree(answers, truth, tmp_path / "entry.txt")

    constant, _ = sit("traces", "constant", fingers(0), test, (-0.1, 0))
    assert truth.scores(constant) == truth.chance() == {"correlation": 0}
    with pytest.raises(InputError, match="choose a regressor"):
        sit("traces", "csp-lda", fingers(0), test, (-0.1, 0))


@pytest.mark.parametrize(
    ("right", "n_classes", "bits"), [(1, 4, 2), (0.9, 2, 0.531), (0.25, 4, 0), (0.1, 4, 0)]
)
def test_transfer_rate(right, n_classes, bits):
    assert bits_per_minute(right, n_classes, pace=6) == pytest.approx(10 * bits, abs=0.001)
