from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from support import decode_trials

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Channels
from eegtwin.evaluate.metrics import accuracy
from eegtwin.evaluate.pipelines.catalogue import find_pipeline
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.evaluate.tasks.blocks import trial_blocks

pytestmark = pytest.mark.filterwarnings("error")


def score_of(pipeline, train, test):
    return accuracy(decode_trials(pipeline, train, test), test.labels)


def windows_of(trials):
    return Windows.of_trials(Signal(trials.data, trials.sfreq), trials.channels, trials.tmin)


@pytest.mark.parametrize(("classes", "sfreq"), [(2, 100), (4, 100), (2, 64), (2, 1000)])
def test_pipelines_learn_a_planted_effect(learner, its_trials, classes, sfreq):
    train, test = (its_trials(seed, 30 * classes, classes, sfreq=sfreq) for seed in (1, 2))
    assert score_of(learner, train, test) >= 0.9


def test_pipelines_learn_from_rank_deficient_data(learner, its_trials):
    def damaged(trials):
        data = trials.data.copy()
        data[:, 4] = data[:, 3]
        data[:, :5] -= data[:, :5].mean(axis=1, keepdims=True)
        data[:, 5] = 0
        return replace(trials, data=data)

    assert score_of(learner, damaged(its_trials(1)), damaged(its_trials(2))) >= 0.9


def test_the_unit_and_the_order_of_channels_change_nothing(learner, its_trials):
    train, test = its_trials(1, left=0.8), its_trials(2, left=0.8)
    tiny = 2.0**-27  # from volts to the size of teslas, without rounding
    backwards = replace(test.channels, names=test.channels.names[::-1])
    found = decode_trials(
        learner,
        replace(train, data=train.data * tiny),
        replace(test, data=test.data[:, ::-1] * tiny, channels=backwards),
    )
    assert (found == decode_trials(learner, train, test)).all()


def test_meg_counts_beside_eeg(learner, its_trials):
    def with_telling_meg(seed):
        trials = its_trials(seed)
        trials.data[:, :3] *= 3e-8
        trials.data[:, 3:] = its_trials(seed + 10, left=1).data[:, 3:]
        return replace(trials, channels=replace(trials.channels, kinds=3 * ("mag",) + 3 * ("eeg",)))

    assert score_of(learner, with_telling_meg(1), with_telling_meg(2)) >= 0.9


def test_pipelines_guess_without_an_effect(learner, make_trials):
    """Guessing strays 0.1 from a half on 400 trials once in 20,000 times."""
    train, test = make_trials(1, left=1), make_trials(2, count=400, left=1)
    assert score_of(learner, train, test) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("channels", "classes", "located"),
    [
        (1, 2, False),
        (3, 4, True),
        pytest.param(128, 4, False, marks=pytest.mark.slow),
        pytest.param(128, 3, True, marks=pytest.mark.slow),
    ],
)
def test_few_trials_give_the_same_probabilities_whatever_is_cached(
    learner, make_trials, channels, classes, located
):
    random = np.random.default_rng(1)
    trials = make_trials(1, count=20, classes=classes)
    positions = random.normal(0, 0.05, (channels, 3)) if located else np.full((channels, 3), np.nan)
    sensors = Channels(tuple(map(str, range(channels))), ("eeg",) * channels, positions)
    data = random.normal(size=(channels, 6)).astype(np.float32) @ trials.data
    windows = windows_of(replace(trials, data=data, channels=sensors))
    first, again = (
        find_pipeline(learner).build().fit(windows[:14], trials.labels[:14]).predict_proba(windows)
        for _ in range(2)
    )
    assert first.shape == (20, classes)
    assert first.sum(axis=1) == pytest.approx(1)
    assert (first == again).all()


def test_adaptive_lda_follows_a_change_of_gain_and_then_forgets_it(make_trials):
    train, test = make_trials(1, left=0.5), make_trials(2, count=200, left=0.5)
    test.data[:, 0] *= 3
    adaptive, fixed = (
        find_pipeline("adaptive-lda")
        .build()
        .set_params(rate=rate)
        .fit(windows_of(train), train.labels)
        for rate in (0.05, 0)
    )
    answers = adaptive.predict(windows_of(test))
    assert accuracy(answers[100:], test.labels[100:]) >= 0.9
    assert accuracy(fixed.predict(windows_of(test))[100:], test.labels[100:]) < 0.7
    assert (adaptive.predict(windows_of(test)) == answers).all()


