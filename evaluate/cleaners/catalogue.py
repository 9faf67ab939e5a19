"""The cleaners by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, Self

import numpy as np

from eegtwin.core.dataset import Window
from eegtwin.core.recording import Channels, Recording
from eegtwin.evaluate.cleaners import baselines, libraries
from eegtwin.evaluate.pipelines.entry import Method


class Cleaning(Protocol):
    """Data are (segments, channels, samples), float32, in volts, with any EOG channels last."""

    def fit(self, data: np.ndarray, channels: Channels, sfreq: float) -> Self: ...

    def transform(self, data: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Cleaner(Method):
    """``build`` returns a new, untrained cleaning. One that is ``offline`` works before that."""

    description: str
    build: Callable[[], Cleaning] = baselines.Untouched
    offline: Callable[[Recording, Window], libraries.Repair] | None = None


def _of_library(
    description: str, clean: Callable[[Recording, Window], libraries.Repair], *modules: str
) -> Cleaner:
    check = partial(libraries.require, *modules)
    return Cleaner(f"{description} (offline)", offline=clean, check=check)


BASELINES = {
    "none": Cleaner("Leaves the signal as it is", baselines.Untouched),
    "highpass": Cleaner("A causal high-pass at 1 Hz", baselines.HighPass),
    "eog-regression": Cleaner(
        "Subtracts what the EOG channels, or else the frontal ones, explain",
        baselines.EogRegression,
    ),
    "ica": Cleaner("Subtracts the independent components that follow the eyes", baselines.Ica),
}

_OF_LIBRARIES = {
    "asr": _of_library(
        "Artifact subspace reconstruction, by mne-denoise", libraries.asr, "mne_denoise"
    ),
    "zapline": _of_library(
        "ZapLine against mains, by mne-denoise", libraries.zapline, "mne_denoise"
    ),
    "iclabel": _of_library(
        "ICA, less the components that ICLabel calls artifacts",
        libraries.iclabel,
        "mne_icalabel",
        "picard",
    ),
    "autoreject": _of_library(
        "Repairs or rejects each trial, by Autoreject", libraries.autoreject, "autoreject"
    ),
    "prep": _of_library(
        "A robust reference and interpolated bad channels, by PyPREP", libraries.prep, "pyprep"
    ),
}

CLEANERS: Mapping[str, Cleaner] = {
    name: replace(cleaner, origin="built-in", identity=name)
    for name, cleaner in (BASELINES | _OF_LIBRARIES).items()
}
