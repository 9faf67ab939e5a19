"""Makes the sources within a noise wax and wane, each in each band with its own envelope."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import fft

from eegtwin.simulator.background.fluctuations import KNOT_RATE
from eegtwin.simulator.dsp.cross_spectrum import node_weights

# An envelope spreads a band by this many hertz to each side.
_SPREAD = 1.5


@dataclass(frozen=True, eq=False)
class Modulation:
    """y = x + Σ_b A (g_b(t) - 1) W_b x_b, where x_b is the band b of x.

    ``patterns`` A is (channels, sources), ``filters`` W is (bands, sources, channels), and
    ``gains`` g maps rising times to (sources, bands, samples).
    """

    patterns: np.ndarray
    filters: np.ndarray
    edges: np.ndarray
    gains: Callable[[np.ndarray], np.ndarray]

    def __call__(self, frame: np.ndarray, start: float, duration: float) -> None:
        """Change in place the (channels, bins) spectrum of the seconds from ``start`` on.

        Each band is multiplied at the lowest rate that holds it, so all cost as much as one.
        """
        n_knots = round(duration * KNOT_RATE) + 1
        excess = (self.gains(start + np.arange(n_knots) / KNOT_RATE) - 1).astype(np.float32)
        margin = round(_SPREAD * duration)
        original = frame[:, : round(self.edges[-1] * duration)].copy()
        for band, (low, high) in enumerate(pairwise(np.rint(self.edges * duration).astype(int))):
            inside = original[:, low:high]
            if not (width := inside.shape[1]):
                break
            size = fft.next_fast_len(width + 2 * margin)
            sources = np.zeros((self.patterns.shape[1], size), np.complex64)
            sources[:, margin : margin + width] = _mixed(self.filters[band], inside)
            courses = fft.ifft(sources, overwrite_x=True)
            courses *= excess[:, band] @ _between_knots(n_knots, size, high / duration)
            added = _mixed(self.patterns, fft.fft(courses, overwrite_x=True))
            first, last = max(low - margin, 1), min(low - margin + size, frame.shape[1] - 1)
            frame[:, first:last] += added[:, first - low + margin : last - low + margin]


def _mixed(weights: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """Real weights times complex rows, at half the cost of a complex product."""
    return (weights @ spectra.view(np.float32)).view(np.complex64)


@cache
def _between_knots(n_knots: int, size: int, highest: float) -> np.ndarray:
    """(knots, samples) weights for a band up to ``highest`` Hz, which no envelope may outpace."""
    weights = node_weights(np.linspace(0, size, n_knots), np.arange(size))
    if highest < _SPREAD:
        apart = (np.arange(n_knots)[:, None] - np.arange(n_knots)) / KNOT_RATE
        nearness = np.exp(-((apart * highest) ** 2))
        weights = nearness / nearness.sum(axis=0) @ weights
    return weights.astype(np.float32)
