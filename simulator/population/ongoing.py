"""A virtual person's background: one donor's sources, carried part of the way to another's."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.background.fluctuations import Fluctuations
from eegtwin.simulator.background.rest_spectra import RestSpectra
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.population.population import (
    COHERENCY_EDGES,
    Backgrounds,
    Population,
    local_level,
)

_MIXED_BAND = (4, 32)
_MIXING_ANGLES = np.radians((20, 45))
_LOADING = 1e-3
_SOURCE_JITTER = 0.1  # of each source's log amplitude
_FREQUENCY_JITTER = 0.04  # of the log of all frequencies, which moves the alpha peak


class Ongoing(NamedTuple):
    """One row of `Backgrounds`, changed into a new person's."""

    population: Population
    sources: Backgrounds

    @property
    def level(self) -> float:
        patterns, power = self.sources.patterns[0], np.exp(self.sources.log_power[0])
        return local_level(self.population.channels, self.population.frequencies, patterns, power)

    def with_sources(self, patterns: np.ndarray, log_power: np.ndarray) -> "Ongoing":
        """With these (channels, n) patterns and (frequencies, n) spectra among its sources.

        Each takes the place of the source that it is most made of, which keeps the rank.
        """
        own = self.sources.rows([0])
        usual, free = np.median(own.spread[0], axis=0), np.ones(own.patterns.shape[2], bool)
        for pattern, power in zip(patterns.T, log_power.T, strict=True):
            sizes = np.exp(own.log_power[0, _band(self.population)].mean(axis=0) / 2)
            # A constant is the reference's, which no cap will record.
            basis = own.patterns[0] - own.patterns[0].mean(axis=0)
            shares = np.linalg.lstsq(basis * sizes, pattern - pattern.mean(), rcond=1e-4)[0]
            slot = np.argmax(np.abs(shares) * free)
            free[slot] = False
            own.patterns[0, :, slot], own.log_power[0, :, slot] = pattern, power
            own.coherency_root[0, :, slot, :] = own.coherency_root[0, :, :, slot] = 0
            own.coherency_root[0, :, slot, slot] = 1
            own.spread[0, slot], own.eyes_closed[0, :, slot] = usual, 0
            own.tail[0, slot] = own.level[0, slot] = 0
        return self._replace(sources=own)

    def spectra(self, gain: float) -> RestSpectra:
        """On the population's electrodes, ``gain`` times as large."""
        population, own = self.population, self.sources
        patterns, root = own.patterns[0], _unpacked(own.coherency_root[0])
        coherency = (root @ root.conj().mT)[_ranges(population)]

        def state(log_power: np.ndarray) -> CrossSpectrum:
            sizes = gain * np.exp(log_power / 2)
            of_sources = coherency * (sizes[:, :, None] * sizes[:, None])
            return CrossSpectrum(population.frequencies, of_sources).mixed(patterns)

        fluctuations = Fluctuations(
            patterns=patterns,
            filters=np.linalg.pinv(patterns),
            edges=population.edges,
            spread=own.spread[0],
            tail=own.tail[0],
            loadings=own.loadings[0],
            source_loadings=own.source_loadings[0],
            exponent=own.exponent[0],
            recordings=(),
            levels=own.level,
            change=own.change[0],
            change_shares=own.change_shares[0],
        )
        eyes_open, closed = own.log_power[0], own.log_power[0] + own.eyes_closed[0]
        return RestSpectra(population.channels, state(eyes_open), state(closed), fluctuations)


