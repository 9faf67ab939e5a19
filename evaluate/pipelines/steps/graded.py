"""Blanchard and Blankertz (2004): features of a rhythm that is graded over a row of targets."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft
from scipy.spatial.distance import cdist

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.csp import class_covariances, csp_weights
from eegtwin.evaluate.pipelines.steps.spectral import FourierPowers, centred
from eegtwin.evaluate.pipelines.steps.tuning import motor_laplacians, separation
from eegtwin.evaluate.pipelines.windows import Windows

_OUTER_TARGETS = ("top", "bottom")
_BINS = 4  # of 1 Hz in a band
_FITTED_SHARE = 2 / 3  # 1 to 3 s of a window from 1 to 4 s; later, the cursor has often arrived


def outer_classes(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Top and bottom, or else the two classes whose mean (rows, features) are furthest apart."""
    classes = np.unique(labels)
    if set(_OUTER_TARGETS) <= set(classes):
        return np.array(_OUTER_TARGETS)
    means = np.stack([features[labels == label].mean(axis=0) for label in classes])
    firsts, seconds = np.triu_indices(len(classes), 1)
    pair = cdist(means, means)[firsts, seconds].argmax()
    return classes[[firsts[pair], seconds[pair]]]


class GradedBand(Step):
    """(windows, filters · seconds · 4) Fourier magnitudes of one band, after spatial filters.

    The band is the four whole hertz ``within`` a range in which the power of Laplacian motor
    channels follows the class best. CSP is fitted on the two outer classes alone, and the
    ``filters`` under which the stronger of them leads most are kept. Spectra are of 1 s, every
    0.5 s. After ``fit``, ``band_`` has the first and the last frequency, and ``outer_`` the
    stronger and the weaker class.
    """

    def __init__(self, within: Sequence[int], filters: int = 2) -> None:
        self.within = within
        self.filters = filters

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        labels = np.asarray(y)
        self.band_, powers = self._best_band(X, labels)
        outer = outer_classes(powers, labels)
        self.outer_ = sorted(outer, key=lambda label: -powers[labels == label].mean())

        rows = np.isin(labels, outer)
        early = X[rows].crop(0, int(np.ceil(_FITTED_SHARE * X.length)))
        covariances = early.band_pass(Band(self.band_.low - 1, self.band_.high + 1)).covariances()
        (stronger, weaker), ridge = class_covariances(covariances, labels[rows] == self.outer_[1])
        self.weights_ = csp_weights(stronger, weaker, ridge, self.filters)[::2]
        return self

    def transform(self, X: Windows) -> np.ndarray:
        size = round(X.sfreq)
        length = min(size, X.length)
        taper = np.hamming(length)
        bins = slice(int(self.band_.low), int(self.band_.high) + 1)

        def magnitudes(data: np.ndarray) -> np.ndarray:
            seconds = sliding_window_view(data, length, axis=2)[:, :, :: max(1, length // 2)]
            return np.abs(rfft(centred(seconds) * taper, size)[..., bins])

        return X.project(self.weights_).measure(magnitudes).reshape(len(X), -1)

    def _best_band(self, X: Windows, labels: np.ndarray) -> tuple[Band, np.ndarray]:
        """The band, and the (windows, channels) log powers by which it was judged."""
        lowest, highest = self.within
        lows = range(lowest, min(highest, int(X.sfreq / 2) - 1) - _BINS + 2)
        if not lows:
            raise InputError(
                f"no band of {_BINS} Hz from {lowest} to {highest} Hz fits a rate of "
                f"{X.sfreq:g} Hz: raise the rate, or choose another pipeline"
            )
        judged = motor_laplacians(X)
        powers = FourierPowers([(low, low + _BINS) for low in lows]).transform(judged)
        by_band = np.moveaxis(powers.reshape(len(X), -1, len(lows)), 2, 0)
        best = int(np.argmax([separation(each, labels) for each in by_band]))
        return Band(lows[best], lows[best] + _BINS - 1), by_band[best]
