"""Relatives of CSP that go from covariances straight to log powers."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from eegtwin.evaluate.pipelines.csp import csp_weights
from eegtwin.evaluate.pipelines.features import log_power
from eegtwin.evaluate.pipelines.spatial import whitening_weights
from eegtwin.evaluate.pipelines.step import Step
from eegtwin.evaluate.pipelines.windows import Windows


def contrasts(covariances: np.ndarray, labels: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each class's mean beside the others' mean, of covariances scaled to a trace of 1."""
    traces = np.maximum(np.einsum("wcc->w", covariances), np.finfo(float).tiny)
    scaled = covariances / traces[:, None, None]
    means = np.stack([scaled[labels == label].mean(axis=0) for label in np.unique(labels)])
    return [(mean, np.delete(means, k, axis=0).mean(axis=0)) for k, mean in enumerate(means)]


def projected_powers(weights: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """(windows, filters) w C wᵀ."""
    return np.vecdot(weights @ covariances, weights)


class TextbookCSP(TransformerMixin, BaseEstimator):
    """Covariances to the log of each filter's share of the power. Nothing is regularised."""

    def __init__(self, pairs: int = 3) -> None:
        self.pairs = pairs

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        sides = contrasts(X, np.asarray(y))
        needed = sides[:1] if len(sides) == 2 else sides
        self.weights_ = np.concatenate([csp_weights(*side, 0, self.pairs) for side in needed])
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        powers = projected_powers(self.weights_, X)
        if np.linalg.matrix_rank(self.weights_) == 1:  # The shares would never change.
            return log_power(powers[:, :1])
        return log_power(powers) - log_power(powers.sum(axis=1, keepdims=True))


class TikhonovCSP(TransformerMixin, BaseEstimator):
    """Covariances to log powers along each class's ``count`` maxima of wAwᵀ / w(B + rI)wᵀ.

    A is the class's covariance, B the others', and r is ``penalty`` times the mean variance.
    """

    def __init__(self, count: int = 3, penalty: float = 0.1) -> None:
        self.count = count
        self.penalty = penalty

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        size = X.shape[1]
        count = max(1, min(self.count, len(whitening_weights(X.mean(axis=0))) // 2))
        filters = []
        for own, others in contrasts(X, np.asarray(y)):
            whitening = whitening_weights(others + self.penalty / size * np.eye(size))
            _, rotation = np.linalg.eigh(whitening @ own @ whitening.T)
            filters.append(rotation.T[::-1][:count] @ whitening)
        self.weights_ = np.concatenate(filters)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return log_power(projected_powers(self.weights_, X))


class DelayedCovariances(Step):
    """Covariances of the channels stacked on their own past, ``delay`` seconds earlier.

    A spatial filter of the stack is also a two-tap spectral filter for each channel.
    """

    def __init__(self, delay: float) -> None:
        self.delay = delay

    def transform(self, X: Windows) -> np.ndarray:
        lag = max(1, min(round(self.delay * X.sfreq), X.length // 2))

        def covariances(data: np.ndarray) -> np.ndarray:
            stack = np.concatenate([data[..., lag:], data[..., :-lag]], axis=1)
            return stack @ stack.swapaxes(1, 2) / stack.shape[2]

        return X.measure(covariances)