def draw_ongoing(population: Population, spread: float, random: RandomStreams) -> Ongoing:
    """Whose covariance and spectrum lie at m + spread · (cos θ (a - m) + sin θ (b - m)).

    a and b are two donors, each perhaps mirrored, and m is the mean of all, in the tangent space
    of the covariances and in log power. Unlike a blend, that keeps the variance between people.
    """
    draws, model = random.generator("donors"), _between_people(population)
    first, second = draws.permutation(len(population.donors))[:2]
    flips = draws.integers(2, size=2) * (population.mirror is not None)
    angle = draws.uniform(*_MIXING_ANGLES)
    own = _with_closed_eyes(population).rows([first])
    patterns = own.patterns[0][population.mirror] if flips[0] else own.patterns[0]

    def moved(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        a, b = values[flips[0], first], values[flips[1], second]
        return a, spread * (np.cos(angle) * a + np.sin(angle) * b)

    before, after = moved(model.covariances)
    transport = _of_matrix(np.exp, after / 2) @ _of_matrix(np.exp, -before / 2)
    patterns = model.root @ transport @ np.linalg.solve(model.root, patterns)

    frequencies = population.frequencies
    warped = frequencies * np.exp(spread * _FREQUENCY_JITTER * draws.standard_normal())
    log_power, closed = (
        np.array([np.interp(warped, frequencies, source) for source in each[0].T]).T
        for each in (own.log_power, own.eyes_closed)
    )
    log_power += 2 * spread * _SOURCE_JITTER * draws.standard_normal(patterns.shape[1])
    # Moving the patterns has changed the spectrum too.
    present = _log_spectrum(population, patterns, log_power, own.coherency_root[0])
    wanted = np.interp(warped, frequencies, model.spectrum + moved(model.spectra)[1])
    log_power += (wanted - present)[:, None]
    found = replace(
        own, patterns=patterns[None], log_power=log_power[None], eyes_closed=closed[None]
    )
    return Ongoing(population, found)


class _BetweenPeople(NamedTuple):
    """``root`` is that of the mean covariance, and ``spectrum`` the mean log spectrum.

    The others depart from those, and are (as is and mirrored, donors, ...).
    """

    root: np.ndarray
    covariances: np.ndarray
    spectra: np.ndarray
    spectrum: np.ndarray


@lru_cache(maxsize=4)
def _between_people(population: Population) -> _BetweenPeople:
    own = population.backgrounds
    band = _band(population)
    # Each frequency counts alike, or the lowest would decide.
    power = np.exp(own.log_power)
    rows = zip(own.patterns, own.log_power, own.coherency_root, strict=True)
    spectra = np.array([_log_spectrum(population, *row) for row in rows])
    variances = np.mean((power / np.exp(spectra)[..., None])[:, band], axis=1)
    covariances = (own.patterns * variances[:, None]) @ own.patterns.mT
    size = len(population.channels)
    covariances += (
        _LOADING
        * np.median(np.einsum("dcc->dc", covariances), axis=1)[:, None, None]
        / size
        * np.eye(size)
    )
    order = np.arange(size) if population.mirror is None else population.mirror
    both = np.array([covariances, covariances[:, order][:, :, order]])
    root = _of_matrix(np.exp, _of_matrix(np.log, both).mean(axis=(0, 1)) / 2)
    whitening = np.linalg.inv(root)
    tangent = _of_matrix(np.log, whitening @ both @ whitening)
    return _BetweenPeople(
        root, tangent, np.array([spectra - spectra.mean(axis=0)] * 2), spectra.mean(axis=0)
    )


@lru_cache(maxsize=4)
def _with_closed_eyes(population: Population) -> Backgrounds:
    """A donor who has no such recording gets the change of the others' most similar sources."""
    own = population.backgrounds.rows(np.arange(len(population.donors)))
    known = ~np.isnan(own.eyes_closed).any(axis=(1, 2))
    shapes = own.patterns - own.patterns.mean(axis=1, keepdims=True)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-12)
    for donor in np.flatnonzero(~known):
        likeness = (shapes[known].mT @ shapes[donor]) ** 8
        summed = np.sum(own.eyes_closed[known] @ likeness, axis=0)
        own.eyes_closed[donor] = summed / (likeness.sum(axis=(0, 1)) + 0.01)
    return own


def _log_spectrum(
    population: Population, patterns: np.ndarray, log_power: np.ndarray, packed: np.ndarray
) -> np.ndarray:
    """(frequencies,) the mean over channels. Slow activity partly cancels between the sources."""
    root = _unpacked(packed)
    coherency = (root @ root.conj().mT).real[_ranges(population)]
    mixed = (patterns - patterns.mean(axis=0)) * np.exp(log_power / 2)[:, None, :]
    return np.log(np.vecdot(mixed @ coherency, mixed) + np.finfo(float).tiny).mean(axis=1)


def _unpacked(packed: np.ndarray) -> np.ndarray:
    root = (packed + packed.mT + 1j * (packed - packed.mT)) / 2
    return root / np.maximum(np.linalg.norm(root, axis=-1, keepdims=True), 1e-6)


def _ranges(population: Population) -> np.ndarray:
    return np.searchsorted(COHERENCY_EDGES, population.frequencies, "right") - 1


def _band(population: Population) -> np.ndarray:
    return (population.frequencies >= _MIXED_BAND[0]) & (population.frequencies <= _MIXED_BAND[1])


def _of_matrix(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> np.ndarray:
    """The function of symmetric (..., n, n) matrices."""
    values, axes = np.linalg.eigh(matrices)
    return (axes * function(values)[..., None, :]) @ axes.mT
