"""What a subject's trials show of the sensorimotor rhythm: spectra, band power and ERD."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, hilbert, sosfiltfilt, welch

from eegtwin.core.recording import Channels, Recording, Trials
from eegtwin.core.trials import cut_trials, join_trials, match_channels
from eegtwin.evaluate.pipelines.steps.spatial import pick_channels
from eegtwin.evaluate.report.figures import rhythms as measures
from eegtwin.evaluate.report.figures.channels import brain_rows, hand_area_rows, is_bipolar, unit_of
from eegtwin.evaluate.report.page import NotDrawableError

MU_BAND = (8.0, 13.0)
"""Fixed, because a band chosen for its class difference would show one in noise too."""

_SMOOTHING = 0.3
_SAMPLES_AT_ONCE = 2_000_000


def power_spectra(
    data: np.ndarray, sfreq: float, segment: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and Welch's density (..., frequencies) of ``data`` (..., samples) in unit²/Hz.

    ``segment`` is the length of the Hann windows in seconds, or all there is.
    """
    length = max(min(round(segment * sfreq), data.shape[-1]), 1)
    pieces = np.array_split(data, min(data.size // _SAMPLES_AT_ONCE + 1, len(data)))
    # In double precision, since the square of a femtotesla is at the edge of single.
    spectra = [welch(piece.astype(float), sfreq, nperseg=length)[1] for piece in pieces]
    return fft.rfftfreq(length, 1 / sfreq), np.concatenate(spectra)


def band_power(
    frequencies: np.ndarray, spectra: np.ndarray, band: tuple[float, float] = MU_BAND
) -> np.ndarray:
    """The density's integral over the band, where a bin at its edge counts in part."""
    half = frequencies[1] / 2
    widths = np.clip(frequencies + half, *band) - np.clip(frequencies - half, *band)
    return spectra @ widths


def decibels(power: np.ndarray) -> np.ndarray:
    """10 log10, and NaN where there is no power."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def class_contrast(power: np.ndarray, labels: np.ndarray, name: str) -> np.ndarray:
    """The mean level of one class's trials less that of the others, in dB for each channel.

    ``power`` is (trials, channels).
    """
    levels = decibels(power)
    return levels[labels == name].mean(axis=0) - levels[labels != name].mean(axis=0)


def explained_share(power: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each channel of ``power`` (trials, channels), the classes' share of its dB variance."""
    levels = decibels(power)
    levels -= levels.mean(axis=0)
    between = sum(
        np.mean(labels == name) * levels[labels == name].mean(axis=0) ** 2
        for name in np.unique(labels)
    )
    total = levels.var(axis=0)
    return np.divide(between, total, out=np.zeros_like(total), where=total > 0)


def band_amplitude(
    data: np.ndarray, sfreq: float, band: tuple[float, float] = MU_BAND
) -> np.ndarray:
    """The envelope of ``data`` (..., samples) within the band, over 0.3 s and without delay."""
    length = data.shape[-1]
    # Mirrored ends keep the filter's and the transform's edge effects off the signal.
    padded = np.pad(data, [(0, 0)] * (data.ndim - 1) + [(length // 4,) * 2], mode="reflect")
    filtered = sosfiltfilt(butter(3, band, "bandpass", fs=sfreq, output="sos"), padded, padlen=0)
    envelope = np.abs(hilbert(filtered, fft.next_fast_len(padded.shape[-1])))
    envelope = uniform_filter1d(envelope, round(_SMOOTHING * sfreq) | 1)
    return envelope[..., length // 4 : length // 4 + length]


def amplitude_change(
    amplitude: np.ndarray, labels: np.ndarray, reference: np.ndarray
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each class's mean of A(t) / R - 1 and its standard error, both (channels, samples).

    A is ``amplitude`` (trials, channels, samples), and R its mean over all trials and the samples
    that ``reference`` marks. An ERD that takes half the amplitude gives -0.5.
    """
    level = amplitude[..., reference].mean(axis=(0, 2))[:, None]
    change = amplitude / np.where(level > 0, level, np.nan) - 1
    courses = {}
    for name in np.unique(labels):
        own = change[labels == name]
        courses[str(name)] = own.mean(axis=0), own.std(axis=0) / np.sqrt(max(len(own) - 1, 1))
    return courses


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
