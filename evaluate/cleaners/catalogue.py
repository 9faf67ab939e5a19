"""The cleaners by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from eegtwin.core.recording import Channels
from eegtwin.evaluate.cleaners import baselines
from eegtwin.evaluate.plugins.fingerprints import fingerprint


class Cleaning(Protocol):
    """Data are (segments, channels, samples), float32, in volts, with any EOG channels last."""

    def fit(self, data: np.ndarray, channels: Channels, sfreq: float) -> Self: ...

    def transform(self, data: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Cleaner:
    """``build`` returns a new, untrained cleaning."""

    description: str
    build: Callable[[], Cleaning]

    @cached_property
    def fingerprint(self) -> str:
        """A cache key, which changes with the code and the parameters."""
        return fingerprint(self.build)


CLEANERS: Mapping[str, Cleaner] = {
    "none": Cleaner("Leaves the signal as it is", baselines.Untouched),
    "highpass": Cleaner("A causal high-pass at 1 Hz", baselines.HighPass),
    "eog-regression": Cleaner(
        "Subtracts what the EOG channels, or else the frontal ones, explain",
        baselines.EogRegression,
    ),
    "ica": Cleaner("Subtracts the independent components that follow the eyes", baselines.Ica),
}