def test_constant_gives_the_commonest_training_class(make_trials):
    assert set(decode_trials("constant", make_trials(1, count=11), make_trials(2))) == {"left"}


@pytest.mark.parametrize(("band", "during"), [((10, 14), (0, 1)), ((22, 26), (1, 2))])
def test_csp_lda_finds_a_planted_band_and_interval(make_trials, band, during):
    trials = make_trials(3, count=300, band=band, during=during, left=0.6)
    # Louder rhythms that tell nothing make the other bands worse than useless.
    others = [(6, band[0] - 2), (band[1] + 2, 34)]
    noise = sum(make_trials(4, count=300, band=other, left=1).data for other in others)
    trials = replace(trials, data=trials.data + noise, tmin=0.5)
    fitted = find_pipeline("csp-lda").build().fit(windows_of(trials), trials.labels)
    assert fitted[0].band_ == pytest.approx(band, abs=2)
    assert fitted[1].interval_ == pytest.approx(np.add(during, 0.5), abs=0.25)


def test_an_answer_depends_on_no_test_label_and_no_later_test_trial(learner, its_trials):
    train, test = its_trials(1, left=0.8), its_trials(2, left=0.8)
    data = test.data.copy()
    data[30:, 0] *= 20
    changed = replace(test, data=data, labels=test.labels[::-1])
    found = decode_trials(learner, train, changed)
    assert (found[:30] == decode_trials(learner, train, test)[:30]).all()


def test_no_pipeline_sees_eog(learner, its_trials):
    def with_only_two_telling_channels(seed, kind):
        telling, trials = its_trials(seed), its_trials(seed + 10, left=1)
        telling.data[:, 2:] = trials.data[:, 2:]
        channels = replace(telling.channels, kinds=(kind, kind, "eeg", "eeg", "eeg", "eeg"))
        return replace(telling, channels=channels)

    assert score_of(learner, *(with_only_two_telling_channels(s, "eeg") for s in (1, 2))) >= 0.9
    train, test = (with_only_two_telling_channels(seed, "eog") for seed in (1, 2))
    answers = decode_trials(learner, train, test)
    train.data[:, :2] = test.data[:, :2] = 0
    assert (decode_trials(learner, train, test) == answers).all()


def test_without_a_test_each_block_is_predicted_from_the_others(make_trials):
    class Witness(BaseEstimator):
        def fit(self, X, y):
            self.unseen_ = sorted(set(range(20)) - set(X.segments.tolist()))
            self.classes_ = np.unique(y)
            return self

        def decision_function(self, X):
            return np.zeros(len(X))

        def predict(self, X):
            assert X.segments.tolist() == self.unseen_
            return np.full(len(X), self.unseen_[0])

    firsts = decode_trials(Pipeline("", Witness), make_trials(1, count=20))
    assert firsts.tolist() == np.repeat([0, 4, 8, 12, 16], 4).tolist()


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda test: {"data": test.data[..., :150]}, "leaves the epochs"),
        (lambda test: {"tmin": 1.0}, "leaves the epochs"),
        (lambda test: {"sfreq": 200.0, "data": test.data.repeat(2, axis=2)}, "one rate"),
        (lambda test: {"data": test.data * np.nan}, "NaN"),
        (lambda test: {"channels": replace(test.channels, names=tuple("abcdef"))}, "channel E0"),
    ],
)
def test_a_test_unlike_the_training_is_refused(make_trials, change, complaint):
    train, test = make_trials(1, count=10), make_trials(2, count=10)
    with pytest.raises(InputError, match=complaint):
        decode_trials("csp-lda", train, replace(test, **change(test)))


def test_folds_of_trials_sorted_by_class_hold_each_class_and_get_a_warning(make_trials):
    trials = make_trials(1)
    trials = trials.pick(np.argsort(trials.labels, kind="stable"))
    assert all(len(set(trials.labels[out])) == 2 for out in trial_blocks(trials.labels, 5))
    with pytest.warns(InputWarning, match="sorted by class"):
        answers = decode_trials("bandpower-lda", trials)
    assert accuracy(answers, trials.labels) > 0.8


def test_one_class_is_refused(make_trials):
    with pytest.raises(InputError, match="two or more classes"):
        decode_trials("csp-lda", make_trials(1, classes=1), make_trials(2))


def test_an_unknown_pipeline_is_refused(make_trials):
    with pytest.raises(InputError, match="csp-lda"):
        decode_trials("csp_lda", make_trials(1), make_trials(2))
