"""Common spatial patterns and variants: the projections whose power differs most by class."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from eegtwin.evaluate.pipelines.steps.base import SpatialFilter, Step
from eegtwin.evaluate.pipelines.steps.features import log_power
from eegtwin.evaluate.pipelines.steps.spatial import whitening_weights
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
