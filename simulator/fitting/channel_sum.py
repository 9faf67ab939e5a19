"""A weighted sum of channels, in which events are looked for."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfiltfilt

from eegtwin.simulator.fitting.observed import Observed


def filtered(data: np.ndarray, sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    """The last axis without what lies below ``low`` and above ``high`` Hz, with no delay."""
    for edge, kind in ((low, "highpass"), (high, "lowpass")):
        if edge is not None and edge < sfreq / 2:
            sections = butter(3, edge, kind, fs=sfreq, output="sos").astype(data.dtype)
            padding = min(round(sfreq / edge), data.shape[-1] - 1)
            data = sosfiltfilt(sections, data, padtype="even", padlen=padding)
    return data


@dataclass(frozen=True, eq=False)
class ChannelSum:
    """One weighted sum of channels, with all segments laid end to end."""

    observed: Observed
    weights: np.ndarray

    def band(self, low: float | None = None, high: float | None = None) -> np.ndarray:
        """(samples,), each segment filtered on its own and less its median."""
        parts = [self.weights @ run.data for run in self.observed.runs]
        parts = [part - np.median(part, axis=1, keepdims=True) for part in parts]
        return np.concatenate([filtered(p, self.observed.sfreq, low, high).ravel() for p in parts])

    def around(self, samples: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(samples, offsets) indices kept within each sample's segment, and which were within."""
        lengths = [run.data.shape[2] for run in self.observed.runs for _ in run.data]
        edges = np.cumsum([0, *lengths])
        segment = np.searchsorted(edges, samples, side="right")[:, None]
        wanted = samples[:, None] + offsets
        kept = np.clip(wanted, edges[segment - 1], edges[segment] - 1)
        return kept, kept == wanted
