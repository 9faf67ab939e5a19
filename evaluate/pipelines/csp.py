"""Common spatial patterns: the projections whose power differs most between classes."""

from typing import Self

import numpy as np

from eegtwin.evaluate.pipelines.spatial import whitening_weights
from eegtwin.evaluate.pipelines.step import SpatialFilter
from eegtwin.evaluate.pipelines.windows import Windows

_LOUDEST = 3.0  # times the median power


def class_covariances(covariances: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, float]:
    """The (classes, channels, channels) means, and the variance to add to their diagonals.

    A window counts with at most three times the median power, so that an artifact cannot take
    over. The added variance is Ledoit and Wolf's, with windows as the observations: the mean
    variance, times the squared error of a class mean over its squared distance from a sphere.
    """
    size = covariances.shape[1]
    flat = covariances.reshape(len(covariances), -1)
    powers = np.einsum("wcc->w", covariances)
    limit = _LOUDEST * np.median(powers)
    scales = np.divide(limit, powers, out=np.ones_like(powers), where=powers > limit)

    members = labels == np.unique(labels)[:, None]
    counts = members.sum(axis=1)
    shares = members / counts[:, None]
    means = (shares * scales) @ flat
    spreads = shares @ (np.vecdot(flat, flat) * scales**2) - np.vecdot(means, means)
    error = np.mean(spreads / counts)

    pooled = means.mean(axis=0).reshape(size, size)
    variance = np.trace(pooled) / size
    distance = np.sum((pooled - variance * np.eye(size)) ** 2)
    shrinkage = error / distance if error < distance else 1.0
    return means.reshape(-1, size, size), float(shrinkage * variance)


def csp_weights(first: np.ndarray, second: np.ndarray, ridge: float, pairs: int) -> np.ndarray:
    """(2 · pairs, channels) solutions w of (A + rI) w = λ (A + B + 2rI) w.

    The rows alternate between the largest and the smallest λ left. They lie in the span of the
    data, and there are fewer pairs where its rank allows no more.
    """
    span = whitening_weights(first + second)
    span /= np.maximum(np.linalg.norm(span, axis=1, keepdims=True), np.finfo(float).tiny)
    loading = ridge * np.eye(len(first))
    whitening = whitening_weights(span @ (first + second + 2 * loading) @ span.T) @ span
    _, rotation = np.linalg.eigh(whitening @ (first + loading) @ whitening.T)
    ranks = np.arange(max(1, min(pairs, len(rotation) // 2)))
    return rotation[:, np.column_stack([-1 - ranks, ranks]).ravel()].T @ whitening


class CSP(SpatialFilter):
    """``pairs`` of filters for two classes; for more, as many for each class against the others."""

    def __init__(self, pairs: int = 2) -> None:
        self.pairs = pairs

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        means, ridge = class_covariances(X.covariances(), np.asarray(y))
        self.weights_ = np.concatenate(
            [
                csp_weights(means[k], np.delete(means, k, axis=0).mean(axis=0), ridge, self.pairs)
                for k in range(1 if len(means) == 2 else len(means))
            ]
        )
        return self
