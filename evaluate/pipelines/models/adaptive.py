"""A classifier that follows a drift of its features through the test, without labels."""

from typing import Self

import numpy as np
from scipy.signal import lfilter
from sklearn.base import BaseEstimator, ClassifierMixin, clone

from eegtwin.evaluate.pipelines.windows import Windows

_TRIAL_SECONDS = 8.0  # of a continuous signal, which count as much as one trial


def earlier_means(values: np.ndarray, rate: float) -> np.ndarray:
    """Row i is m[i] = (1 - rate) m[i - 1] + rate · values[i - 1], from m[0] = 0."""
    return lfilter([0, rate], [1, rate - 1], values, axis=0)


class Recentred(ClassifierMixin, BaseEstimator):
    """``classifier`` of ``features`` less their running mean, which moves by ``rate`` a trial.

    For LDA this is the pooled-mean update of the bias. Every call starts from the training mean,
    takes the windows in the order given, and assumes that the classes stay mixed as in training.
    """

    def __init__(
        self, features: BaseEstimator, classifier: BaseEstimator, rate: float = 0.05
    ) -> None:
        self.features = features
        self.classifier = classifier
        self.rate = rate

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.features_ = clone(self.features)
        values = self.features_.fit_transform(X, y)
        self.mean_ = values.mean(axis=0)
        self.classifier_ = clone(self.classifier).fit(values - self.mean_, y)
        self.classes_ = self.classifier_.classes_
        return self

    def predict(self, X: Windows) -> np.ndarray:
        return self.classifier_.predict(self._recentred(X))

    def predict_proba(self, X: Windows) -> np.ndarray:
        return self.classifier_.predict_proba(self._recentred(X))

    def _recentred(self, X: Windows) -> np.ndarray:
        values = self.features_.transform(X) - self.mean_
        is_sliding = len(X) > 1 and X.segments[0] == X.segments[1]
        trials = (X.starts[1] - X.starts[0]) / X.sfreq / _TRIAL_SECONDS if is_sliding else 1.0
        return values - earlier_means(values, 1 - (1 - self.rate) ** trials)
