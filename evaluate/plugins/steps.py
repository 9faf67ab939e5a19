"""Filters for the start of a user's scikit-learn pipeline.

On continuous data, those that come first run over the whole signal before it is cut into windows.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.filtering import Band, band_pass


class SignalStep(TransformerMixin, BaseEstimator):
    """Learns nothing. The bench sets ``sfreq``, which only use elsewhere has to give."""

    sfreq: float | None

    def fit(self, X: np.ndarray, y: np.ndarray | None = None) -> Self:
        return self

    def _rate(self) -> float:
        if self.sfreq is None:
            raise InputError(f"{type(self).__name__} does not know the rate: give it sfreq")
        return self.sfreq

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class BandPass(SignalStep):
    """The built-in pipelines' causal Butterworth filter of order 3, as a scikit-learn step.

    Parameters
    ----------
    low, high
        The band's edges in Hz. A ``low`` of 0 makes a low-pass.
    sfreq
        The rate in Hz. The bench sets it, so only use elsewhere has to give it.

    Examples
    --------
    >>> import numpy as np
    >>> eegtwin.BandPass(8, 30, sfreq=250).transform(np.zeros((10, 3, 500))).shape
    (10, 3, 500)
    """

    def __init__(self, low: float, high: float, sfreq: float | None = None) -> None:
        self.low = low
        self.high = high
        self.sfreq = sfreq

    def transform(self, X: np.ndarray) -> np.ndarray:
        if not 0 <= self.low < min(self.high, self._rate() / 2):
            raise InputError(
                f"the band from {self.low:g} to {self.high:g} Hz is empty at {self.sfreq:g} Hz: "
                "give the lower edge first, and below half the rate"
            )
        return band_pass(np.asarray(X), Band(self.low, self.high), self._rate())


class Filter(SignalStep):
    """Your own filter of each trial, or of a whole continuous signal, as a scikit-learn step.

    Parameters
    ----------
    function
        Is given (channels, samples) in volts and the rate, and returns as many samples.
    sfreq
        The rate in Hz. The bench sets it, so only use elsewhere has to give it.

    Examples
    --------
    >>> import numpy as np
    >>> average_reference = eegtwin.Filter(lambda data, sfreq: data - data.mean(axis=0), sfreq=250)
    >>> bool(average_reference.transform(np.ones((10, 3, 500))).any())
    False
    """

    def __init__(
        self, function: Callable[[np.ndarray, float], np.ndarray], sfreq: float | None = None
    ) -> None:
        self.function = function
        self.sfreq = sfreq

    def transform(self, X: np.ndarray) -> np.ndarray:
        filtered = np.array([self.function(np.array(data, float), self._rate()) for data in X])
        if filtered.ndim != 3 or filtered.shape[2] != X.shape[2]:
            raise InputError(
                f"the filter turned the shape {X.shape[1:]} into {filtered.shape[1:]}: "
                "return (channels, samples) with as many samples"
            )
        return filtered
