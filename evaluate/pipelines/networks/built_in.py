"""The networks that come with eegtwin, behind a front end that lets them read the rhythms alone."""

from functools import partial
from typing import Any, Self

import numpy as np

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.models.classifiers import Classifier
from eegtwin.evaluate.pipelines.networks.training import NetworkClassifier, require_torch
from eegtwin.evaluate.pipelines.steps.alignment import AlignedSamples
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import Covariances
from eegtwin.evaluate.pipelines.steps.spatial import MotorChannels
from eegtwin.evaluate.pipelines.windows import Windows

_BAND = Band(8, 32)
_CHANNELS = 21
_LOWEST_RATE = 78.0
_LOADING = 0.003


class _Whitening(Step):
    def fit(self, X: Windows, y: np.ndarray) -> Self:
        covariances = Covariances(_LOADING).transform(X)
        mean = np.mean(covariances / np.trace(covariances, axis1=1, axis2=2)[:, None, None], axis=0)
        variances, axes = np.linalg.eigh(mean)
        self.whitener_ = (axes / np.sqrt(variances)) @ axes.T
        return self

    def transform(self, X: Windows) -> np.ndarray:
        return np.asarray(X.project(self.whitener_))


class RhythmNetwork(Classifier):
    """EEGNet (Lawhern et al. 2018) or the shallow ConvNet (Schirrmeister et al. 2017).

    Unlike the originals it gets 21 motor channels at 8-32 Hz, so that it cannot read the eyes.
    The channels are whitened as in training, and each window is brought to a power of 1, so that
    no level of a person or a cap matters. A window's answer rests on that window alone,
    unless the network is ``aligned``: each session is then whitened by its own mean covariance.
    """

    def __init__(self, architecture: str, aligned: bool = False) -> None:
        self.architecture = architecture
        self.aligned = aligned

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        require_torch()
        whitening = AlignedSamples() if self.aligned else _Whitening()
        self.whitening_, self.classes_ = whitening.fit(self._filtered(X), y), np.unique(y)
        make = partial(_make, self.architecture, X.sfreq / self._stride(X))
        self.network_ = NetworkClassifier(make).fit(self._array(X), np.asarray(y))
        return self

    def fine_tune(self, X: Windows, y: np.ndarray) -> Self:
        if self.aligned:
            self.whitening_.fit(self._filtered(X), y)
        self.network_.fine_tune(self._array(X), np.asarray(y))
        return self

    def predict_proba(self, X: Windows) -> np.ndarray:
        return self.network_.predict_proba(self._array(X))

    def _array(self, X: Windows) -> np.ndarray:
        data = self.whitening_.transform(self._filtered(X))[..., :: self._stride(X)]
        sizes = np.sqrt(np.mean(data.astype(float) ** 2, axis=(1, 2), keepdims=True))
        return (data / np.maximum(sizes, 1e-30)).astype(np.float32)

    @staticmethod
    def _filtered(X: Windows) -> Windows:
        # Twice, as one pass leaves enough of a glance for a network to find.
        return MotorChannels(_CHANNELS).transform(X).band_pass(_BAND).band_pass(Band(6, 38))

    @staticmethod
    def _stride(X: Windows) -> int:
        return max(int(X.sfreq / _LOWEST_RATE), 1)


def _make(architecture: str, sfreq: float, *sizes: int) -> Any:
    from eegtwin.evaluate.pipelines.networks import architectures

    return getattr(architectures, architecture)(*sizes, sfreq)


PIPELINES = {
    "eegnet": Pipeline(
        "EEGNet on motor channels at 8-32 Hz (needs the extra torch)",
        partial(RhythmNetwork, "EEGNet"),
        check=require_torch,
    ),
    "aligned-eegnet": Pipeline(
        "eegnet, with each session re-centred without labels (needs the extra torch)",
        partial(RhythmNetwork, "EEGNet", aligned=True),
        uses_unlabelled_test=True,
        check=require_torch,
    ),
    "shallow-convnet": Pipeline(
        "The shallow ConvNet on motor channels at 8-32 Hz (needs the extra torch)",
        partial(RhythmNetwork, "ShallowConvNet"),
        check=require_torch,
    ),
}
