"""Cut recordings into trials, and join the trials of several files."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.stimuli import beats_by_cue

Signal = TypeVar("Signal", bound=Recording | Trials)


def join_trials(parts: Sequence[Trials]) -> Trials:
    """Trials of the same channels and window, one part after the other."""
    data = np.concatenate([part.data for part in parts])
    labels = np.concatenate([part.labels for part in parts])
    known = [part.beats for part in parts if part.beats is not None]
    beats = np.concatenate(known) if len(known) == len(parts) else None
    return replace(parts[0], data=data, labels=labels, beats=beats)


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


def cut_trials(signal: Recording | Trials, window: tuple[float, float]) -> Trials:
    """The samples from ``window[0]`` up to, but without, ``window[1]`` seconds after each cue."""
    first, stop = (round(edge * signal.sfreq) for edge in window)
    if stop <= first:
        raise InputError(f"the window {list(window)} holds no sample: widen it")
    if isinstance(signal, Trials):
        return _crop(signal, first, stop)
    cues = signal.cues
    if not cues:
        raise InputError("there are no cues to cut trials at: use a recording with class events")
    onsets = np.array([round(cue.onset * signal.sfreq) for cue in cues])
    fits = (onsets + first >= 0) & (onsets + stop <= signal.n_samples)
    if not fits.any():
        raise InputError(f"no trial fits the window {list(window)}: give it in seconds")
    if not fits.all():
        warnings.warn(
            f"left out {np.count_nonzero(~fits)} of {len(cues)} trials, "
            f"whose window {list(window)} runs off the recording",
            InputWarning,
            stacklevel=2,
        )
    beats = beats_by_cue(signal)
    return Trials(
        data=np.stack([signal.data[:, onset + first : onset + stop] for onset in onsets[fits]]),
        labels=np.array([cue.name for cue in cues])[fits],
        channels=signal.channels,
        sfreq=signal.sfreq,
        tmin=first / signal.sfreq,
        beats=None if beats is None else beats[fits],
    )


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


def _crop(trials: Trials, first: int, stop: int) -> Trials:
    offset, length = round(trials.tmin * trials.sfreq), trials.data.shape[2]
    if first < offset or stop > offset + length:
        raise InputError(
            f"the window [{first / trials.sfreq:g}, {stop / trials.sfreq:g}] leaves the epochs: "
            f"keep it within {trials.tmin:g} to {(offset + length) / trials.sfreq:g} s"
        )
    data = trials.data[..., first - offset : stop - offset]
    return replace(trials, data=data, tmin=first / trials.sfreq)
