"""What a subject's trials show of the sensorimotor rhythm, in a few small arrays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegtwin.evaluate.pipelines.spatial import pick_channels
from eegtwin.evaluate.report import measures
from eegtwin.evaluate.report.channels import brain_rows, hand_area_rows, is_bipolar, unit_of
from eegtwin.evaluate.report.page import NotDrawableError
from eegtwin.formats.recording import Channels, Recording, Trials
from eegtwin.formats.trials import cut_trials, join_trials, match_channels

REST = (-1.5, -0.25)
"""Seconds after the cue. It ends early, as the filter smears the ERD back in time."""
SHORTEST_COURSE = 1.5

_BEFORE, _AFTER = 2.0, 3.0
_FEWEST_TO_AVERAGE = 16
_SHORTEST_WINDOW = 0.25
_FILTER_EDGE = 0.25


@dataclass(frozen=True)
class Spectra:
    """``levels`` has a (2 channels, frequencies) array in dB for each class."""

    frequencies: np.ndarray
    levels: dict[str, np.ndarray]
    at_rest: np.ndarray | None


@dataclass(frozen=True)
class Courses:
    """``changes`` has what `measures.amplitude_change` returns."""

    times: np.ndarray
    changes: dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Rhythms:
    """Spectra and courses are those of the channels that ``shown`` names.

    ``level`` and each of ``contrasts`` are the mu band's dB at each of ``channels``. Without a
    stretch before the cue, ``level`` is that of the task and the courses refer to their own mean.
    """

    channels: Channels
    shown: tuple[str, ...]
    is_hand_area: bool
    is_averaged: bool
    counts: dict[str, int]
    window: tuple[float, float]
    spectra: Spectra
    courses: Courses | None
    level: np.ndarray
    contrasts: dict[str, np.ndarray]

    @property
    def has_rest(self) -> bool:
        return self.spectra.at_rest is not None


def wide_trials(signals: Sequence[Recording | Trials], window: tuple[float, float]) -> Trials:
    """The trials of all signals, with as much of the time around ``window`` as they all hold."""
    start, stop = min(window[0], -_BEFORE), window[1] + _AFTER
    for signal in signals:
        if isinstance(signal, Trials):
            first = round(signal.tmin * signal.sfreq)
            room = first / signal.sfreq, (first + signal.data.shape[-1]) / signal.sfreq
        else:  # The room that half of the cues have. A trial at the very edge is left out.
            onsets = sorted(cue.onset for cue in signal.cues) or [0.0]
            middle = onsets[len(onsets) // 2]
            room = -middle, (signal.n_samples - 1) / signal.sfreq - middle
        start, stop = max(start, room[0]), min(stop, room[1])
    span = min(start, window[0]), max(stop, window[1])
    parts = [cut_trials(signal, span) for signal in signals]
    return join_trials([match_channels(part, parts[0]) for part in parts])


def measure_rhythms(
    trials: Trials, window: tuple[float, float], shown: Sequence[str] = ()
) -> Rhythms:
    """``window`` is the part of each trial that holds the task. ``shown`` may name the channels."""
    if trials.sfreq <= 2 * measures.MU_BAND[1]:
        raise NotDrawableError(f"a rate of {trials.sfreq:g} Hz cannot hold the mu rhythm")
    if window[1] - window[0] < _SHORTEST_WINDOW:
        raise NotDrawableError("the window is too short to resolve the mu rhythm")
    trials, is_averaged = _brain_signal(trials)
    labels, counts = trials.labels, dict(sorted(Counter(trials.labels.tolist()).items()))
    has_rest = trials.tmin <= REST[0] and window[1] >= REST[1]
    segment = min(1.0, window[1] - window[0])

    def spectra_in(span: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
        return measures.power_spectra(cut_trials(trials, span).data, trials.sfreq, segment)

    frequencies, task = spectra_in(window)
    rest = spectra_in(REST)[1] if has_rest else task
    power = measures.band_power(frequencies, task)
    hand_areas = hand_area_rows(trials.channels)
    named = [row for name in shown for row, own in enumerate(trials.channels.names) if own == name]
    rows = named or hand_areas or sorted(np.argsort(-measures.explained_share(power, labels))[:2])
    levels = {
        name: measures.decibels(task[:, rows][labels == name].mean(axis=0)) for name in counts
    }
    at_rest = measures.decibels(rest[:, rows].mean(axis=0)) if has_rest else None
    contrasted = list(counts) if len(counts) > 2 else list(counts)[:-1]
    return Rhythms(
        channels=trials.channels,
        shown=tuple(trials.channels.names[row] for row in rows),
        is_hand_area=bool(hand_areas),
        is_averaged=is_averaged,
        counts=counts,
        window=window,
        spectra=Spectra(frequencies, levels, at_rest),
        courses=_courses(replace(trials, data=trials.data[:, rows]), has_rest),
        level=measures.decibels(measures.band_power(frequencies, rest).mean(axis=0)),
        contrasts={name: measures.class_contrast(power, labels, name) for name in contrasted},
    )


def _brain_signal(trials: Trials) -> tuple[Trials, bool]:
    """The live brain channels in the screen's unit, and whether their average was taken off."""
    rows = brain_rows(trials.channels)
    rows = rows[np.ptp(trials.data, axis=-1).any(axis=0)[rows]]
    if not len(rows):
        raise NotDrawableError("every channel is flat")
    channels = pick_channels(trials.channels, rows)
    data = trials.data[:, rows]
    data *= unit_of(channels.kinds[0]).factor
    is_averaged = channels.kinds[0] == "eeg" and len(rows) >= _FEWEST_TO_AVERAGE
    is_averaged &= not any(map(is_bipolar, channels.names))
    if is_averaged:
        data -= data.mean(axis=1, keepdims=True)
    return replace(trials, data=data, channels=channels), is_averaged


def _courses(trials: Trials, has_rest: bool) -> Courses | None:
    times = trials.tmin + np.arange(trials.data.shape[-1]) / trials.sfreq
    if len(times) < SHORTEST_COURSE * trials.sfreq:
        return None
    kept = (times >= times[0] + _FILTER_EDGE) & (times <= times[-1] - _FILTER_EDGE)
    amplitude, times = measures.band_amplitude(trials.data, trials.sfreq)[..., kept], times[kept]
    reference = (times >= REST[0]) & (times < REST[1]) if has_rest else np.ones(len(times), bool)
    return Courses(times, measures.amplitude_change(amplitude, trials.labels, reference))
