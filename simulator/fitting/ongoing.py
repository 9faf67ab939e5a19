"""Fitting all ongoing activity: the background, how it wanders, and the rhythms within it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.simulator.background.rest_spectra import RestSpectra
from eegtwin.simulator.components.brain.rhythm import Rhythm
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.fitting.background.blocks import Blocks, block_spectra
from eegtwin.simulator.fitting.background.calibration import calibrated
from eegtwin.simulator.fitting.background.modulation import fit_fluctuations, steady_log_powers
from eegtwin.simulator.fitting.background.sources import find_sources
from eegtwin.simulator.fitting.background.spectra import typical_spectrum
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rhythms.fitting import FittedRhythm, fit_rhythms
from eegtwin.simulator.fitting.rhythms.settings import rhythm_settings
from eegtwin.simulator.fitting.rhythms.time_courses import Knots
from eegtwin.simulator.population.population import Population

_NODES = np.concatenate(
    [
        [0.125, 0.25, 0.5, 0.75],
        np.arange(1, 15, 0.5),
        np.arange(15, 32),
        np.arange(32, 80, 3),
        80 * 1.15 ** np.arange(40),
    ]
)


def nodes_for(sfreq: float) -> np.ndarray:
    """The frequencies at which a fitted spectrum is stated, up to half the rate."""
    return np.append(_NODES[0.97 * sfreq / 2 > _NODES], sfreq / 2)


def fit_ongoing(
    observed: Observed,
    knots: Knots | None,
    recordings: Sequence[str],
    source: Path,
    prior: Population | None = None,
) -> tuple[RestSpectra, Rhythm | None, float]:
    """The background, and the rhythm that follows it once it is stored in the file ``source``.

    ``recordings`` names the runs. Without ``knots``, or where the rate is too low, there is no
    rhythm. The number is the share of its class effect that comes from the ``prior``.
    """
    on_channels = block_spectra(observed)
    sources = find_sources(on_channels)
    unmixed = observed.mixed(sources.filters)
    spectrum = typical_spectrum(unmixed, nodes_for(observed.sfreq))
    blocks = block_spectra(unmixed)
    real, rhythms = blocks.log_powers(), list[FittedRhythm]()
    if knots is not None:
        rhythms, change, borrowed = fit_rhythms(unmixed, sources.patterns, spectrum, knots, prior)
        real -= _task_part(real, rhythms, blocks, unmixed, knots)
    steady = steady_log_powers(spectrum, unmixed, blocks.seconds)
    fluctuations = fit_fluctuations(sources, blocks, real, steady, recordings)
    fluctuations = calibrated(fluctuations, spectrum, on_channels, observed)

    rest = _without(rhythms, spectrum).mixed(sources.patterns)
    background = RestSpectra(observed.channels, rest, rest, fluctuations)
    if knots is None or not rhythms:
        return background, None, 0.0
    rhythm = rhythm_settings(rhythms, change, fluctuations, observed, knots, source)
    return background, rhythm, borrowed


def _task_part(
    powers: np.ndarray, rhythms: list[FittedRhythm], blocks: Blocks, sources: Observed, knots: Knots
) -> np.ndarray:
    """The part of (blocks, sources, bands) log powers that the rhythms' courses explain."""
    expected = np.zeros((len(powers), len(rhythms)))
    within = np.linspace(0.2, 0.8, 4) * blocks.seconds
    places = zip(blocks.runs, blocks.segments, blocks.starts, strict=True)
    for block, (number, segment, start) in enumerate(places):
        run = sources.runs[number]
        times = (start - run.onsets[:, None]) / sources.sfreq + within
        is_near = (times[:, -1] > knots.times[0]) & (times[:, 0] < knots.times[-1])
        for cue in np.flatnonzero(is_near & (run.segments == segment)):
            row = sources.classes.index(run.labels[cue])
            expected[block] += [
                np.interp(times[cue], knots.times, each.courses[row], 0, 0).mean()
                for each in rhythms
            ]
    expected -= expected.mean(axis=0)
    part = np.zeros_like(powers)
    owners = np.array([rhythm.candidate.source for rhythm in rhythms])
    for source in set(owners):
        own = expected[:, owners == source]
        part[:, source] = own @ np.linalg.lstsq(own, powers[:, source])[0].clip(0, 1)
    return part


def _without(rhythms: list[FittedRhythm], spectrum: CrossSpectrum) -> CrossSpectrum:
    """Each rhythm's source turned down by its share, which keeps the matrices semi-definite."""
    nodes, count = spectrum.power.shape
    left, mixing = np.ones((nodes, count)), np.tile(np.eye(count), (nodes, 1, 1))
    for rhythm in rhythms:
        source = rhythm.candidate.source
        before = np.sqrt(left[:, source])
        left[:, source] = np.maximum(left[:, source] - rhythm.shares(spectrum), 0.01)
        mixing[:, :, source] -= np.outer(before - np.sqrt(left[:, source]), rhythm.candidate.reach)
    return CrossSpectrum(spectrum.frequencies, mixing @ spectrum.matrices @ mixing.swapaxes(1, 2))
