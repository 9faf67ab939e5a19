"""How the power of a background's sources wanders, band by band, and changes between recordings.

The log amplitude of source k in band b is

    level[k, b] + spread[k, b] · with_tail(z[k, b](t), tail[k, b])

Each z is Gaussian with unit variance and a power-law spectrum. It is a sum of factors that all
sources share, one that the bands of a source share, and a part of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Self

import h5netcdf
import numpy as np

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.dsp.noise import KNOTS_PER_WIDTH, slow_noise

if TYPE_CHECKING:
    import xarray as xr

KNOT_RATE = 4.0
"""Envelopes are straight lines between this many knots a second."""

# Anything slower is part of a recording's level.
_SLOWEST = 1 / 120
_FASTEST = 1.2
_KNEE = 1.0
_MEAN_PAST_KNEE = 0.08332
_LARGEST_Z = 3.2

_STORED = {
    "patterns": (("channel", "source"), "scalp pattern of each independent source"),
    "filters": (("source", "channel"), "weights that give each source from the channels"),
    "edges": (("edge",), "edges of the bands, in Hz"),
    "spread": (("source", "band"), "standard deviation of the log amplitude below the knee"),
    "tail": (("source", "band"), "how much steeper the log amplitude rises in bursts"),
    "loadings": (("source", "band", "factor"), "correlation with each factor of all sources"),
    "source_loadings": (("source", "band"), "correlation with the source's own factor"),
    "exponent": ((), "the wander has a spectrum of 1 / f to this power"),
    "levels": (("recording", "source", "band"), "log amplitude in each fitted recording"),
    "change": (("source", "band"), "standard deviation of the level in a new recording"),
    "change_shares": (("scope",), "shares of its variance: all sources, one source, one band"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Fluctuations:
    """``recordings`` names the rows of ``levels``. `_STORED` says what the other arrays are."""

    patterns: np.ndarray
    filters: np.ndarray
    edges: np.ndarray
    spread: np.ndarray
    tail: np.ndarray
    loadings: np.ndarray
    source_loadings: np.ndarray
    exponent: np.ndarray
    recordings: tuple[str, ...]
    levels: np.ndarray
    change: np.ndarray
    change_shares: np.ndarray

    def level(self, recording: str, change: float, random: RandomStreams) -> np.ndarray:
        """(sources, bands) log amplitudes: a fitted recording's own, or else newly drawn ones.

        ``change`` multiplies their distance from the mean of the fitted recordings.
        """
        usual = self.levels.mean(axis=0)
        if recording in self.recordings:
            return usual + change * (self.levels[self.recordings.index(recording)] - usual)
        return usual + self.departure(change, random.generator("level"))

    def departure(self, change: float, generator: np.random.Generator) -> np.ndarray:
        """(sources, bands) a new draw of ``change`` times what the levels move by."""
        shapes = (1, 1), (len(self.change), 1), self.change.shape
        normal = sum(
            np.sqrt(share) * generator.standard_normal(shape)
            for share, shape in zip(self.change_shares, shapes, strict=True)
        )
        return change * self.change * normal

    def wander(self, random: RandomStreams) -> Callable[[np.ndarray], np.ndarray]:
        """with_tail(z) as a function from rising times to (sources, bands, samples)."""
        noise = power_law_noise(self._n_noises, float(self.exponent), random)
        return lambda times: with_tail(self._mixed(noise(times)), self.tail[..., None])

    def in_trials(
        self, count: int, seconds: float, factor: float, generator: np.random.Generator
    ) -> np.ndarray:
        """(count, sources, bands) log RMS of ``factor`` times the wander, in trials so long."""
        frequencies = np.linspace(_SLOWEST, _FASTEST, 400)
        weights = frequencies ** -float(self.exponent)
        kept = np.average(np.sinc(frequencies * seconds) ** 2, weights=weights)
        spread, tail = factor * self.spread[..., None], self.tail[..., None]
        means = kept**0.5 * self._mixed(generator.standard_normal((self._n_noises, count)))
        # What the mean does not keep still adds to the power: Gauss and Hermite's three points.
        powers = sum(
            weight * np.exp(2 * spread * with_tail(means + point * (3 - 3 * kept) ** 0.5, tail))
            for point, weight in ((-1, 1 / 6), (0, 2 / 3), (1, 1 / 6))
        )
        return np.moveaxis(np.log(powers) / 2, 2, 0)

    @property
    def _n_noises(self) -> int:
        n_sources, n_bands, n_factors = self.loadings.shape
        return n_factors + n_sources * (1 + n_bands)

    def _mixed(self, noises: np.ndarray) -> np.ndarray:
        """The (sources, bands, samples) z of independent noises."""
        n_sources, _, n_factors = self.loadings.shape
        factors, of_sources, own = np.split(noises, [n_factors, n_factors + n_sources])
        shared = np.sum(self.loadings**2, axis=2) + self.source_loadings**2
        normal = self.loadings @ factors
        normal += self.source_loadings[..., None] * of_sources[:, None]
        normal += np.sqrt(np.maximum(1 - shared, 0))[..., None] * own.reshape(normal.shape)
        return normal

    def correlation(self, sources: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """(n, n) correlations of the z of n sources, each in one band."""
        shared, own = self.loadings[sources, bands], self.source_loadings[sources, bands]
        same_source = sources[:, None] == sources
        correlation = shared @ shared.T + np.outer(own, own) * same_source
        return np.where(same_source & (bands[:, None] == bands), 1.0, correlation)

    def to_xarray(self) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(
            {
                name: (dims, np.asarray(getattr(self, name), np.float32), {"about": about})
                for name, (dims, about) in _STORED.items()
            },
            coords={"recording": list(self.recordings)},
        )

    @classmethod
    def read(cls, file: h5netcdf.File) -> Self:
        arrays = {f.name: file[f.name][...] for f in fields(cls) if f.name in _STORED}
        return cls(recordings=tuple(map(str, file["recording"][:])), **arrays)


def with_tail(normal: np.ndarray, tail: np.ndarray | float) -> np.ndarray:
    """z + tail · max(z - 1, 0), less its mean. Real power has bursts, but nothing like holes."""
    normal = normal.clip(-_LARGEST_Z, _LARGEST_Z)
    return normal + tail * (np.maximum(normal - _KNEE, 0) - _MEAN_PAST_KNEE)


def power_law_noise(
    rows: int, exponent: float, random: RandomStreams
) -> Callable[[np.ndarray], np.ndarray]:
    """Independent noises of unit variance with a spectrum of 1 / f ** ``exponent``."""
    width = KNOT_RATE / KNOTS_PER_WIDTH

    def shape(widths: np.ndarray) -> np.ndarray:
        frequencies = widths * width
        inside = (frequencies >= _SLOWEST) & (frequencies <= _FASTEST)
        return inside * np.maximum(frequencies, _SLOWEST) ** -exponent

    return slow_noise(rows, shape, width, random)
