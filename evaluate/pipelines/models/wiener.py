"""A Wiener filter on the recent course of a few features, which are chosen stepwise."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.filtering import Band, band_pass
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.windows import Windows

_RIDGE = 1e-4  # Of a feature's variance. It only keeps flat or equal channels solvable.
_FEWEST_WINDOWS = 100


def training_part(n_windows: int) -> int:
    """How many of the first windows to fit on, so that the last third can judge a choice."""
    if n_windows < _FEWEST_WINDOWS:
        raise InputError(
            f"{n_windows} moments are too few to learn traces from: give {_FEWEST_WINDOWS} or more"
        )
    return 2 * n_windows // 3


class BinnedPower(Step):
    """(windows, bands · channels, bins) mean squares, in bins that end where the window does."""

    def __init__(self, bands: Sequence[Band], seconds: float) -> None:
        self.bands = bands
        self.seconds = seconds

    def transform(self, X: Windows) -> np.ndarray:
        size = min(max(round(self.seconds * X.sfreq), 1), X.length)
        edges = X.starts[:, None] + np.arange(X.length % size, X.length + 1, size)
        data = X.signal.read(X.bands, X.weights, slice(None))
        courses = [(band, channel) for band in self.bands for channel in data.swapaxes(0, 1)]
        powers = np.empty((len(courses), len(X), X.length // size), np.float32)
        for row, (band, channel) in enumerate(courses):
            squares = np.pad(band_pass(channel, band, X.sfreq) ** 2, ((0, 0), (1, 0)))
            sums = np.cumsum(squares, axis=1, dtype=float)
            powers[row] = np.diff(sums[X.segments[:, None], edges]) / size
        return powers.swapaxes(0, 1)


class StepwiseWiener(RegressorMixin, BaseEstimator):
    """From (windows, features, taps), in order of time, to (windows, traces).

    For each trace, the feature is added whose taps most raise the correlation on the last third of
    the windows, with least squares fitted to the rest. That ends when none raises it, or at
    ``most`` features. The filter is then fitted to all windows.
    """

    def __init__(self, most: int = 10) -> None:
        self.most = most

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        cut, traces = training_part(len(X)), y.reshape(len(y), -1)
        self.scales_ = np.array([each.std(dtype=float) or 1.0 for each in X.swapaxes(0, 1)])
        search = _Search(X, self.scales_, cut)
        self.chosen_ = [search.choose(trace, self.most) for trace in traces.T]
        self.weights_, self.intercepts_ = [], []
        for chosen, trace in zip(self.chosen_, traces.T, strict=True):
            design = self._design(X, chosen)
            means = design.mean(axis=0)
            design -= means
            weights = np.linalg.solve(_steadied(design.T @ design, len(X)), design.T @ trace)
            self.weights_.append(weights)
            self.intercepts_.append(trace.mean() - means @ weights)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        pairs = zip(self.chosen_, self.weights_, strict=True)
        outputs = [self._design(X, chosen) @ weights for chosen, weights in pairs]
        return np.column_stack(outputs) + self.intercepts_

    def _design(self, X: np.ndarray, chosen: list[int]) -> np.ndarray:
        return (X[:, chosen] / self.scales_[chosen, None]).reshape(len(X), -1)


class _Search:
    """Tries every feature at once, by the Schur complement of the chosen ones' normal equations."""

    def __init__(self, X: np.ndarray, scales: np.ndarray, cut: int) -> None:
        taps = np.subtract(X.swapaxes(0, 1), X[:cut].mean(axis=0)[:, None], dtype=np.float32)
        taps /= scales[:, None, None]
        self._fitted, self._judged, self._cut = taps[:, :cut], taps[:, cut:], cut
        self._own = _steadied((self._fitted.mT @ self._fitted).astype(float), cut)

    def choose(self, trace: np.ndarray, most: int) -> list[int]:
        n_features, _, n_taps = self._fitted.shape
        target = trace[: self._cut] - trace[: self._cut].mean()
        with_target = (self._fitted.mT @ target.astype(np.float32))[..., None].astype(float)
        with_chosen = np.empty((n_features, n_taps, 0))
        chosen: list[int] = []
        best = -np.inf
        while len(chosen) < min(most, n_features):
            fits = _correlations(
                self._outputs(chosen, with_chosen, with_target), trace[self._cut :]
            )
            fits[chosen] = -np.inf
            if fits.max() <= best:
                break
            best = fits.max()
            chosen.append(int(fits.argmax()))
            products = self._fitted.mT @ self._fitted[chosen[-1]]
            with_chosen = np.concatenate([with_chosen, products], axis=2)
        return chosen

    def _outputs(
        self, chosen: list[int], with_chosen: np.ndarray, with_target: np.ndarray
    ) -> np.ndarray:
        """(features, judged windows): the filter's output if each feature joined the chosen."""
        size = with_chosen.shape[2]
        inverse = np.linalg.inv(_steadied(with_chosen[chosen].reshape(size, size), self._cut))
        so_far = inverse @ with_target[chosen].reshape(size, 1)
        explained = with_chosen @ inverse
        added = np.linalg.solve(
            self._own - explained @ with_chosen.mT, with_target - with_chosen @ so_far
        )
        kept = (so_far - explained.mT @ added)[..., 0]
        old = self._judged[chosen].swapaxes(0, 1).reshape(self._judged.shape[1], size)
        return (self._judged @ added.astype(np.float32))[..., 0] + kept @ old.T


def _steadied(products: np.ndarray, n_windows: int) -> np.ndarray:
    return products + _RIDGE * n_windows * np.eye(products.shape[-1])


def _correlations(outputs: np.ndarray, trace: np.ndarray) -> np.ndarray:
    """Of each row with the trace, and 0 where either is constant."""
    outputs, trace = outputs - outputs.mean(axis=1, keepdims=True), trace - trace.mean()
    sizes = np.linalg.norm(outputs, axis=1) * np.linalg.norm(trace)
    return outputs @ trace / np.where(sizes > 0, sizes, np.inf)
