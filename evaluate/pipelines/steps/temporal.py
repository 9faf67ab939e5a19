"""Features of the waveform: its predictability, its shape, its phase and its slow course."""

import numpy as np
from scipy.fft import irfft, rfft

from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import log_power, part_means
from eegtwin.evaluate.pipelines.windows import Windows

_TINY = np.finfo(float).tiny


def burg(data: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """(..., order) a of x[t] = Σ a[k] x[t - 1 - k] + e[t] along the last axis, and e's variance."""
    coefficients = np.zeros((*data.shape[:-1], order))
    variance = np.mean(data**2, axis=-1)
    forward = backward = data
    for k in range(order):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        reflection = (2 * np.vecdot(forward, backward) / np.maximum(energy, _TINY))[..., None]
        coefficients[..., :k] -= reflection * coefficients[..., :k][..., ::-1]
        coefficients[..., k : k + 1] = reflection
        variance *= 1 - reflection[..., 0] ** 2
        forward, backward = forward - reflection * backward, backward - reflection * forward
    return coefficients, variance


class Autoregression(Step):
    """(windows, channels · (order + 1)) Burg coefficients and the log variance of the error."""

    def __init__(self, order: int) -> None:
        self.order = order

    def transform(self, X: Windows) -> np.ndarray:
        def parameters(data: np.ndarray) -> np.ndarray:
            coefficients, variance = burg(data, self.order)
            return np.dstack([coefficients, log_power(variance)])

        return X.measure(parameters).reshape(len(X), -1)


class Hjorth(Step):
    """(windows, 3 · channels) logarithms of activity, mobility and complexity."""

    def transform(self, X: Windows) -> np.ndarray:
        def parameters(data: np.ndarray) -> np.ndarray:
            level, slope, bend = (log_power(np.diff(data, n).var(axis=2)) for n in range(3))
            return np.hstack([level, (slope - level) / 2, (bend - 2 * slope + level) / 2])

        return X.measure(parameters)


class PhaseLocking(Step):
    """(windows, pairs of channels) |mean exp(i Δφ)|. A lone channel is paired with itself."""

    def transform(self, X: Windows) -> np.ndarray:
        first, second = np.triu_indices(len(X.channels), min(1, len(X.channels) - 1))

        def locking(data: np.ndarray) -> np.ndarray:
            # Hilbert's transform and the products of phasors, in real numbers, which is quicker.
            turned = irfft(-1j * rfft(data), X.length)
            sizes = np.maximum(np.sqrt(data**2 + turned**2), _TINY)
            cosines, sines = data / sizes, turned / sizes
            along, across = cosines @ cosines.mT + sines @ sines.mT, sines @ cosines.mT
            across = across - across.mT
            return np.hypot(along[:, first, second], across[:, first, second]) / X.length

        return X.measure(locking)


class SlowCourse(Step):
    """(windows, parts · channels): the mean level, and each later part's mean less the first's.

    The differences stay useful where an offset or a drift swamps the level.
    """

    def __init__(self, parts: int) -> None:
        self.parts = parts

    def transform(self, X: Windows) -> np.ndarray:
        means = X.measure(lambda data: part_means(data, self.parts))
        course = means - means[:, :1]
        course[:, 0] = means.mean(axis=1)
        return course.reshape(len(X), -1)
