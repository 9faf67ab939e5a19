"""Finding the heartbeat without an ECG channel, fitting it, and subtracting it."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks
from scipy.stats import median_abs_deviation

from eegtwin.simulator.components.artifacts.heartbeat import Heartbeat
from eegtwin.simulator.fitting.artifacts.templates import ChannelSum, filtered
from eegtwin.simulator.fitting.evoked.locked import hats, locked_parts
from eegtwin.simulator.fitting.observed import Observed, relative_to
from eegtwin.simulator.fitting.rounding import rounded, stated_parts, stated_patterns

_QRS_BAND = (8.0, 35.0)
_SEARCH_RATE = 128.0
_SEARCH_SECONDS = 90.0
_ROUNDS = 15
_RANK_TOLERANCE = 1e-5
_LARGEST_SCORE = 6.0
_LEAST_HEIGHT = 2.5
_GAPS = (0.35, 1.6)
_STEADY_WITHIN = 0.2
_LEAST_STEADY = 0.7
_FEWEST = 15
_LOCKED_WITHIN = 0.05
_KNOTS = np.r_[np.arange(-6, -1) * 0.04, np.arange(-7, 8) * 0.008, 0.07, np.arange(2, 12) * 0.045]


def fit_heartbeat(observed: Observed) -> tuple[Heartbeat | None, Observed]:
    """The heartbeat, if some sum of channels has steady sharp peaks, and the data without it."""
    sfreq = observed.sfreq
    if sfreq < 2 * _QRS_BAND[1]:
        return None, observed
    trace = ChannelSum(observed, _heart_filter(observed))
    peaks = _peaks(trace.band(*_QRS_BAND), sfreq)
    gaps = _steady_gaps(peaks, sfreq)
    if len(gaps) < max(_FEWEST, _LEAST_STEADY * len(peaks)) or _follow_cues(peaks, observed):
        return None, observed
    # Knots closer than the samples could not be told apart.
    times = np.unique(np.rint(_KNOTS * sfreq)) / sfreq
    offsets = np.arange(round(times[0] * sfreq), round(times[-1] * sfreq))
    samples, inside = trace.around(peaks, offsets)
    elapsed, count = offsets[np.nonzero(inside)[1]] / sfreq, round(observed.duration * sfreq)
    design = hats(times, elapsed, np.ones(len(elapsed)), samples[inside], count)
    courses, patterns, rest = locked_parts(observed, design)
    if not len(courses):
        return None, observed
    tables, amplitude = stated_patterns(observed.channels.names, patterns)
    heartbeat = Heartbeat(
        rate=rounded(60 / gaps.mean()),
        variability=round(float(np.log(gaps).std()), 3),
        amplitude_uv=amplitude,
        parts=stated_parts(tables, times, courses),
    )
    return heartbeat, rest


def _follow_cues(peaks: np.ndarray, observed: Observed) -> bool:
    """Whether the peaks have one place in the trial, as responses to quick cues do."""
    starts = observed.run_edges
    cues = np.concatenate(
        [
            start + run.segments * run.data.shape[2] + run.onsets
            for start, run in zip(starts, observed.runs, strict=False)
        ]
    )
    if not len(cues):
        return False
    delays = peaks - cues[np.maximum(np.searchsorted(cues, peaks) - 1, 0)]
    return bool(median_abs_deviation(delays) < _LOCKED_WITHIN * observed.sfreq)


def _heart_filter(observed: Observed) -> np.ndarray:
    """The weights of the steadiest among skewed sums of channels, one sought from each channel."""
    step = max(int(observed.sfreq // _SEARCH_RATE), 1)
    sfreq, length = observed.sfreq / step, round(_SEARCH_SECONDS * observed.sfreq)
    data = max((run.data for run in observed.runs), key=np.size)[..., :length]
    data = filtered(data[: length // data.shape[2]], observed.sfreq, *_QRS_BAND)
    data = np.hstack(list(data[..., ::step])).astype(float)
    size = data.std(axis=1)
    gains = relative_to(1, size)
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(gains[:, None] * data)))
    kept = values > _RANK_TOLERANCE * values[-1]
    whitening = (vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].T * gains
    white = (whitening @ data).astype(np.float32)
    # Bursts of other artifacts would be more skewed than the heart.
    power = uniform_filter1d(np.mean(white**2, axis=0), round(sfreq))
    white /= np.sqrt(np.maximum(power, 1))

    filters = np.eye(len(white), dtype=np.float32)
    for _ in range(_ROUNDS):
        filters = np.square((filters @ white).clip(-_LARGEST_SCORE, _LARGEST_SCORE)) @ white.T
        filters /= np.linalg.norm(filters, axis=1, keepdims=True) + 1e-12

    def steadiness(course: np.ndarray) -> float:
        peaks = _peaks(course, sfreq)
        return len(_steady_gaps(peaks, sfreq)) / (len(peaks) + _FEWEST)

    return filters[np.argmax([steadiness(each) for each in filters @ white])] @ whitening


def _peaks(course: np.ndarray, sfreq: float) -> np.ndarray:
    """Those that stand out of the noise, and are at least half as tall as the usual one."""
    least = _LEAST_HEIGHT * median_abs_deviation(course, scale="normal")
    peaks = find_peaks(course, height=least, distance=_GAPS[0] * sfreq)[0]
    return peaks[course[peaks] > np.quantile(course[peaks], 0.7) / 2] if len(peaks) else peaks


def _steady_gaps(peaks: np.ndarray, sfreq: float) -> np.ndarray:
    """The seconds from peak to peak that a heart could have, and that are near their median."""
    gaps = np.diff(peaks) / sfreq
    gaps = gaps[gaps < _GAPS[1]]
    return gaps[np.abs(gaps / np.median(gaps) - 1) < _STEADY_WITHIN] if len(gaps) else gaps
