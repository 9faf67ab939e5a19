"""Cut recordings into trials, and join the trials of several files."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import TypeVar, cast

import numpy as np

from eegtwin.core.channels import pick
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Recording, Signals, Trials
from eegtwin.core.stimuli import stimuli_by_cue

Signal = TypeVar("Signal", bound=Recording | Trials)

SLOWEST_ODDBALL = 1.5
"""Cues that follow each other within so many seconds are stimuli, not tasks."""

_BEFORE_CUE = 2.0  # seconds that stay with a trial when a recording is cut before it


def join_trials(parts: Sequence[Trials]) -> Trials:
    """Trials of the same channels and window, one part after the other."""
    data = np.concatenate([part.data for part in parts])
    labels = np.concatenate([part.labels for part in parts])
    stimuli, groups = (
        np.concatenate(own) if all(each is not None for each in own) else None
        for own in zip(*((part.stimuli, part.groups) for part in parts), strict=True)
    )
    return replace(parts[0], data=data, labels=labels, stimuli=stimuli, groups=groups)


def all_trials(signals: Signals, window: tuple[float, float], lead_in: float = 0.0) -> Trials:
    """The trials of signals that have the same channels. ``lead_in`` is as for `cut_trials`."""
    parts = [cut_trials(signal, window, lead_in) for signal in signals]
    earliest = min(part.tmin for part in parts)
    parts = [lengthened(part, round((part.tmin - earliest) * part.sfreq)) for part in parts]
    return join_trials(parts) if len(parts) > 1 else parts[0]


def lengthened(trials: Trials, n_samples: int) -> Trials:
    """Starting earlier, as if the first sample had been there before. Filters assume the same."""
    if not n_samples:
        return trials
    data = np.pad(trials.data, ((0, 0), (0, 0), (n_samples, 0)), "edge")
    return replace(trials, data=data, tmin=trials.tmin - n_samples / trials.sfreq)


def uncut(signals: Signals) -> list[Recording]:
    """The signals, for work that cannot do with trials."""
    recordings = [signal for signal in signals if isinstance(signal, Recording)]
    if len(recordings) < len(signals):
        raise InputError("a file holds trials: this task needs uncut recordings")
    return recordings


def cue_labels(signal: Recording | Trials) -> list[str]:
    """The class of every cue or trial."""
    if isinstance(signal, Trials):
        return signal.labels.tolist()
    return [cue.name for cue in signal.cues]


def trial_labels(signals: Signals, window: tuple[float, float]) -> np.ndarray:
    """(trials,) the labels of `all_trials`, without the work of cutting."""
    return all_trials([with_channels(signal, ()) for signal in signals], window).labels


def with_channels(signal: Signal, names: Sequence[str]) -> Signal:
    """Those channels alone, in that order."""
    if tuple(names) == signal.channels.names:
        return signal
    rows = [signal.channels.names.index(name) for name in names]
    return replace(signal, data=signal.data[..., rows, :], channels=pick(signal.channels, rows))


def in_group(signal: Signal, subject: str, session: str) -> Signal:
    """Marked as that subject's and that session's."""
    if isinstance(signal, Trials):
        groups = np.tile([subject, session], (len(signal.labels), 1))
        return cast(Signal, replace(signal, groups=groups))
    return replace(signal, group=(subject, session))


def apply_classes(signal: Signal, mapping: Mapping[str, str]) -> Signal:
    """Rename events by ``mapping`` and make them the only classes; if it is empty, do nothing.

    A recording keeps its other events, unless they bear a class's name. Other trials are dropped.
    """
    if not mapping:
        return signal
    if isinstance(signal, Trials):
        _require_any(signal.labels.tolist(), mapping)
        kept = np.isin(signal.labels, list(mapping))
        labels = np.array([mapping[label] for label in signal.labels[kept]])
        return cast(Signal, replace(signal.pick(kept), labels=labels))
    assert isinstance(signal, Recording)
    _require_any([event.name for event in signal.events], mapping)
    classes = tuple(dict.fromkeys(mapping.values()))
    events = tuple(
        event._replace(name=mapping.get(event.name, event.name))
        for event in signal.events
        if event.name in mapping or event.name not in classes
    )
    return replace(signal, events=events, classes=classes)


def cut_trials(
    signal: Recording | Trials, window: tuple[float, float], lead_in: float = 0.0
) -> Trials:
    """The samples from ``window[0]`` up to, but without, ``window[1]`` seconds after each cue.

    Up to ``lead_in`` seconds before the window come along, as far as the signal has them.
    """
    first, stop = (round(edge * signal.sfreq) for edge in window)
    lead = round(lead_in * signal.sfreq)
    if stop <= first:
        raise InputError(f"the window {list(window)} holds no sample: widen it")
    if isinstance(signal, Trials):
        return _crop(signal, first, stop, lead)
    cues = signal.cues
    if not cues:
        raise InputError("there are no cues to cut trials at: use a recording with class events")
    onsets, fits = _onsets(signal, window)
    if not fits.any():
        raise InputError(f"no trial fits the window {list(window)}: give it in seconds")
    if not fits.all():
        warnings.warn(
            f"left out {np.count_nonzero(~fits)} of {len(cues)} trials, "
            f"whose window {list(window)} runs off the recording",
            InputWarning,
            stacklevel=2,
        )
    shape = np.count_nonzero(fits), len(signal.data), lead + stop - first
    data = np.empty(shape, signal.data.dtype)
    for trial, onset in zip(data, onsets[fits], strict=True):
        missing = max(lead - first - onset, 0)
        trial[:, :missing] = signal.data[:, :1]
        trial[:, missing:] = signal.data[:, onset + first - lead + missing : onset + stop]
    stimuli = stimuli_by_cue(signal)
    return Trials(
        data=data,
        labels=np.array([cue.name for cue in cues])[fits],
        channels=signal.channels,
        sfreq=signal.sfreq,
        tmin=(first - lead) / signal.sfreq,
        stimuli=None if stimuli is None else stimuli[fits],
        groups=np.tile(signal.group, (len(data), 1)),
    )


def fitting_cues(recording: Recording, window: tuple[float, float]) -> list[Event]:
    """The cues of the trials that `cut_trials` gives."""
    return list(compress(recording.cues, _onsets(recording, window)[1]))


def overreach(cues: Sequence[Event], window: tuple[float, float]) -> list[str]:
    """A remark, if the window takes in the next trial. That is as meant for a fast oddball."""
    gaps = np.diff(sorted(cue.onset for cue in cues))
    if not len(gaps) or np.median(gaps) < SLOWEST_ODDBALL or np.mean(gaps < window[1] - 0.01) < 0.1:
        return []
    return [
        f"the window ends {window[1]:g} s after a cue, and so reaches the next cue, which comes "
        f"after {np.quantile(gaps, 0.1):.3g} s: end it sooner"
    ]


def trial_starts(recording: Recording, window: tuple[float, float]) -> np.ndarray:
    """The first sample of each of those."""
    onsets, fits = _onsets(recording, window)
    return onsets[fits] + round(window[0] * recording.sfreq)


def keep_trials(signals: Signals, kept: np.ndarray, window: tuple[float, float]) -> Signals:
    """The signals with those of `all_trials` alone that the (trials,) mask marks.

    A recording is cut between trials into the stretches that hold them, which share no sample
    with any trial that is left out.
    """
    parts: list[Recording | Trials] = []
    for signal in signals:
        if isinstance(signal, Trials):
            own, kept = np.split(kept, [len(signal.labels)])
            parts += [signal.pick(own)] if own.any() else []
            continue
        fits = _onsets(signal, window)[1]
        own, kept = np.split(kept, [np.count_nonzero(fits)])
        cues = sorted(zip(compress(signal.cues, fits), own.tolist(), strict=True))
        start = 0
        for (cue, is_kept), (after, is_next_kept) in pairwise([*cues, (None, None)]):
            if cue is not None and is_kept != is_next_kept:
                stop = _border(signal, cue, after, window) if after else signal.n_samples
                parts += [_between(signal, start, stop)] if is_kept else []
                start = stop
    return parts


def _border(recording: Recording, before: Event, after: Event, window: tuple[float, float]) -> int:
    """The sample between two cues at which to cut."""
    earliest = max(before.end, before.onset + window[1], after.onset - _BEFORE_CUE)
    return round(min(earliest, after.onset + min(window[0], 0)) * recording.sfreq)


def _between(recording: Recording, start: int, stop: int) -> Recording:
    events = tuple(
        event._replace(onset=max(event.onset - start / recording.sfreq, 0.0))
        for event in recording.events
        if start <= round(event.onset * recording.sfreq) < stop
    )
    return replace(recording, data=recording.data[:, start:stop], events=events)


def _onsets(recording: Recording, window: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Each cue's sample, and whether its window lies within the recording."""
    first, stop = (round(edge * recording.sfreq) for edge in window)
    onsets = np.array([round(cue.onset * recording.sfreq) for cue in recording.cues], int)
    return onsets, (onsets + first >= 0) & (onsets + stop <= recording.n_samples)


