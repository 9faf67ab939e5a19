"""Fitting muscle bursts, and scaling them down to the usual level."""

import numpy as np
from scipy import fft, linalg, ndimage
from scipy.signal.windows import hann
from scipy.stats import chi2

from eegtwin.simulator.components.artifacts.muscle import Muscle
from eegtwin.simulator.fitting.artifacts.templates import filtered
from eegtwin.simulator.fitting.observed import Observed, relative_to
from eegtwin.simulator.fitting.rounding import (
    log_spread,
    stated_knots,
    stated_patterns,
    stated_rate,
)

_FOUND_ABOVE = 30.0
_SCALED_ABOVE = 15.0
_NARROWEST_BAND = 10.0
_WIDEST_BAND = 60.0
_FILTERED_OUT = 3e-3
_BLOCK_SECONDS = 0.2
_LEAST_RATIO = 4.0
_FALSE_ALARMS = 1e-4
_FEWEST = 3
_MOST_GENERATORS = 12
_LEAST_EXCESS = 2.0
_SPECTRUM_KNOTS = 12


def fit_muscle(observed: Observed) -> tuple[Muscle | None, Observed]:
    """The bursts above 30 Hz, if there are any, and the data with them at the usual level."""
    sfreq, size = observed.sfreq, round(_BLOCK_SECONDS * observed.sfreq)
    too_short = min(run.data.shape[2] for run in observed.runs) < size
    if sfreq / 2 < _FOUND_ABOVE + _NARROWEST_BAND or too_short:
        return None, observed
    fast = [_blocks(filtered(run.data, sfreq, _FOUND_ABOVE, None), size) for run in observed.runs]
    if _was_filtered_out(observed, size):
        return None, observed
    tense = [_tense_blocks(blocks, sfreq) for blocks in fast]
    # A column of calm after each segment keeps its last burst from the next one's first.
    numbers, count = ndimage.label(
        np.concatenate([np.pad(t, ((0, 0), (0, 1))).ravel() for t in tense])
    )
    if count < _FEWEST or all(each.all() for each in tense):
        return None, observed
    filters, patterns = _generators(fast, tense)
    if not len(filters):
        return None, observed

    rest, excess, spectra = [], [], []
    for run, mask in zip(observed.runs, tense, strict=True):
        courses = filtered(filters @ run.data, sfreq, _SCALED_ABOVE, None)
        blocks = _blocks(courses, size)
        power = np.mean(blocks**2, axis=3)
        usual = np.maximum(power[~mask].mean(axis=0) if not mask.all() else power.min((0, 1)), 1e-6)
        ratio = np.where(mask[..., None], np.maximum(power / usual, 1), 1)
        rest.append(run.data - patterns @ (courses * (1 - _gains(ratio, size, courses.shape[2]))))
        excess.append(((ratio - 1) * usual)[mask])
        spectrum = np.abs(fft.rfft(blocks * hann(size, sym=False))) ** 2
        spectra.append(np.sum(spectrum[mask] * (1 - 1 / ratio[mask, :, None]), axis=(0, 1)))

    bursts = numbers[numbers > 0]
    lengths = np.bincount(bursts)[1:]
    powers = np.array([np.bincount(bursts, each)[1:] for each in np.vstack(excess).T]) / lengths
    rate, during = stated_rate(observed, _onsets(observed, tense, size))
    muscle = _stated(observed, patterns, powers, lengths * size / sfreq, np.sum(spectra, axis=0))
    return muscle.model_copy(update={"rate": rate, "rate_during": during}), observed.with_data(rest)


def _blocks(data: np.ndarray, size: int) -> np.ndarray:
    """(segments, blocks, channels, size) from (segments, channels, samples)."""
    whole = data[:, :, : data.shape[2] // size * size]
    return whole.reshape(*data.shape[:2], -1, size).swapaxes(1, 2)


def _power(blocks: np.ndarray) -> np.ndarray:
    return np.einsum("...t,...t->...", blocks, blocks, dtype=float) / blocks.shape[-1]


def _was_filtered_out(observed: Observed, size: int) -> bool:
    """Whether all that is left above 30 Hz is the skirt of the rhythms below."""
    blocks = _blocks(observed.runs[0].data, size)[:100, :500]
    power = np.abs(fft.rfft(np.diff(blocks.astype(float)) * hann(size - 1))) ** 2
    bins = fft.rfftfreq(size - 1, 1 / observed.sfreq)
    density = np.median(power, axis=(0, 1))
    above = density[:, np.abs(bins - _FOUND_ABOVE - _NARROWEST_BAND).argmin()]
    return bool(np.mean(above <= _FILTERED_OUT * density.max(axis=1)) > 0.5)


def _tense_blocks(fast: np.ndarray, sfreq: float) -> np.ndarray:
    """(segments, blocks): where some channel has far more power than steady noise would give."""
    power = _power(fast)
    usual = np.median(power, axis=(0, 1))
    ratio = relative_to(power, usual).max(axis=2)
    # A falling spectrum has about half the degrees of freedom of a flat one.
    freedom = min(sfreq / 2 - _FOUND_ABOVE, _WIDEST_BAND) * _BLOCK_SECONDS
    limit = max(_LEAST_RATIO, chi2.isf(_FALSE_ALARMS / len(usual), freedom) / chi2.median(freedom))
    # A burst lasts for as long as it stays above half the limit.
    along_time = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]
    return ndimage.binary_propagation(ratio > limit, along_time, ratio > limit / 2)


