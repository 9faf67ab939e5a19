"""Any classifier of windows as a decoder of trials. It never sees a test's labels."""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.base import BaseEstimator, clone

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Trials
from eegtwin.evaluate.pipelines.inputs import Inputs, choose_inputs
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.tasks.folds import is_sorted_by_class, trial_folds

_FOLDS = 5
_FEWEST_TRIALS = 2


class TrainingTrials:
    """Labelled trials, prepared once for any number of classifiers and tests."""

    def __init__(self, train: Trials) -> None:
        self._inputs = choose_inputs([train])
        self._tmin, self._length = train.tmin, train.data.shape[2]
        self.windows, self.labels = _windows(train, self._inputs), np.asarray(train.labels)
        check_classes(self.labels)

    def fit(self, classifier: BaseEstimator) -> BaseEstimator:
        """A trained copy, which predicts what `prepare` returns."""
        return clone(classifier).fit(self.windows, self.labels)

    def prepare(self, test: Trials) -> Windows:
        if test.data.shape[2] != self._length:
            raise InputError(
                f"training trials have {self._length} samples and test trials "
                f"{test.data.shape[2]}: cut both to the same window at the same rate"
            )
        if abs(test.tmin - self._tmin) * self._inputs.recorded_sfreq > 0.5:
            raise InputError(
                f"training trials start {self._tmin:g} s after the cue and test trials "
                f"{test.tmin:g} s: cut both to the same window"
            )
        return _windows(test, self._inputs)


class TrialExam:
    """Trials prepared once for any number of classifiers, which share the filtered data.

    Without ``test``, the training trials are predicted in five chronological blocks, each from
    the other four.
    """

    def __init__(self, train: Trials, test: Trials | None) -> None:
        training = TrainingTrials(train)
        windows, labels = training.windows, training.labels
        if test is None:
            folds = trial_folds(labels, _FOLDS)
            self._order = np.argsort(np.concatenate([np.flatnonzero(out) for out in folds]))
            self._rounds = [(windows[~out], labels[~out], windows[out]) for out in folds]
        else:
            self._rounds = [(windows, labels, training.prepare(test))]
            self._order = np.arange(len(test.labels))
        for _, learnt, _ in self._rounds:
            check_classes(learnt)
        if test is None and is_sorted_by_class(labels):
            warnings.warn(
                "the trials are sorted by class: if they were recorded so, slow changes will pass "
                "for a class difference",
                InputWarning,
                stacklevel=2,
            )

    def predict(self, classifier: BaseEstimator) -> np.ndarray:
        return np.concatenate(
            [clone(classifier).fit(train, y).predict(test) for train, y, test in self._rounds]
        )[self._order]


def _windows(trials: Trials, inputs: Inputs) -> Windows:
    windows = Windows.of_trials(inputs.signal(trials), inputs.channels, trials.tmin)
    return replace(windows, beats=trials.beats)


def check_classes(labels: np.ndarray) -> None:
    classes, counts = np.unique(labels, return_counts=True)
    if len(classes) < 2 or counts.min() < _FEWEST_TRIALS:
        found = ", ".join(f"{count} '{name}'" for name, count in zip(classes, counts, strict=True))
        raise InputError(
            f"the trials to learn from are {found or 'none'}: "
            f"give two or more classes with at least {_FEWEST_TRIALS} trials each"
        )
