"""Finding blinks in a recording, fitting them, and taking them out."""

import numpy as np
from scipy.signal import find_peaks
from scipy.stats import median_abs_deviation, skew

from eegtwin.simulator.components.artifacts.eyes import Blinks
from eegtwin.simulator.fitting.artifacts.templates import ChannelSum, fit_template
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rounding import log_spread, stated_patterns
from eegtwin.simulator.patterns import Pattern

_FOREHEAD = 0.075
_BLINK_BAND = (1.0, 10.0)
_SMALLEST_BLINK = 40e-6
_THRESHOLD = 5.0
_LOWER_THRESHOLD = 3.5
_SMALLER = 0.5
_SHORTEST_GAP = 0.25
_FEWEST = 3
_LEAST_SKEW = 1.0
_FLANK_SECONDS = 0.35
_LEAST_RETURN = 0.5
_FADING = 0.04
_KNOTS = np.r_[-0.35, -0.25, np.arange(-9, 10) / 50, 0.22, 0.26, 0.3, 0.36, 0.44, 0.55, 0.7]
_KNOTS = np.r_[_KNOTS, 0.9, 1.2, 1.6, 2, 2.5, 3.2]


def fit_blinks(observed: Observed) -> tuple[Blinks | None, Observed, np.ndarray]:
    """The blinks, the data without them, and their peaks in all segments laid end to end.

    Where a channel could have shown blinks but has too few to fit, the rate is 0.
    """
    trace = forehead_trace(observed)
    if trace is None:
        return None, observed, np.empty(0, int)
    peaks, heights = _blink_peaks(trace)
    if len(peaks) < _FEWEST:
        unused = Blinks(rate=0, pattern=_likely_pattern(trace))
        return unused, observed, peaks
    fit = fit_template(trace, peaks, heights / heights.mean(), _KNOTS)
    blinks = Blinks(
        **fit.stated(peaks),
        scatter=log_spread(fit.sizes, 1),
        duration_scatter=log_spread(fit.stretches, 0.5),
    )
    return blinks, fit.rest, peaks


def forehead_trace(observed: Observed) -> ChannelSum | None:
    """Where blinks point upward: on the forehead, or else in the most skewed EOG or EEG channel."""
    kinds = np.array(observed.channels.kinds)
    alive = np.any([np.ptp(run.data, axis=2).any(axis=0) for run in observed.runs], axis=0)
    usable = alive & np.isin(kinds, ("eeg", "eog"))
    eeg = usable & (kinds == "eeg")
    frontal = _frontal_channels(np.where(eeg[:, None], observed.channels.positions, np.nan))
    single = np.eye(len(kinds))
    if len(frontal):
        trace = ChannelSum(observed, single[frontal].mean(axis=0))
        # A bipolar pair may be wired either way round.
        upside_down = skew(trace.band(*_BLINK_BAND)) < -_LEAST_SKEW
        return ChannelSum(observed, -trace.weights) if upside_down else trace
    eog = usable & (kinds == "eog")
    candidates = single[eog if eog.any() else usable].astype(np.float32)
    if not len(candidates):
        return None
    skews = np.array([skew(ChannelSum(observed, each).band(*_BLINK_BAND)) for each in candidates])
    best = np.nan_to_num(np.abs(skews)).argmax()
    if abs(skews[best]) > _LEAST_SKEW:
        return ChannelSum(observed, np.sign(skews[best]) * candidates[best].astype(float))
    return ChannelSum(observed, candidates[best].astype(float)) if eog.any() else None


def _blink_peaks(trace: ChannelSum) -> tuple[np.ndarray, np.ndarray]:
    """Samples and heights of the peaks that fall again soon, which a step of the gaze does not."""
    sfreq = trace.observed.sfreq
    peaks = _tall_peaks(trace.band(*_BLINK_BAND), sfreq)
    smooth, flank = trace.band(high=_BLINK_BAND[1]), np.arange(round(_FLANK_SECONDS * sfreq))
    rise, fall = (
        smooth[peaks] - smooth[trace.around(peaks, side * flank)[0]].min(axis=1) for side in (-1, 1)
    )
    heights = np.maximum(rise, fall)
    kept = np.minimum(rise, fall) > _LEAST_RETURN * heights
    return peaks[kept], heights[kept]


def _likely_pattern(trace: ChannelSum) -> Pattern:
    """For blinks that a user may turn on: it fades with the distance from the eyes."""
    channels = trace.observed.channels
    nearest = np.flatnonzero(trace.weights)
    distance = np.linalg.norm(channels.positions[:, None] - channels.positions[nearest], axis=2)
    weights = np.nan_to_num(1 / (1 + (distance.min(axis=1) / _FADING) ** 2))
    weights *= np.isin(channels.kinds, ("eeg", "eog"))
    weights[nearest] = 1
    return stated_patterns(channels.names, 1e-6 * weights[None])[0][0]


def _frontal_channels(positions: np.ndarray) -> np.ndarray:
    """The indices of the channels nearest the eyes, or none if no channel is on the forehead."""
    front = np.where(positions[:, 2] > 0.01, np.nan_to_num(positions[:, 1]), 0)
    return np.flatnonzero(front > max(_FOREHEAD, front.max() - 0.006))


def _tall_peaks(forehead: np.ndarray, sfreq: float) -> np.ndarray:
    """Those that stand far out of the noise, and then their somewhat smaller like."""
    noise = median_abs_deviation(forehead, scale="normal")
    lowest, clear = (max(_SMALLEST_BLINK, each * noise) for each in (_LOWER_THRESHOLD, _THRESHOLD))
    peaks = find_peaks(forehead, height=lowest, distance=_SHORTEST_GAP * sfreq)[0]
    heights = forehead[peaks]
    is_clear = heights >= clear
    if is_clear.sum() > max(_FEWEST, len(peaks) / 2):
        clear = min(clear, _SMALLER * np.median(heights[is_clear]))
    return peaks[heights >= clear]