def _generators(fast: list[np.ndarray], tense: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """(generators, channels) filters and (channels, generators) patterns of what bursts add."""

    def covariance(masks: list[np.ndarray]) -> np.ndarray:
        chosen = np.concatenate([blocks[mask] for blocks, mask in zip(fast, masks, strict=True)])
        rows = chosen[:: 1 + len(chosen) // 2000].swapaxes(0, 1).reshape(chosen.shape[1], -1)
        rows = rows.astype(float)
        return rows @ rows.T / rows.shape[1]

    during, calm = covariance(tense), covariance([~mask for mask in tense])
    level = np.sqrt(np.diag(calm))
    inverse = relative_to(1, level)
    during, calm = (each * np.outer(inverse, inverse) for each in (during, calm))
    calm += 0.01 * np.eye(len(calm))
    ratios, filters = linalg.eigh(during, calm)
    filters = filters[:, ratios > _LEAST_EXCESS][:, ::-1][:, :_MOST_GENERATORS]
    # Patterns from the bursts' own covariance stay within the directions that were recorded.
    patterns = during @ filters / np.sum(filters * (during @ filters), axis=0)
    return (filters.T * inverse).astype(np.float32), (patterns * level[:, None]).astype(np.float32)


def _gains(ratio: np.ndarray, size: int, n_samples: int) -> np.ndarray:
    """(segments, generators, samples) factors that undo the blocks' ``ratio`` of power."""
    steps = (ratio**-0.5).astype(np.float32).swapaxes(1, 2)
    gains = steps[:, :, np.minimum(np.arange(n_samples) // size, steps.shape[2] - 1)]
    # Widened first, so that the smoothing does not let a strong burst's edges through.
    edge = size // 4 | 1
    return ndimage.uniform_filter1d(ndimage.minimum_filter1d(gains, edge), edge)


def _onsets(observed: Observed, tense: list[np.ndarray], size: int) -> np.ndarray:
    """Each burst's first sample, in all segments laid end to end."""
    onsets = []
    for run, mask, start in zip(observed.runs, tense, observed.run_edges[:-1], strict=True):
        segments, blocks = np.nonzero(np.diff(mask.astype(int), prepend=0) > 0)
        onsets.append(start + segments * run.data.shape[2] + blocks * size)
    return np.concatenate(onsets)


def _stated(
    observed: Observed,
    patterns: np.ndarray,
    powers: np.ndarray,
    seconds: np.ndarray,
    spectrum: np.ndarray,
) -> Muscle:
    """``powers`` is (generators, bursts), in units of each generator's usual power."""
    sizes = np.sqrt(powers.sum(axis=0)) + 1e-6
    shares = powers / sizes**2
    typical = shares.mean(axis=1, keepdims=True)
    weights = patterns.T * np.sqrt(typical) * sizes.mean()
    tables, amplitude = stated_patterns(observed.channels.names, weights)
    bins = np.linspace(0, observed.sfreq / 2, len(spectrum))
    knots = np.r_[5, np.geomspace(10, bins[-1], _SPECTRUM_KNOTS - 1)].round()
    density = np.r_[0, np.interp(knots[1:], bins, spectrum / spectrum.max())]
    return Muscle(
        amplitude_uv=amplitude,
        scatter=log_spread(sizes, 1),
        unevenness=round(log_spread(shares / np.maximum(typical, 1e-9), 2) / 2, 2),
        duration=round(min(float(seconds.mean()), 60), 2),
        duration_scatter=log_spread(seconds, 1.2),
        spectrum=stated_knots(knots, density),
        patterns={f"generator_{number}": table for number, table in enumerate(tables, 1)},
    )
