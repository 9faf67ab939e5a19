"""Bostanov's t-CWT (2004): the wavelet coefficients in which two classes differ most."""

from typing import Self

import numpy as np
from scipy.ndimage import maximum_filter

from eegtwin.evaluate.pipelines.steps.base import Step, two_classes
from eegtwin.evaluate.pipelines.windows import Windows

_PEAK_CYCLES = np.sqrt(2) / (2 * np.pi)  # a Mexican hat's peak frequency times its scale
_SCALES_PER_OCTAVE = 3
_MOST_TIMES = 256
_NEGLIGIBLE = 1e-3  # of the wavelets' largest singular value


def mexican_hats(length: int, finest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scales s and centres c in samples, and (scales, centres, ``length``) wavelets of norm 1.

    ψ = (1 - u²) exp(-u² / 2) with u = (t - c) / s, from ``finest`` to half the length. The window
    cuts the wide ones short, so these also measure its level and its slope.
    """
    finest = max(finest, 1.0, length / _MOST_TIMES)
    octaves = max(0.0, np.log2(length / 2 / finest))
    scales = finest * 2 ** np.linspace(0, octaves, 1 + round(octaves * _SCALES_PER_OCTAVE))
    centres = np.linspace(0, length - 1, int(np.ceil(length / finest)))
    squares = ((np.arange(length) - centres[:, None]) / scales[:, None, None]) ** 2
    wavelets = (1 - squares) * np.exp(-squares / 2)
    return scales, centres, wavelets / np.linalg.norm(wavelets, axis=2, keepdims=True)


def t_values(X: Windows, second: np.ndarray, wavelets: np.ndarray) -> np.ndarray:
    """(channels, wavelets) Student's t of the windows in the mask ``second`` against the others.

    The transform is linear, so its means and variances follow from those of the few directions
    that the (wavelets, samples) span. No single window's scalogram is ever computed.
    """
    _, strengths, directions = np.linalg.svd(wavelets, full_matrices=False)
    span = directions[strengths > _NEGLIGIBLE * strengths[0]].T
    wavelets = wavelets @ span
    parts = X.measure(lambda data: np.tensordot(data, span, 1))
    means = np.stack([parts[~second].mean(axis=0), parts[second].mean(axis=0)])
    parts -= means[second.astype(int)]
    scatter = parts.transpose(1, 2, 0) @ parts.transpose(1, 0, 2)
    variances = np.vecdot(wavelets @ scatter, wavelets) / max(1, len(X) - 2)
    errors = np.sqrt(np.maximum(variances, 0) * (1 / second.sum() + 1 / (~second).sum()))
    differences = (means[1] - means[0]) @ wavelets.T
    return np.divide(differences, errors, out=np.zeros_like(errors), where=errors > 0)


class TValueScalogram(Step):
    """Windows to (windows, at most ``count``) wavelet coefficients, the most telling first.

    They lie at the local extrema, over scale and time, of each channel's t between the two
    classes. The finest wavelet peaks at ``highest`` hertz. After ``fit``, ``t_values_`` is
    (channels, ``scales_``, ``times_``), both in seconds, and ``extrema_`` indexes it.
    """

    def __init__(self, count: int = 100, highest: float = 10.0) -> None:
        self.count = count
        self.highest = highest

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        classes = two_classes(y, "a t-value scalogram")
        scales, centres, wavelets = mexican_hats(X.length, _PEAK_CYCLES / self.highest * X.sfreq)
        self.scales_, self.times_ = scales / X.sfreq, centres / X.sfreq
        values = t_values(X, np.asarray(y) == classes[1], wavelets.reshape(-1, X.length))
        self.t_values_ = values.reshape(-1, len(scales), len(centres))

        sizes = np.abs(self.t_values_)
        peaks = np.flatnonzero(sizes == maximum_filter(sizes, (1, 3, 3), mode="nearest"))
        best = peaks[np.argsort(-sizes.flat[peaks], kind="stable")[: self.count]]
        self.extrema_ = np.unravel_index(best, sizes.shape)
        self.wavelets_ = wavelets[self.extrema_[1:]]
        return self

    def transform(self, X: Windows) -> np.ndarray:
        return X.measure(lambda data: np.vecdot(data[:, self.extrema_[0]], self.wavelets_))
