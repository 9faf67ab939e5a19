"""Any classifier of windows as a decoder of trials. It never sees a test's labels."""

import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from eegtwin.core.dataset import Window
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Signals, Trials
from eegtwin.core.trials import all_trials, cut_trials, lengthened
from eegtwin.evaluate.pipelines.inputs import choose_inputs
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.tasks.task import Learner, Prediction, finite

LEAD_IN = 1.0
"""Seconds before a trial's window on which the causal filters settle, where there are any."""

_FEWEST_TRIALS = 2


class TrialLearner(Learner):
    """The trials in ``window`` after each cue, prepared once for any classifiers and tests."""

    def __init__(self, train: Signals, window: Window) -> None:
        trials, self._window = all_trials(train, window, LEAD_IN), window
        self._inputs = choose_inputs([cut_trials(trials, window)])
        self.windows, self.labels = self._windows(trials), np.asarray(trials.labels)
        check_classes(self.labels)

    def pick(self, rows: np.ndarray) -> Self:
        """A learner of those trials alone, which shares this one's filtered signal."""
        picked = copy(self)
        picked.windows, picked.labels = self.windows[rows], self.labels[rows]
        check_classes(picked.labels)
        return picked

    def fit(self, estimator: BaseEstimator) -> BaseEstimator:
        return clone(estimator).fit(self.windows, self.labels)

    def prepare(self, test: Signals) -> Windows:
        return self._windows(all_trials(test, self._window, LEAD_IN))

    def answers(self, model: BaseEstimator, prepared: Any) -> np.ndarray:
        return finite(np.asarray(model.predict(prepared)))

    def predict(self, fresh: Callable[[], BaseEstimator], prepared: Windows) -> Prediction:
        """The features are worked out once, for the answers and for the decision values."""
        model, second, features = fresh(), fresh(), prepared
        while isinstance(model, Pipeline):
            features = model[:-1].transform(features) if len(model) > 1 else features
            model, second = model[-1], second[-1]
        answers = self.answers(model, features)
        try:
            return Prediction(answers, _decision_values(second, features))
        except InputError as error:  # The answers are still worth their score.
            warnings.warn(f"there is no roc_auc: {error}", InputWarning, stacklevel=2)
            return Prediction(answers)

    def _windows(self, trials: Trials) -> Windows:
        factor, (first, _) = self._inputs.factor, self._window
        lead = round(first * trials.sfreq) - round(trials.tmin * trials.sfreq)
        start = -(-lead // factor)  # The window begins on a sample of the reduced rate.
        trials = lengthened(trials, start * factor - lead)
        signal, tmin = self._inputs.signal(trials), round(first * trials.sfreq) / trials.sfreq
        windows = Windows.of_trials(signal, self._inputs.channels, tmin, start)
        return replace(windows, stimuli=trials.stimuli, groups=trials.groups)


def _decision_values(model: Any, features: Any) -> dict[Any, np.ndarray]:
    """For each class, how much the model favours it in each trial."""
    method = getattr(model, "decision_function", None) or model.predict_proba
    values = np.asarray(method(features), float)
    values = values.reshape(len(values), -1)
    values = np.hstack([-values, values]) if values.shape[1] == 1 else values
    if values.shape[1] != len(model.classes_):  # One against one, say.
        values = model.predict_proba(features)
    return dict(zip(model.classes_.tolist(), values.T, strict=True))


def check_classes(labels: np.ndarray) -> None:
    classes, counts = np.unique(labels, return_counts=True)
    if len(classes) < 2 or counts.min() < _FEWEST_TRIALS:
        found = ", ".join(f"{count} '{name}'" for name, count in zip(classes, counts, strict=True))
        raise InputError(
            f"the trials to learn from are {found or 'none'}: "
            f"give two or more classes with at least {_FEWEST_TRIALS} trials each"
        )
