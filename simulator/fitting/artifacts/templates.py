"""Finding events in a sum of channels, fitting waveforms and patterns, and subtracting them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.signal import butter, sosfiltfilt
from scipy.sparse.linalg import spsolve

from eegtwin.simulator.dsp.pulses import curve
from eegtwin.simulator.fitting.evoked.locked import LAG_SECONDS, LAG_WEIGHT, hats, locked_parts
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rounding import (
    stated_dead_time,
    stated_knots,
    stated_parts,
    stated_patterns,
    stated_rate,
)


def filtered(data: np.ndarray, sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    """The last axis without what lies below ``low`` and above ``high`` Hz, with no delay."""
    for edge, kind in ((low, "highpass"), (high, "lowpass")):
        if edge is not None and edge < sfreq / 2:
            sections = butter(3, edge, kind, fs=sfreq, output="sos").astype(data.dtype)
            padding = min(round(sfreq / edge), data.shape[-1] - 1)
            data = sosfiltfilt(sections, data, padtype="even", padlen=padding)
    return data


@dataclass(frozen=True, eq=False)
class ChannelSum:
    """One weighted sum of channels, with all segments laid end to end."""

    observed: Observed
    weights: np.ndarray

    def band(self, low: float | None = None, high: float | None = None) -> np.ndarray:
        """(samples,), each segment filtered on its own and less its median."""
        parts = [self.weights @ run.data for run in self.observed.runs]
        parts = [part - np.median(part, axis=1, keepdims=True) for part in parts]
        return np.concatenate([filtered(p, self.observed.sfreq, low, high).ravel() for p in parts])

    def around(self, samples: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(samples, offsets) indices kept within each sample's segment, and which were within."""
        lengths = [run.data.shape[2] for run in self.observed.runs for _ in run.data]
        edges = np.cumsum([0, *lengths])
        segment = np.searchsorted(edges, samples, side="right")[:, None]
        wanted = samples[:, None] + offsets
        kept = np.clip(wanted, edges[segment - 1], edges[segment] - 1)
        return kept, kept == wanted


_ROUNDS = 3
_STEP = 0.01
_LARGEST_SHIFT = 0.03
_LARGEST_STRETCH = 0.25
_RIDGE = 1e-3
_PEAK_WITHIN = 0.3


class Template(NamedTuple):
    """Event e is sizes[e] · Σ_k patterns[k] · waveform_k((t - its time) / stretches[e]).

    Waveform k has ``values[k]`` at ``times`` and a peak of 1. The sizes' mean magnitude is 1.
    """

    times: np.ndarray
    values: np.ndarray
    patterns: np.ndarray
    sizes: np.ndarray
    stretches: np.ndarray
    rest: Observed

    def stated(self, peaks: np.ndarray) -> dict[str, Any]:
        """The settings that blinks and eye movements share."""
        rest = self.rest
        (pattern, *others), amplitude = stated_patterns(rest.channels.names, self.patterns)
        rate, during = stated_rate(rest, peaks + round(self.times[0] * rest.sfreq))
        return {
            "rate": rate,
            "rate_during": during,
            "dead_time": stated_dead_time(peaks, rest.sfreq),
            "amplitude_uv": amplitude,
            "pattern": pattern,
            "waveform": stated_knots(self.times, self.values[0]),
            "parts": stated_parts(others, self.times, self.values[1:]),
        }


