"""Steps for the overlapping responses to a speller's flashes. The second class is the target."""

from itertools import product
from typing import Self

import numpy as np
from scipy.linalg import lstsq
from scipy.sparse import csr_array
from sklearn.base import BaseEstimator
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

from eegtwin.evaluate.pipelines.steps.base import SpatialFilter, Step, two_classes
from eegtwin.evaluate.pipelines.steps.features import part_means
from eegtwin.evaluate.pipelines.steps.spatial import (
    IndependentComponents,
    only_channels,
    whitening_weights,
)
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.forward.sensors.sites import locate

_MOST_WINDOWS = 2000  # enough for a covariance, as the windows overlap
_MOST_OF_A_CLASS = 2500  # a kernel's memory grows with the square
_COSTS = (1.0, 10.0)
_SHARPNESSES = (0.1, 0.3, 1.0)  # times the inverse of the mean squared distance
_FOLDS = 3


def _targets(y: np.ndarray) -> np.ndarray:
    return np.asarray(y) == two_classes(y, "a speller's pipeline")[1]


def _thinned(X: Windows) -> Windows:
    return X[:: 1 + len(X) // _MOST_WINDOWS]


def _total(X: Windows) -> np.ndarray:
    """(channels, samples): the sum of the windows."""
    return X.measure(lambda data: data.sum(axis=0, keepdims=True)).sum(axis=0)


def target_response(X: Windows, is_target: np.ndarray) -> np.ndarray:
    """(channels, samples) that a target adds, freed of its neighbours' responses.

    It is A of the least-squares fit X = D₁ A + D₂ B, where D₁ puts a response at each target and
    D₂ one at every flash.
    """
    lags = np.arange(X.length)
    samples = (X.segments * X.signal.data.shape[2] + X.starts)[:, None] + lags
    rows = np.vstack([samples[is_target], samples])
    columns = np.tile(lags, (len(rows), 1))
    columns[is_target.sum() :] += X.length
    design = csr_array((np.ones(rows.size), (rows.ravel(), columns.ravel())))
    sums = np.hstack([_total(X[is_target]), _total(X)])
    return lstsq((design.T @ design).toarray(), sums.T)[0][: X.length].T


class Xdawn(SpatialFilter):
    """Rivet et al. (2009): the ``count`` filters whose output has most of the target response."""

    def __init__(self, count: int) -> None:
        self.count = count

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        whitening = whitening_weights(_thinned(X).covariances().mean(axis=0))
        response = whitening @ target_response(X, _targets(y))
        directions = np.linalg.svd(response, full_matrices=False).U
        self.weights_ = directions.T[: self.count] @ whitening
        return self


class ResponsiveComponents(SpatialFilter):
    """Of ``among`` independent components, the ``count`` with the largest target response."""

    def __init__(self, count: int, among: int) -> None:
        self.count = count
        self.among = among

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        unmixing = IndependentComponents(self.among, 20_000).fit(_thinned(X), y).weights_
        sizes = np.linalg.norm(unmixing @ target_response(X, _targets(y)), axis=1)
        self.weights_ = unmixing[np.argsort(-sizes, kind="stable")[: self.count]]
        return self


class NearestChannels(Step):
    """The channel nearest each of the 10-05 ``sites``. All channels, if none is located."""

    def __init__(self, sites: tuple[str, ...]) -> None:
        self.sites = sites

    def transform(self, X: Windows) -> Windows:
        distances = np.linalg.norm(X.channels.positions[:, None] - locate(self.sites), axis=2)
        if np.isnan(distances).all():
            return X
        rows = np.unique(np.nanargmin(distances, axis=0))
        return only_channels(X, rows)


class Waveform(Step):
    """(windows, parts · channels) means, about ``rate`` parts a second."""

    def __init__(self, rate: float) -> None:
        self.rate = rate

    def transform(self, X: Windows) -> np.ndarray:
        parts = max(1, round(self.rate * X.length / X.sfreq))
        return X.measure(lambda data: part_means(data, parts)).reshape(len(X), -1)


class BalancedSvm(BaseEstimator):
    """A Gaussian SVM, learnt from equally many rows of both classes.

    Its cost and width are those of a grid that do best in three folds of those rows.
    """

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        is_target, random = _targets(y), np.random.default_rng(0)
        members = [np.flatnonzero(is_target), np.flatnonzero(~is_target)]
        count = min(_MOST_OF_A_CLASS, *map(len, members))
        rows = np.sort(np.ravel([random.choice(each, count, replace=False) for each in members]))
        self.rows_, labels = X[rows], is_target[rows]
        squares = euclidean_distances(self.rows_, squared=True)
        grid = product(np.divide(_SHARPNESSES, squares.mean() or 1.0), _COSTS)

        def accuracy(setting: tuple[float, float]) -> float:
            kernel, svm = np.exp(-setting[0] * squares), SVC(C=setting[1], kernel="precomputed")
            return float(cross_val_score(svm, kernel, labels, cv=min(_FOLDS, count)).mean())

        self.gamma_, cost = max(grid, key=accuracy)
        self.svm_ = SVC(C=cost, kernel="precomputed").fit(np.exp(-self.gamma_ * squares), labels)
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        vectors = self.rows_[self.svm_.support_]
        sums = [
            np.exp(-self.gamma_ * euclidean_distances(batch, vectors, squared=True))
            @ self.svm_.dual_coef_[0]
            for batch in np.array_split(X, 1 + len(X) // _MOST_WINDOWS)
        ]
        return np.concatenate(sums) + self.svm_.intercept_[0]
