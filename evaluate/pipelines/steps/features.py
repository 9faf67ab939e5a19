"""Steps that filter windows and turn them into features."""

from collections.abc import Iterable

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import FeatureUnion, make_pipeline, make_union

from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.windows import Windows

# Far below any measured power in any unit, so that only a flat signal meets it.
_LEAST_POWER = 1e-40


def log_power(powers: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(powers, _LEAST_POWER))


def part_means(data: np.ndarray, parts: int) -> np.ndarray:
    """(windows, parts, channels) means over equal stretches of (windows, channels, samples)."""
    pieces = np.array_split(data, min(parts, data.shape[2]), axis=2)
    return np.stack([piece.mean(axis=2) for piece in pieces], axis=1)


class BandPass(Step):
    """A causal filter from ``low`` to ``high`` hertz."""

    def __init__(self, low: float, high: float) -> None:
        self.low = low
        self.high = high

    def transform(self, X: Windows) -> Windows:
        return X.band_pass(Band(self.low, self.high))


class LogPower(Step):
    """Windows to (windows, channels) logarithms of their power."""

    def transform(self, X: Windows) -> np.ndarray:
        return log_power(X.powers())


class LogPowerCourse(Step):
    """Windows to (windows, parts · channels) log powers in equal parts of the window."""

    def __init__(self, parts: int) -> None:
        self.parts = parts

    def transform(self, X: Windows) -> np.ndarray:
        return log_power(X.measure(lambda data: part_means(data**2, self.parts))).reshape(
            len(X), -1
        )


class Covariances(Step):
    """Windows to positive definite matrices, C + ``loading`` · mean(diag C) · I."""

    def __init__(self, loading: float = 0.01) -> None:
        self.loading = loading

    def transform(self, X: Windows) -> np.ndarray:
        covariances = X.covariances()
        size = len(X.channels)
        powers = np.maximum(np.einsum("wcc->w", covariances) / size, _LEAST_POWER)
        return covariances + self.loading * powers[:, None, None] * np.eye(size)


def filter_bank(bands: Iterable[tuple[float, float]], *steps: BaseEstimator) -> FeatureUnion:
    """The features that ``steps`` give in each band, side by side."""
    return make_union(*(make_pipeline(BandPass(*band), *clone(steps)) for band in bands))
