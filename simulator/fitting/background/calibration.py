"""Correcting the sources' levels by synthesis, so that the channels get their usual power.

Outside the band in which they were found, sources are correlated and partly cancel on the scalp.
Envelopes of their own undo that, and also spread the strong slowest band into the next.
"""

from dataclasses import replace

import numpy as np

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.background.fluctuations import KNOT_RATE, Fluctuations
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.dsp.modulation import Modulation
from eegtwin.simulator.dsp.noise import cross_spectral_noise
from eegtwin.simulator.fitting.background.blocks import Blocks, block_spectra
from eegtwin.simulator.fitting.observed import Observed

_LEFT_ALONE = (3.0, 29.0)
_HIGHEST_SFREQ = 200.0
_BLOCKS = 300
_FEWEST_BLOCKS = 60
_ROUNDS = 2
_RIDGE = 0.5
_LARGEST_STEP = 0.5


def calibrated(
    fitted: Fluctuations, spectrum: CrossSpectrum, real: Blocks, like: Observed
) -> Fluctuations:
    """With levels that give each channel its mean log power in each run of the ``real`` blocks.

    ``spectrum`` is that of the sources. The bands from 3.5 to 29.5 Hz stay as they are.
    """
    powers = real.log_powers()
    wanted = np.array([powers[real.runs == run].mean(axis=0) for run in range(len(like.runs))])
    lows, highs = fitted.edges[:-1], fitted.edges[1:]
    bands = np.flatnonzero((lows < _LEFT_ALONE[0]) | (lows > _LEFT_ALONE[1]))
    covariances = {band: spectrum.covariance(lows[band], highs[band]) for band in bands}
    for number in range(_ROUNDS):
        random = RandomStreams(("calibration", number))
        misses = wanted - _synthetic_powers(fitted, spectrum, like, real.seconds, random)
        levels = fitted.levels.copy()
        for level, miss in zip(levels, misses, strict=True):
            for band, covariance in covariances.items():
                patterns = fitted.patterns * np.exp(level[:, band])
                level[:, band] += _step(patterns, covariance, miss[:, band])
        fitted = replace(fitted, levels=levels)
    return fitted


def _step(patterns: np.ndarray, covariance: np.ndarray, miss: np.ndarray) -> np.ndarray:
    """A damped Newton step of the sources' log amplitudes that adds ``miss`` to the log powers."""
    shares = patterns * (patterns @ covariance)
    alive = shares.sum(axis=1) > 0
    if not alive.any():
        return np.zeros(patterns.shape[1])
    slopes, miss = 2 * shares[alive] / shares[alive].sum(axis=1, keepdims=True), miss[alive]
    gram = slopes @ slopes.T + _RIDGE * np.eye(len(slopes))
    step = miss.mean() / 2 + slopes.T @ np.linalg.solve(gram, miss - miss.mean())
    return step.clip(-_LARGEST_STEP, _LARGEST_STEP)


def _synthetic_powers(
    fitted: Fluctuations,
    spectrum: CrossSpectrum,
    like: Observed,
    seconds: float,
    random: RandomStreams,
) -> np.ndarray:
    """(runs, channels, bands) mean log powers of one noise that takes each run's levels in turn."""
    n_runs, n_sources, n_bands = fitted.levels.shape
    sfreq, count = min(like.sfreq, _HIGHEST_SFREQ), max(_BLOCKS // n_runs, _FEWEST_BLOCKS)
    length = round(seconds * sfreq)
    knots = round(count * length / sfreq * KNOT_RATE)
    wander = fitted.wander(random.child("wander"))(np.arange(knots) / KNOT_RATE)
    # Its mean over so short a time would be taken for an error of the levels.
    wander -= wander.mean(axis=2, keepdims=True)

    def gains(times: np.ndarray) -> np.ndarray:
        runs, places = np.divmod(np.rint(times * KNOT_RATE).astype(int), knots)
        level = fitted.levels[runs.clip(0, n_runs - 1)].transpose(1, 2, 0)
        return np.exp(level + fitted.spread[..., None] * wander[..., places])

    same = np.eye(n_sources, dtype=np.float32)
    modulation = Modulation(same, np.array([same] * n_bands), fitted.edges, gains)
    noise = cross_spectral_noise(spectrum, sfreq, random.child("noise"), modulation)
    data = fitted.patterns.astype(np.float32) @ noise.read(0, n_runs * count * length)
    run = replace(like.runs[0], data=data.reshape(len(data), -1, length).swapaxes(0, 1))
    powers = block_spectra(replace(like, runs=(run,), sfreq=sfreq)).log_powers()
    return powers.reshape(n_runs, count, *powers.shape[1:]).mean(axis=1)
