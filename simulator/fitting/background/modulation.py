"""Fitting how the power of each source wanders, and changes between recordings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.background.fluctuations import Fluctuations
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.dsp.noise import cross_spectral_noise
from eegtwin.simulator.fitting.background.blocks import Blocks, block_spectra
from eegtwin.simulator.fitting.background.envelopes import envelope_table, simulated_wander
from eegtwin.simulator.fitting.background.sources import Sources
from eegtwin.simulator.fitting.observed import Observed

_FACTORS = 16
_STEADY_BLOCKS = 200
_EXPONENTS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
_LAGS = (1, 2, 3, 4)


def fit_fluctuations(
    sources: Sources,
    blocks: Blocks,
    real: np.ndarray,
    steady: np.ndarray,
    recordings: Sequence[str],
) -> Fluctuations:
    """From (blocks, sources, bands) log powers: the ``real`` ones, and those of ``steady`` noise.

    Even steady noise varies from block to block. Its cumulants are taken from the real ones, and
    the envelopes have to explain what is left.
    """
    means = np.array([real[blocks.runs == run].mean(axis=0) for run in range(len(recordings))])
    centred, calm = real - means[blocks.runs], steady - steady.mean(axis=0)
    # All sources have much the same variance by chance, and the mean over them is less noisy.
    by_chance = (calm.var(axis=0) + calm.var(axis=0).mean(axis=0)) / 2
    variance = np.maximum(centred.var(axis=0) - by_chance, 0)
    cumulant = np.mean(centred**3, axis=0) - np.mean(calm**3, axis=(0, 1))

    exponent = _exponent(centred, variance, blocks)
    spread, tail, added = envelope_table(exponent, blocks.seconds).explain(
        variance, cumulant, centred.max(axis=0)
    )
    loadings, source_loadings = _loadings(centred, variance / (variance + by_chance))
    halves = np.array([half.mean(axis=0) for half in np.array_split(real, 2)])
    change, change_shares = _change((means if len(means) > 1 else halves) / 2)
    return Fluctuations(
        patterns=sources.patterns,
        filters=sources.filters,
        edges=blocks.edges(),
        spread=spread,
        tail=tail,
        loadings=loadings,
        source_loadings=source_loadings,
        exponent=np.array(exponent),
        recordings=tuple(recordings),
        levels=(means - steady.mean(axis=0) - added) / 2,
        change=change,
        change_shares=change_shares,
    )


def steady_log_powers(spectrum: CrossSpectrum, like: Observed, seconds: float) -> np.ndarray:
    """What the log powers of blocks would be if the sources were steady Gaussian noise."""
    length = round(seconds * like.sfreq)
    noise = cross_spectral_noise(spectrum, like.sfreq, RandomStreams(("steady",)))
    pieces = noise.read(0, _STEADY_BLOCKS * length).reshape(-1, _STEADY_BLOCKS, length)
    run = replace(like.runs[0], data=pieces.swapaxes(0, 1))
    return block_spectra(replace(like, runs=(run,))).log_powers()


def _exponent(centred: np.ndarray, variance: np.ndarray, blocks: Blocks) -> float:
    """The power law under which nearby blocks are as alike as they were seen to be."""
    weights = 1 / np.maximum(centred.var(axis=0), 1e-12)
    total = max(np.sum(weights * variance), 1e-12)
    seen = np.mean([np.sum(weights * _lagged(centred, lag)) / total for lag in _LAGS])

    def misfit(exponent: float) -> float:
        means = simulated_wander(exponent, blocks.seconds).mean(axis=2).T
        return abs(np.mean([_lagged(means, lag).mean() for lag in _LAGS]) / means.var() - seen)

    return min(_EXPONENTS, key=misfit)


def _lagged(centred: np.ndarray, lag: int) -> np.ndarray:
    return np.sum(centred[lag:] * centred[:-lag], axis=0) / max(len(centred) - lag, 1)


def _loadings(centred: np.ndarray, reliability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A factor analysis of the ranks. ``reliability`` is each envelope's share of the variance."""
    n_blocks, n_sources, n_bands = centred.shape
    scores = ndtri((centred.argsort(axis=0).argsort(axis=0) + 0.5) / n_blocks).reshape(n_blocks, -1)
    correlation = np.corrcoef(scores.T) - np.diag(1 - reliability.ravel())
    values, vectors = np.linalg.eigh(correlation)
    loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, : -_FACTORS - 1 : -1]

    left = (correlation - loadings @ loadings.T).reshape(n_sources, n_bands, n_sources, n_bands)
    values, vectors = np.linalg.eigh(np.einsum("kakb->kab", left))
    own = vectors[..., -1:] * np.sqrt(np.maximum(values[:, -1], 0))[:, None, None]
    joined = np.concatenate([loadings.reshape(n_sources, n_bands, -1), own], axis=2)
    size = np.maximum(np.sum(joined**2, axis=2), reliability)
    joined /= np.sqrt(np.maximum(size, 1e-12))[..., None]
    return joined[..., :-1], joined[..., -1]


def _change(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far a new recording's levels lie from the mean of these, and how they move together."""
    count, n_sources, n_bands = levels.shape
    centred = levels - levels.mean(axis=0)
    own = centred.var(axis=0, ddof=1)
    # One difference says little of its own size, so its source and its band have a say.
    variance = (own + own.mean(axis=0) + own.mean(axis=1, keepdims=True)) / 3
    scores = centred / np.sqrt(np.maximum(variance, 1e-12))
    total = max(np.mean(scores**2), 1e-12)
    within = (np.mean(scores.sum(axis=2) ** 2) / n_bands - total) / max(n_bands - 1, 1) / total
    of_all = np.mean(scores.sum(axis=(1, 2)) ** 2 - np.sum(scores.sum(axis=2) ** 2, axis=1))
    across = of_all / max(n_sources * (n_sources - 1) * n_bands**2, 1) / total
    shares = np.diff([0, *np.sort(np.clip([min(across, within), within], 0, 1)), 1])
    return np.sqrt(variance * (1 + 1 / count)), shares