def fit_template(
    trace: ChannelSum, peaks: np.ndarray, sizes: np.ndarray, times: np.ndarray
) -> Template:
    """Least squares for events near the samples ``peaks``, with knots at ``times`` from them.

    Rounds alternate between the waveform and each event's size, time and stretch, starting from
    ``sizes``. Events may overlap, and may be cut by the end of an epoch.
    """
    sfreq = trace.observed.sfreq
    course = trace.band()
    whiten = _whitener(trace, len(course))
    target = whiten @ course
    offsets = np.arange(round(1.5 * times[0] * sfreq), round(1.5 * times[-1] * sfreq))
    samples, inside = trace.around(peaks, offsets)
    events, columns = np.nonzero(inside)
    rows, elapsed = samples[inside], offsets[columns] / sfreq

    def by_event(values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, (rows, events)), (len(course), len(peaks)))

    shifts, stretches = np.zeros(len(peaks)), np.ones(len(peaks))
    for _ in range(_ROUNDS):
        phase = (elapsed - shifts[events]) / stretches[events]
        knots = hats(times, phase, sizes[events], rows, len(course))
        values = np.pad(_solve(whiten @ knots, target), 1)
        values /= np.abs(values[np.abs(times) < _PEAK_WITHIN]).max()
        design = sparse.hstack(
            [by_event(each) for each in _variations(curve(np.c_[times, values]), phase)]
        )
        solution = _solve(whiten @ design, target)
        sizes, later, wider = solution.reshape(-1, len(peaks))[:3]
        share = sizes / (sizes**2 + 0.01 * np.mean(sizes**2))
        shifts += np.clip(later * share * stretches, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        stretches *= np.exp(np.clip(wider * share, -_LARGEST_STRETCH, _LARGEST_STRETCH))
        stretches /= stretches.mean()

    train = design @ solution / np.abs(sizes).mean()
    pattern, rest = _regress_out(trace.observed, train, whiten.T @ (whiten @ train))
    sizes = sizes / np.abs(sizes).mean()
    phase = (elapsed - shifts[events]) / stretches[events]
    # Lid and eyeball move differently, and so one waveform does not fit all channels.
    courses, patterns, rest = locked_parts(
        rest, hats(times, phase, sizes[events], rows, len(course))
    )
    values = np.vstack([values, courses])
    return Template(times, values, np.vstack([pattern, patterns]), sizes, stretches, rest)


def _whitener(trace: ChannelSum, count: int) -> sparse.csr_array:
    """x(t) - 0.85 x(t - 80 ms), so that slow drifts do not decide the fit."""
    now = np.arange(count)
    lag = max(round(LAG_SECONDS * trace.observed.sfreq), 1)
    now = now[trace.around(now, np.array([-lag]))[1][:, 0]]
    identity = sparse.eye_array(count, format="csr")
    return identity[now] - LAG_WEIGHT * identity[now - lag]


def _variations(
    waveform: Callable[[np.ndarray], np.ndarray], phase: np.ndarray
) -> list[np.ndarray]:
    """The waveform, its change with a delay and with a stretch, and that of its peak alone."""
    shape = waveform(phase)
    slope = (waveform(phase - _STEP) - waveform(phase + _STEP)) / (2 * _STEP)
    near = np.exp(-((phase / _PEAK_WITHIN) ** 2))
    return [shape, slope, slope * phase * near, shape * (1 - near)]


def _solve(design: sparse.csr_array, target: np.ndarray) -> np.ndarray:
    gram = sparse.csc_array(design.T @ design)
    diagonal = gram.diagonal()
    ridge = sparse.diags_array(_RIDGE * (diagonal + 0.01 * np.median(diagonal[diagonal > 0])))
    return spsolve(sparse.csc_array(gram + ridge), design.T @ target)


def _regress_out(
    observed: Observed, train: np.ndarray, reader: np.ndarray
) -> tuple[np.ndarray, Observed]:
    """Each channel's multiple of ``train``, as ``reader`` weighs the samples, and the rest."""
    ends = observed.run_edges[1:-1]
    pattern = np.zeros(len(observed.channels))
    for run, part in zip(observed.runs, np.split(reader / (reader @ train), ends), strict=True):
        weights = part.reshape(len(run.data), -1, 1)
        weights = (weights - weights.mean(axis=1, keepdims=True)).astype(np.float32)
        pattern += (run.data @ weights).sum(axis=(0, 2))
    rest = (
        run.data - pattern[:, None].astype(np.float32) * part.reshape(len(run.data), 1, -1)
        for run, part in zip(observed.runs, np.split(train.astype(np.float32), ends), strict=True)
    )
    return pattern, observed.with_data(rest)
