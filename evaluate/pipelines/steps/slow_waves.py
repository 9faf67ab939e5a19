"""The slow course of short windows, whose offsets may be far larger than the signal."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import part_means
from eegtwin.evaluate.pipelines.steps.spatial import whitening_weights
from eegtwin.evaluate.pipelines.windows import Windows

_MOST_POINTS = 16


def smoothing_weights(length: int, sfreq: float, cutoff: float, at: np.ndarray) -> np.ndarray:
    """(samples, points) weights of a Gaussian low-pass at ``at``, 3 dB down at ``cutoff``.

    They are positive and add up to 1 even at the window's edges, so nothing rings.
    """
    width = np.sqrt(np.log(2)) * sfreq / (2 * np.pi * cutoff)
    squares = (np.arange(length)[:, None] - at) ** 2
    weights = np.exp((squares.min(axis=0) - squares) / (2 * width**2))
    return weights / weights.sum(axis=0)


class SlowWaves(Step):
    """(windows, channels, points) of the signal below ``cutoff`` hertz, from edge to edge.

    There are two points a cycle. A window too long for 16 of them gets a lower cutoff.
    """

    def __init__(self, cutoff: float) -> None:
        self.cutoff = cutoff

    def transform(self, X: Windows) -> np.ndarray:
        seconds = X.length / X.sfreq
        cutoff = min(self.cutoff, (_MOST_POINTS - 1) / (2 * seconds))
        at = np.linspace(0, X.length - 1, max(round(2 * cutoff * seconds) + 1, 2))
        weights = smoothing_weights(X.length, X.sfreq, cutoff, at)
        return X.measure(lambda data: data @ weights)


class Whitened(TransformerMixin, BaseEstimator):
    """(windows, channels, points) to features that are decorrelated in space and in time.

    The covariance is taken as the Kronecker product of two small ones, which few trials suffice
    for. Offsets and drifts then weigh no more than the rest. Each factor has ``loading`` times its
    mean variance added to its diagonal.
    """

    def __init__(self, loading: float = 0.03) -> None:
        self.loading = loading

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> Self:
        self.mean_ = X.mean(axis=0)
        centred = X - self.mean_
        self.spatial_ = np.eye(X.shape[1])
        for _ in range(2):
            self.temporal_ = self._whitening(self.spatial_ @ centred)
            self.spatial_ = self._whitening(self.temporal_ @ centred.mT)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return (self.spatial_ @ (X - self.mean_) @ self.temporal_.T).reshape(len(X), -1)

    def _whitening(self, data: np.ndarray) -> np.ndarray:
        rows = data.reshape(-1, data.shape[2])
        covariance = rows.T @ rows / len(rows)
        ridge = self.loading * np.trace(covariance) / len(covariance)
        return whitening_weights(covariance + ridge * np.eye(len(covariance)))


class HaarDetails(Step):
    """(windows, features) Haar wavelet coefficients of the ``levels`` coarsest scales."""

    def __init__(self, levels: int) -> None:
        self.levels = levels

    def transform(self, X: Windows) -> np.ndarray:
        def details(data: np.ndarray) -> np.ndarray:
            scales = (part_means(data, 2 ** (level + 1)) for level in range(self.levels))
            return np.hstack([np.diff(means, axis=1)[:, ::2] for means in scales])

        return X.measure(details).reshape(len(X), -1)
