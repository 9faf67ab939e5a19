"""The cleaners by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from eegtwin.core.recording import Channels
from eegtwin.evaluate.cleaners import baselines
from eegtwin.evaluate.pipelines.entry import Method


class Cleaning(Protocol):
    """Data are (segments, channels, samples), float32, in volts, with any EOG channels last."""

    def fit(self, data: np.ndarray, channels: Channels, sfreq: float) -> Self: ...

    def transform(self, data: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Cleaner(Method):
    """``build`` returns a new, untrained cleaning."""

    description: str
    build: Callable[[], Cleaning]


_BASELINES = {
    "none": Cleaner("Leaves the signal as it is", baselines.Untouched),
    "highpass": Cleaner("A causal high-pass at 1 Hz", baselines.HighPass),
    "eog-regression": Cleaner(
        "Subtracts what the EOG channels, or else the frontal ones, explain",
        baselines.EogRegression,
    ),
    "ica": Cleaner("Subtracts the independent components that follow the eyes", baselines.Ica),
}

CLEANERS: Mapping[str, Cleaner] = {
    name: replace(cleaner, origin="built-in", identity=name) for name, cleaner in _BASELINES.items()
}
