"""Fitting eye movements: the steps that stand out in the channels by the eyes."""

import numpy as np
from scipy.signal import find_peaks
from scipy.stats import median_abs_deviation

from eegtwin.simulator.components.artifacts.eyes import EyeMovements
from eegtwin.simulator.fitting.artifacts.blinks import forehead_trace
from eegtwin.simulator.fitting.artifacts.templates import ChannelSum, fit_template
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rounding import log_spread

_SMOOTH_BELOW = 6.0
_HALF_STEP_SECONDS = 0.07
_THRESHOLD = 4.5
_SMALLEST_STEP = 15e-6
_SHORTEST_GAP = 0.3
_FEWEST = 4
_BY_THE_EYES = 0.03
_KNOTS = np.r_[-0.3, -0.15, np.arange(-4, 5) / 50, 0.12, 0.18, 0.26, 0.36, 0.5, 0.7, 1, 1.4, 2, 2.8]


def fit_eye_movements(
    observed: Observed, blinks: np.ndarray
) -> tuple[list[EyeMovements], Observed]:
    """Sideways and then vertical steps, where there are any, and the data without them.

    ``blinks`` are the samples, in all segments laid end to end, at which blinks were subtracted.
    What is left of those is not taken for a vertical step.
    """
    found = []
    for make_trace, avoided in ((_sideways_trace, blinks[:0]), (forehead_trace, blinks)):
        trace = make_trace(observed)
        if trace is None:
            continue
        peaks, steps = _steps(trace, avoided)
        if len(peaks) < _FEWEST:
            continue
        fit = fit_template(trace, peaks, steps / np.abs(steps).mean(), _KNOTS)
        found.append(EyeMovements(**fit.stated(peaks), scatter=log_spread(np.abs(fit.sizes), 1)))
        observed = fit.rest
    return found, observed


def _sideways_trace(observed: Observed) -> ChannelSum | None:
    """A horizontal EOG, or else the right less the left of the outermost channels by the eyes."""
    channels = observed.channels
    single = np.eye(len(channels))
    for index, name in enumerate(channels.names):
        if name.lower() in ("heog", "eogh"):
            return ChannelSum(observed, single[index])
    across, front, _ = np.nan_to_num(channels.positions).T
    near = (front > _BY_THE_EYES) & np.isin(channels.kinds, ("eeg", "eog"))
    right, left = (
        near * (side * across > _BY_THE_EYES) * (side * across + front) for side in (1, -1)
    )
    if not (right.any() and left.any()):
        return None
    return ChannelSum(observed, single[right.argmax()] - single[left.argmax()])


def _steps(trace: ChannelSum, avoided: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples at which the trace steps, and by how much."""
    sfreq, smooth = trace.observed.sfreq, trace.band(high=_SMOOTH_BELOW)
    reach = round(_HALF_STEP_SECONDS * sfreq)
    before, after = smooth[trace.around(np.arange(len(smooth)), np.array([-reach, reach]))[0].T]
    change, gap = after - before, round(_SHORTEST_GAP * sfreq)
    height = max(_SMALLEST_STEP, _THRESHOLD * median_abs_deviation(change, scale="normal"))
    peaks = find_peaks(np.abs(change), height=height, distance=gap)[0]
    peaks = peaks[~np.isin(peaks, trace.around(avoided, np.arange(-gap, 2 * gap))[0])]
    return peaks, change[peaks]