def match_channels(signal: Signal, model: Recording | Trials) -> Signal:
    """``signal`` with the channels of ``model``, in that order. Both must have the same rate."""
    if not np.isclose(signal.sfreq, model.sfreq, rtol=1e-6):
        raise InputError(
            f"the rate is {signal.sfreq:g} Hz, but {model.sfreq:g} Hz in the subject's first "
            "recording: resample them to one rate"
        )
    names, wanted = signal.channels.names, model.channels.names
    if names == wanted:
        return signal
    if missing := [name for name in wanted if name not in names]:
        raise InputError(
            f"channel {missing[0]} of the subject's first recording is missing: "
            "give all recordings the same channels"
        )
    if extra := [name for name in names if name not in wanted]:
        warnings.warn(
            f"left out channels that the subject's first recording lacks: {', '.join(extra)}",
            InputWarning,
            stacklevel=2,
        )
    order = [names.index(name) for name in wanted]
    return replace(signal, data=signal.data[..., order, :], channels=model.channels)


def _require_any(names: Sequence[str], mapping: Mapping[str, str]) -> None:
    if mapping.keys().isdisjoint(names):
        found = ", ".join(sorted(set(names))) or "none"
        raise InputError(
            f"no event is named {' or '.join(mapping)}: "
            f"set 'classes' in the study file from the recording's events ({found})"
        )


def _crop(trials: Trials, first: int, stop: int, lead: int) -> Trials:
    offset, length = round(trials.tmin * trials.sfreq), trials.data.shape[2]
    if first < offset or stop > offset + length:
        raise InputError(
            f"the window [{first / trials.sfreq:g}, {stop / trials.sfreq:g}] leaves the epochs: "
            f"keep it within {trials.tmin:g} to {(offset + length) / trials.sfreq:g} s"
        )
    first = max(first - lead, offset)
    data = trials.data[..., first - offset : stop - offset]
    return replace(trials, data=data, tmin=first / trials.sfreq)
