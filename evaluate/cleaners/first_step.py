"""A cleaner before a classifier. This is the only way from the EOG channels into a pipeline."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.metaestimators import available_if

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.evaluate.cleaners.catalogue import Cleaning
from eegtwin.evaluate.cleaners.libraries import Components
from eegtwin.evaluate.pipelines.windows import Eog, Signal, Windows


class FittedCleaner:
    """A cleaner that has learnt from these segments of a signal, without their labels."""

    def __init__(
        self,
        build: Callable[[], Cleaning],
        signal: Signal,
        channels: Channels,
        segments: np.ndarray | slice = slice(None),
    ) -> None:
        self._eog = signal.eog.channels if signal.eog else None
        if self._eog:
            channels = Channels(
                channels.names + self._eog.names,
                channels.kinds + self._eog.kinds,
                np.vstack([channels.positions, self._eog.positions]),
            )
        self._cleaning = build().fit(self._with_eog(signal, segments), channels, signal.sfreq)
        self.components: Components | None = getattr(self._cleaning, "components", None)

    def clean(self, signal: Signal, segments: np.ndarray | slice = slice(None)) -> Signal:
        """A signal of those segments alone."""
        cleaned = self._cleaning.transform(self._with_eog(signal, segments))
        brain, eyes = np.split(cleaned, [signal.data.shape[1]], axis=1)
        eog = Eog(eyes, self._eog) if self._eog else None
        return replace(signal, data=brain, eog=eog)

    def _with_eog(self, signal: Signal, segments: np.ndarray | slice) -> np.ndarray:
        if self._eog is None:
            return signal.data[segments]
        if signal.eog is None:
            raise InputError(
                f"the cleaner learnt with {', '.join(self._eog.names)}, of which one is missing "
                "or NaN in the test: repair it, or drop it from every recording"
            )
        return np.concatenate([signal.data[segments], signal.eog.data[segments]], axis=1)


class Cleaned(ClassifierMixin, BaseEstimator):
    """A classifier of what a cleaner leaves. Each argument builds a new, untrained one.

    The cleaner learns from the training trials, or from the whole of a continuous calibration.
    """

    def __init__(
        self, cleaner: Callable[[], Cleaning], classifier: Callable[[], BaseEstimator]
    ) -> None:
        self.cleaner = cleaner
        self.classifier = classifier

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.cleaner_ = FittedCleaner(self.cleaner, X.signal, X.channels, np.unique(X.segments))
        self.classifier_ = self.classifier().fit(self._cleaned(X), y)
        self.classes_ = np.unique(y)
        return self

    def predict(self, X: Windows) -> np.ndarray:
        return self.classifier_.predict(self._cleaned(X))

    def predict_proba(self, X: Windows) -> np.ndarray:
        return self.classifier_.predict_proba(self._cleaned(X))

    @available_if(lambda self: hasattr(self.classifier_, "decision_function"))  # type: ignore[untyped-decorator]
    def decision_function(self, X: Windows) -> np.ndarray:
        return self.classifier_.decision_function(self._cleaned(X))

    def _cleaned(self, X: Windows) -> Windows:
        used, segments = np.unique(X.segments, return_inverse=True)
        return replace(X, signal=self.cleaner_.clean(X.signal, used), segments=segments)
