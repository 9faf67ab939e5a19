"""Fitting the power line's hum, and subtracting it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal.windows import hann

from eegtwin.simulator.components.hardware.mains import Mains
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rounding import log_spread, rounded, stated_patterns

_NOMINAL = (50.0, 60.0)
_HOP_SECONDS = 0.5
_FLANK_BINS = np.array([0, -3, 3, -5, 5])
_LOWER_FLANK_BINS = np.array([0, -3, -7, -5, -9])
_SHRINKAGE = 0.02
_PROMINENCE = 2.0
_MOST_PATTERNS = 6
_HIGHEST_ORDER = 7
_WANDER_HOPS = 8


class _Line(NamedTuple):
    """A line is Re(course @ pattern · exp(2πift)) in each run.

    ``courses`` are (segments, windows, patterns), of unit power, and ``patterns`` (patterns,
    channels), strongest first. A run without the line has no patterns.
    """

    frequency: float
    courses: list[np.ndarray]
    patterns: list[np.ndarray]
    prominence: float

    @property
    def amplitudes(self) -> np.ndarray:
        """Each channel's peak amplitude, as the root mean square over the runs."""
        return np.sqrt(np.mean([np.sum(np.abs(p) ** 2, axis=0) for p in self.patterns], axis=0))


def fit_mains(observed: Observed) -> tuple[Mains | None, Observed]:
    """The hum at 50 or 60 Hz, if a line stands out there, and the data without it."""
    shortest = min(run.data.shape[2] for run in observed.runs)
    hop = min(round(_HOP_SECONDS * observed.sfreq), shortest // 3)
    highest = observed.sfreq / 2 - observed.sfreq / max(hop, 1)
    lines = [_line(observed, nominal, hop) for nominal in _NOMINAL if nominal < highest]
    line = max(lines, key=lambda each: each.prominence, default=None)
    if line is None or line.prominence < _PROMINENCE:
        return None, observed
    turn = np.angle(sum(np.vdot(c[:, :-1, :1], c[:, 1:, :1]) for c in line.courses))
    frequency = line.frequency + float(turn) / (2 * np.pi) * observed.sfreq / hop
    lines = [
        _line(observed, order * frequency, hop)
        for order in range(1, _HIGHEST_ORDER + 1)
        if order == 1 or order * frequency < highest
    ]
    if not lines[0].amplitudes.any():
        return None, observed
    mains = _stated(lines, observed, hop)
    for each in lines:
        observed = _without(each, observed, hop)
    return mains, observed


def _line(observed: Observed, frequency: float, hop: int) -> _Line:
    """The few scalp patterns that are stronger at this frequency than any is just beside it."""
    cycles = frequency / observed.sfreq + _FLANK_BINS / (2 * hop)
    if cycles.max() >= 0.5:
        cycles = frequency / observed.sfreq + _LOWER_FLANK_BINS / (2 * hop)
    taper = hann(2 * hop, sym=False)
    kernel = np.exp(-2j * np.pi * np.outer(np.arange(2 * hop), cycles)) * taper[:, None] * 2 / hop
    kernel = (kernel - kernel.mean(axis=0)).astype(np.complex64).view(np.float32)
    courses, patterns, prominences = [], [], []
    for run in observed.runs:
        windows = sliding_window_view(run.data, 2 * hop, axis=2)[:, :, ::hop]
        values = (np.ascontiguousarray(windows) @ kernel).view(np.complex64).astype(complex)
        values *= np.exp(-2j * np.pi * hop * np.outer(np.arange(values.shape[2]), cycles))
        at_line, *beside = values.transpose(3, 0, 2, 1).reshape(len(cycles), -1, run.data.shape[1])
        whitener = _whitener(np.vstack(beside[:2]), np.ptp(run.data, axis=2).any(axis=0))
        # Other flanks than the whitener's own show what chance gives.
        floor = max(np.linalg.norm(each @ whitener, 2) for each in beside[2:])
        left, strengths, _ = np.linalg.svd(at_line @ whitener, full_matrices=False)
        ratios = (strengths[:_MOST_PATTERNS] / max(floor, 1)) ** 2
        course = left[:, : np.sum(ratios > _PROMINENCE)] * np.sqrt(len(left))
        courses.append(course.reshape(len(run.data), values.shape[2], course.shape[1]))
        patterns.append(course.conj().T @ at_line / len(left))
        prominences.append(ratios[0])
    return _Line(frequency, courses, patterns, float(np.mean(prominences)))


def _whitener(noise: np.ndarray, alive: np.ndarray) -> np.ndarray:
    """(channels, channels), for (windows, channels) complex ``noise``. Flat channels get 0."""
    inverse = 1 / np.where(alive, np.sqrt(np.mean(np.abs(noise) ** 2, axis=0)), np.inf)
    values, vectors = np.linalg.eigh(
        ((noise * inverse).conj().T @ (noise * inverse)).real / len(noise)
    )
    return inverse[:, None] * vectors / np.sqrt(values + _SHRINKAGE)


def _without(line: _Line, observed: Observed, hop: int) -> Observed:
    rest = []
    for run, course, pattern in zip(observed.runs, line.courses, line.patterns, strict=True):
        samples = np.arange(run.data.shape[2])
        place = np.clip(samples / hop - 1, 0, course.shape[1] - 1)
        lower = np.minimum(place.astype(int), course.shape[1] - 2)
        hum = course[:, lower] + np.diff(course, axis=1)[:, lower] * (place - lower)[:, None]
        hum *= np.exp(2j * np.pi * line.frequency / observed.sfreq * samples)[:, None]
        mixing = np.hstack([pattern.real.T, -pattern.imag.T]).astype(np.float32)
        parts = np.concatenate([hum.real, hum.imag], axis=2).astype(np.float32)
        rest.append(run.data - mixing @ parts.swapaxes(1, 2))
    return observed.with_data(rest)


def _stated(lines: list[_Line], observed: Observed, hop: int) -> Mains:
    line, names = lines[0], observed.channels.names
    main = np.linalg.svd(np.vstack(line.patterns), full_matrices=False)[2][0]
    phases = np.degrees(np.angle(main * main[np.abs(main).argmax()].conj())).round(1) + 0.0
    courses = [course[:, :, 0] for course in line.courses if course.size]
    wander = log_spread(np.concatenate([np.abs(course).ravel() for course in courses]), 1)
    mean_amplitudes = line.amplitudes * np.exp(-(wander**2) / 2)
    (pattern,), amplitude = stated_patterns(names, mean_amplitudes[None])
    turns = np.concatenate(
        [np.angle(c[:, _WANDER_HOPS:] * c[:, :-_WANDER_HOPS].conj()).ravel() for c in courses]
    )
    hertz = turns.std() / (2 * np.pi * _WANDER_HOPS * hop / observed.sfreq) if len(turns) else 0.02
    strengths = [np.linalg.norm(each.amplitudes) for each in lines]
    return Mains(
        frequency=round(line.frequency, 3),
        amplitude_uv=amplitude,
        harmonics=tuple(rounded(float(each / strengths[0]), 2) for each in strengths[1:]),
        frequency_wander=round(float(hertz), 3),
        amplitude_wander=wander,
        pattern=pattern,
        phases_deg=dict(zip(names, phases.tolist(), strict=True)),
    )
