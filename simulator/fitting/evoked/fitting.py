"""Fitting the slow activity that is locked to the cue, and subtracting it."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import periodogram

from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.components.brain.evoked import Evoked, EvokedSource
from eegtwin.simulator.fitting.evoked.low_rank import Effect, fit_effect
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rounding import stated_knots, stated_patterns

_MOST_KNOTS = 36
_CLOSEST_KNOTS = 0.045
_DENSE_WITHIN = 0.4
_AFTER_TASK = 2.5
_BASELINE_SECONDS = 15.0
_FADE_SECONDS = 0.6
_FEWEST_TRIALS = 4
_SLOW_BELOW = 4.0
_FILTERED_OUT = 0.03


def fit_evoked(observed: Observed) -> tuple[list[Evoked], Observed]:
    """The classes' difference and then their common response, and the data without them.

    Each is left out unless it beats chance. A class with fewer than four trials gets no difference.
    """
    if not observed.classes:
        return [], observed
    start, stop = _span(observed)
    cut = _centred(observed).cut(start, stop)
    names, counts = np.unique(cut.labels, return_counts=True)
    names = names[counts >= _FEWEST_TRIALS]
    if not len(names) or _has_no_slow_waves(cut.data, observed.sfreq):
        return [], observed
    kept = np.isin(cut.labels, names)
    groups = np.searchsorted(names, cut.labels[kept])

    times = (round(start * observed.sfreq) + np.arange(cut.data.shape[2])) / observed.sfreq
    knots = _knots(times[0], times[-1], observed.sfreq)
    hats = np.array([np.interp(times, knots, each) for each in np.eye(len(knots))])
    trials = (cut.data @ np.linalg.pinv(hats).astype(np.float32))[kept].astype(float)
    if not np.ptp(trials, axis=0).any():
        return [], observed

    found = []
    # Decoders see the window alone, so a strong effect outside it must not set the size within.
    sections = np.digitize(knots, np.add(observed.window, [-1e-6, 1e-6]))
    if len(names) > 1 and (effect := fit_effect(trials, groups, sections)):
        found.append(_stated(effect, knots, names.tolist(), observed))
        trials = trials - (effect.patterns @ effect.courses)[groups]
    # Where responses overlap, one interval's worth of the common one adds up to all of it.
    once = knots <= knots[0] + _interval(observed)
    if once.sum() > 2 and (
        effect := fit_effect(trials[:, :, once], 0 * groups, np.zeros(once.sum(), int))
    ):
        found.append(_stated(effect, knots[once], [], observed))
    for evoked in found:
        observed = _without(evoked, observed)
    return found, observed


def _centred(observed: Observed) -> Observed:
    """Less each run's offset, and in continuous data its drift.

    The moment before a cue is no baseline, since it holds the end of the trial before.
    """
    if observed.epochs:
        return observed.with_data(
            r.data - r.data.mean((0, 2), keepdims=True) for r in observed.runs
        )
    length = round(_BASELINE_SECONDS * observed.sfreq)
    return observed.with_data(r.data - uniform_filter1d(r.data, length) for r in observed.runs)


def _interval(observed: Observed) -> float:
    """The usual seconds from one cue to the next."""
    gaps = np.concatenate([np.diff(run.onsets) for run in observed.runs])
    return np.inf if observed.epochs or not len(gaps) else float(np.median(gaps)) / observed.sfreq


def _span(observed: Observed) -> tuple[float, float]:
    """The epoch, or from the cue until the eyes and the brain have settled after the task."""
    if observed.epochs:
        return observed.epochs
    first, last = observed.window
    task = float(np.median(np.concatenate([run.durations for run in observed.runs])))
    start = min(first, 0.0)
    return start, max(
        last, min(max(last, task) + _AFTER_TASK, start + _interval(observed) - _FADE_SECONDS)
    )


def _has_no_slow_waves(trials: np.ndarray, sfreq: float) -> bool:
    """Whether a high-pass took them. A slow effect would then have no noise to hide in."""
    bins, power = periodogram(trials[:40].astype(float), sfreq, "hann", detrend=False)
    power = power.mean(axis=0)
    slow = power[:, bins < _SLOW_BELOW].mean(axis=1)
    return bool(np.mean(slow <= _FILTERED_OUT * power.max(axis=1) / len(bins) ** 0.5) > 0.5)


def _knots(first: float, last: float, sfreq: float) -> np.ndarray:
    """Times that lie closest together at the cue, where responses are fastest."""
    times = np.linspace(first, last, 1000)
    closest = max(_CLOSEST_KNOTS, 2 / sfreq)
    counted = np.cumsum(1 / np.sqrt(1 + np.abs(times) / _DENSE_WITHIN))
    count = int(np.clip(counted[-1] * (times[1] - times[0]) / closest + 1, 3, _MOST_KNOTS))
    return np.interp(np.linspace(counted[0], counted[-1], count), counted, times).round(3)


def _stated(effect: Effect, knots: np.ndarray, classes: list[str], observed: Observed) -> Evoked:
    """``classes`` names the effect's groups, and is empty for the common response."""
    peaks = np.abs(effect.courses).max(axis=(0, 2))
    tables, amplitude = stated_patterns(observed.channels.names, (effect.patterns * peaks).T)
    courses = np.pad(effect.courses / peaks[:, None], ((0, 0), (0, 0), (1, 1)))
    times = np.r_[knots[0] - _FADE_SECONDS, knots, knots[-1] + _FADE_SECONDS]
    if not observed.epochs:
        times, courses = times[1:], courses[:, :, 1:] * (times[1:] > knots[0])
    sources = {}
    for index, pattern in enumerate(tables):
        curves = [stated_knots(times, course) for course in courses[:, index]]
        if len(classes) > 2:
            source = EvokedSource(
                pattern=pattern, waveforms=dict(zip(classes, curves, strict=True))
            )
        else:
            response = dict(zip(classes, (1.0, -1.0), strict=True)) if classes else None
            source = EvokedSource(pattern=pattern, waveform=curves[0], response=response)
        sources[f"{'difference' if classes else 'common'}_{index + 1}"] = source
    return Evoked(amplitude_uv=amplitude, sources=sources)


def _without(evoked: Evoked, observed: Observed) -> Observed:
    """The data less each cue's mean response, exactly as the component makes it."""
    sources, sfreq = list(evoked.sources.values()), observed.sfreq
    assert isinstance(evoked.amplitude_uv, float)
    patterns = np.array([list((source.pattern or {}).values()) for source in sources]).T
    patterns = (patterns * evoked.amplitude_uv * MICROVOLT).astype(np.float32)
    start, stop = _span(observed)
    offsets = np.arange(round(start * sfreq), round((stop + _FADE_SECONDS) * sfreq) + 1)
    responses = {
        label: np.array([source.course(label)(offsets / sfreq) for source in sources])
        for label in observed.classes
    }
    rest = []
    for run in observed.runs:
        courses = np.zeros((len(run.data), len(sources), run.data.shape[2]), np.float32)
        for label, segment, onset in zip(run.labels, run.segments, run.onsets, strict=True):
            inside = (onset + offsets >= 0) & (onset + offsets < courses.shape[2])
            courses[segment][:, onset + offsets[inside]] += responses[label][:, inside]
        rest.append(run.data - patterns @ courses)
    return observed.with_data(rest)
