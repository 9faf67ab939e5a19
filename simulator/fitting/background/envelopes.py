"""What an envelope does to the log power of a block, and which envelope explains a measurement."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.background.fluctuations import KNOT_RATE, power_law_noise, with_tail

_SPREADS = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.3])
_TAILS = np.array([-0.6, -0.3, 0, 0.4, 0.8, 1.4, 2.2, 3.2, 4.5])
_SAMPLES = 4096
_ROWS = 8
_PAST_HIGHEST = 1.5


@dataclass(frozen=True, eq=False)
class EnvelopeTable:
    """The mean, variance and third cumulant that an envelope adds, each (tails, spreads)."""

    mean: np.ndarray
    variance: np.ndarray
    cumulant: np.ndarray

    def spread(self, variance: float, tail: float) -> float:
        """The spread that adds this ``variance``."""
        row = np.abs(_TAILS - tail).argmin()
        return float(np.interp(np.sqrt(max(variance, 0)), np.sqrt(self.variance[row]), _SPREADS))

    def explain(
        self, variance: np.ndarray, cumulant: np.ndarray, highest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The spreads and tails that add this much, and the mean that they add as well.

        A tail may not raise the log power much past the ``highest`` that was seen.
        """
        size = np.sqrt(variance)
        spreads, means, cumulants = np.empty((3, len(_TAILS), *size.shape))
        for row in range(len(_TAILS)):
            spreads[row] = np.interp(size, np.sqrt(self.variance[row]), _SPREADS)
            means[row] = np.interp(spreads[row], _SPREADS, self.mean[row])
            roots = np.interp(spreads[row], _SPREADS, np.cbrt(self.cumulant[row]))
            cumulants[row] = roots**3
        tails = _TAILS.reshape(-1, *[1] * size.ndim)
        peaks = 2 * spreads * with_tail(np.array(np.inf), tails) - means
        is_wild = (tails > 0) & (peaks > highest + _PAST_HIGHEST)
        best = np.where(is_wild, np.inf, np.abs(cumulants - cumulant)).argmin(axis=0)
        return best.choose(spreads), _TAILS[best], best.choose(means)


@lru_cache(maxsize=16)
def envelope_table(exponent: float, seconds: float) -> EnvelopeTable:
    """For blocks of so many ``seconds``, from one long simulated envelope."""
    normal = simulated_wander(exponent, seconds)
    added = np.array(
        [
            [np.log(np.exp(2 * spread * skewed).mean(axis=2)).ravel() for spread in _SPREADS]
            for skewed in (with_tail(normal, tail) for tail in _TAILS)
        ]
    )
    mean = added.mean(axis=2)
    centred = added - mean[..., None]
    return EnvelopeTable(mean, np.mean(centred**2, axis=2), np.mean(centred**2 * centred, axis=2))


def simulated_wander(exponent: float, seconds: float) -> np.ndarray:
    """(rows, blocks, samples) of the Gaussian noise behind an envelope, between its knots."""
    # A block's tapers leave about three quarters of it.
    length = max(round(0.8 * seconds * KNOT_RATE), 1)
    times = (np.arange(_SAMPLES // length * length) + 0.25) / KNOT_RATE
    noise = power_law_noise(_ROWS, exponent, RandomStreams(("envelope table",)))
    return noise(times).reshape(_ROWS, -1, length)
