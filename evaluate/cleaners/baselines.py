"""Standard ways to remove artifacts. Each learns from training data and then runs causally.

Data are (segments, channels, samples) in volts, with any EOG channels last.
"""

import warnings
from typing import Self

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Channels
from eegtwin.evaluate.cleaners.eye_signals import eye_signals
from eegtwin.evaluate.cleaners.libraries import Components
from eegtwin.evaluate.pipelines.filtering import Band, band_pass
from eegtwin.evaluate.pipelines.steps.spatial import whitening_weights

ABOVE_DRIFT = Band(1.0, np.inf)
_ICA_COMPONENTS = 20
_ICA_SAMPLES = 30_000
_ICA_ROUNDS = 100
_EYE_CORRELATION = 0.5


class Untouched:
    def fit(self, data: np.ndarray, channels: Channels, sfreq: float) -> Self:
        return self

    def transform(self, data: np.ndarray) -> np.ndarray:
        return data


class HighPass:
    def fit(self, data: np.ndarray, channels: Channels, sfreq: float) -> Self:
        self._sfreq = sfreq
        return self

    def transform(self, data: np.ndarray) -> np.ndarray:
        return band_pass(data, ABOVE_DRIFT, self._sfreq)


class _Subtraction:
    """x - A W x at each sample, for the artifacts' filters W and their patterns A."""

    def _filters(self, samples: np.ndarray, eyes: np.ndarray, is_brain: np.ndarray) -> np.ndarray:
        """(artifacts, channels), from the samples and the (signals, channels) eye weights."""
        raise NotImplementedError

    def fit(self, data: np.ndarray, channels: Channels, sfreq: float) -> Self:
        # Drift is large and differs between electrodes, so it would decide the fit.
        samples = np.hstack(list(band_pass(data, ABOVE_DRIFT, sfreq)), dtype=float)
        samples -= samples.mean(axis=1, keepdims=True)
        is_brain = np.array(channels.kinds) != "eog"
        filters = self._filters(samples, _eye_weights(channels), is_brain)
        covariance = samples @ samples.T
        patterns = covariance @ filters.T @ np.linalg.pinv(filters @ covariance @ filters.T, 1e-10)
        removal = is_brain[:, None] * patterns @ filters
        self._weights = (np.eye(len(channels)) - removal).astype(np.float32)
        return self

    def transform(self, data: np.ndarray) -> np.ndarray:
        return self._weights @ data


class EogRegression(_Subtraction):
    """Each channel less its least-squares fit to the eye signals."""

    def _filters(self, samples: np.ndarray, eyes: np.ndarray, is_brain: np.ndarray) -> np.ndarray:
        return eyes


class Ica(_Subtraction):
    """The brain channels less those independent components that correlate with an eye signal."""

    def _filters(self, samples: np.ndarray, eyes: np.ndarray, is_brain: np.ndarray) -> np.ndarray:
        few = samples[:, :: -(-samples.shape[1] // _ICA_SAMPLES)]
        whitening = whitening_weights(np.atleast_2d(np.cov(few[is_brain])))[:_ICA_COMPONENTS]
        whitening = whitening @ np.eye(len(samples))[is_brain]
        ica = FastICA(whiten=False, max_iter=_ICA_ROUNDS, random_state=0)
        with warnings.catch_warnings():
            # Gaussian sources have no best rotation, so those never settle. Artifacts do at once.
            warnings.simplefilter("ignore", ConvergenceWarning)
            filters = ica.fit((whitening @ few).T).components_ @ whitening
        correlations = np.corrcoef(filters @ few, eyes @ few)[: len(filters), len(filters) :]
        removed = (np.abs(correlations) > _EYE_CORRELATION).any(axis=1)
        self.components = Components(filters[:, is_brain], removed)
        return filters[removed]


def _eye_weights(channels: Channels) -> np.ndarray:
    """(signals, channels): the EOG channels, or the frontal ones' mean and left less right."""
    signals = eye_signals(channels)[1]
    if not signals:
        raise InputError(
            "no EOG channel and no channel near Fp1, Fp2, F7 or F8 shows the eyes: "
            "record one, or use the cleaner highpass"
        )
    if "eog" not in channels.kinds:
        warnings.warn(
            f"there is no EOG channel, so the cleaner takes the eyes from {', '.join(signals[0])}, "
            "and removes some frontal brain activity with them",
            InputWarning,
            stacklevel=2,
        )
    return np.array([[each.get(name, 0.0) for name in channels.names] for each in signals])
