"""Mensh, Werfel and Seung (2004): one slow level and one gamma level for each channel."""

from typing import Literal, Self

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.signal import welch
from scipy.signal.windows import dpss
from sklearn.preprocessing import StandardScaler

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import log_power
from eegtwin.evaluate.pipelines.steps.spectral import centred
from eegtwin.evaluate.pipelines.windows import Windows

Estimate = Literal["welch", "multitaper"]

_BIN_WIDTH = 0.125  # hertz
_TAPERS = 6
_HALF_BANDWIDTH = (_TAPERS + 1) / 2  # in cycles a window; so many tapers then leak little


class MeanLevel(Step):
    """(windows, channels) means, without the first ``skipped`` seconds (half at most)."""

    def __init__(self, skipped: float) -> None:
        self.skipped = skipped

    def transform(self, X: Windows) -> np.ndarray:
        start = min(round(self.skipped * X.sfreq), X.length // 2)
        return X.crop(start, X.length).measure(lambda data: data.mean(axis=2))


class BandLevel(Step):
    """(windows, channels) mean log power from ``low`` to ``high`` hertz, in steps of 0.125 Hz.

    Each step is standardised over the training windows first, so all count alike. The spectrum is
    Welch's, with Hamming windows of 1 s, or Thomson's, with six tapers.
    """

    def __init__(self, low: float, high: float, estimate: Estimate) -> None:
        self.low = low
        self.high = high
        self.estimate = estimate

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.scaler_ = StandardScaler().fit(self._log_spectra(X))
        return self

    def transform(self, X: Windows) -> np.ndarray:
        standardised = self.scaler_.transform(self._log_spectra(X))
        return standardised.reshape(len(X), len(X.channels), -1).mean(axis=2)

    def _log_spectra(self, X: Windows) -> np.ndarray:
        size = max(round(X.sfreq / _BIN_WIDTH), X.length)
        frequencies = rfftfreq(size, 1 / X.sfreq)
        inside = (self.low <= frequencies) & (frequencies <= self.high)
        if not inside.any() or X.length <= 2 * _HALF_BANDWIDTH:
            raise InputError(
                f"{X.length} samples at {X.sfreq:g} Hz give no spectrum from {self.low:g} to "
                f"{self.high:g} Hz: raise the rate, or lengthen the window"
            )
        tapers = dpss(X.length, _HALF_BANDWIDTH, _TAPERS)

        def spectra(data: np.ndarray) -> np.ndarray:
            if self.estimate == "welch":
                length = min(round(X.sfreq), X.length)
                return welch(data, X.sfreq, "hamming", length, nfft=size)[1][..., inside]
            tapered = rfft(centred(data)[:, :, None] * tapers, size)[..., inside]
            return np.mean(np.abs(tapered) ** 2, axis=2)

        return log_power(X.measure(spectra)).reshape(len(X), -1)
