"""Flat and NaN stretches: where they are, and the recording without them.

Nothing is made up beyond a few samples. A longer stretch is cut out, with the trials that touch it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event, Recording, Trials


def stretches(flags: np.ndarray) -> np.ndarray:
    """(stretches, 2): the first sample of each stretch that is not 0, and the one after it."""
    return np.flatnonzero(np.diff(flags != 0, prepend=False, append=False)).reshape(-1, 2)


_SHORTEST_FLAT_SECONDS, _FEWEST_FLAT_SAMPLES = 0.25, 16
_LONGEST_BRIDGE = 0.02  # seconds
_DEAD_SHARE, _PADDED_SHARE = 0.5, 0.9
_NO_SIGNAL = ("misc", "stim", "resp", "bio", "temperature", "gsr", "syst", "chpi", "ias", "exci")
# These may lie still or saturate while the EEG is sound.
_BESIDE_THE_BRAIN = ("eog", "ecg", "emg")
_USUAL_TASK_SECONDS = 4.0
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Gaps:
    """``dead`` channels lack a signal for over half the time in which others have one.

    ``is_lost`` is (segments, samples), and marks where any other channel has none. Flat padding
    at a recording's ends is lost too, but ``padding`` counts its samples at each end.
    ``culprits`` are the channels at fault, and ``n_bridged`` counts samples in brief gaps.
    """

    dead: tuple[str, ...]
    culprits: tuple[str, ...]
    is_lost: np.ndarray
    padding: tuple[int, int]
    n_bridged: int

    @property
    def stretches(self) -> np.ndarray:
        """(stretches, 2): the first sample and the end of each in a recording, but its padding."""
        runs = stretches(self.is_lost[0])
        return runs[(runs[:, 1] > self.padding[0]) & (runs[:, 0] < self._end)]

    @property
    def _end(self) -> int:
        return self.is_lost.shape[1] - self.padding[1]


def find_gaps(signal: Recording | Trials) -> Gaps:
    channels, is_cut = signal.channels, isinstance(signal, Trials)
    data = signal.data if is_cut else signal.data[np.newaxis]
    shortest = max(round(_SHORTEST_FLAT_SECONDS * signal.sfreq), _FEWEST_FLAT_SAMPLES)
    longest_bridge = 0 if is_cut else max(int(_LONGEST_BRIDGE * signal.sfreq), 1)
    rows = [row for row, kind in enumerate(channels.kinds) if kind not in _NO_SIGNAL]
    lost, is_bridged = {}, np.zeros(data[:, 0].shape, bool)
    everywhere = np.ones_like(is_bridged)
    for row in rows:
        is_nan = ~np.isfinite(data[:, row])
        is_long = _long_runs(is_nan, longest_bridge + 1)
        is_bridged |= is_nan & ~is_long
        is_flat = _flat(data[:, row], min(shortest, data.shape[2]))
        if channels.kinds[row] in _BESIDE_THE_BRAIN:
            is_long |= is_flat.all()
        else:
            is_long |= is_flat
            everywhere &= is_long
        if is_long.any():
            lost[channels.names[row]] = is_long
    room = _DEAD_SHARE * np.count_nonzero(~everywhere)
    dead = tuple(name for name, own in lost.items() if np.count_nonzero(own & ~everywhere) > room)
    is_lost = np.zeros_like(is_bridged)
    for name in lost.keys() - dead:
        is_lost |= lost[name]
    start, end = (
        0 if is_cut else _padding(data[0, rows, at], is_lost[0, ::way], everywhere[0, ::way])
        for at, way in ((0, 1), (-1, -1))
    )
    padding = start, end
    inner = slice(padding[0], data.shape[2] - padding[1])
    culprits = tuple(name for name in lost if name not in dead and lost[name][:, inner].any())
    return Gaps(dead, culprits, is_lost, padding, int(np.sum(is_bridged & ~is_lost)))


def describe(signal: Recording | Trials, gaps: Gaps) -> list[str]:
    """What is missing, apart from dead channels."""
    everyone = sum(kind not in (*_NO_SIGNAL, *_BESIDE_THE_BRAIN) for kind in signal.channels.kinds)
    is_all = len(gaps.culprits) + len(gaps.dead) >= everyone > 1
    who = f"{'the signal is' if is_all else listed(gaps.culprits)} flat or NaN"
    facts = []
    if isinstance(signal, Trials):
        if count := np.count_nonzero(gaps.is_lost.any(axis=1)):
            facts.append(f"{who} in {count} of {len(signal.data)} trials")
    elif len(spans := gaps.stretches / signal.sfreq):
        facts.append(
            f"{who} for {np.diff(spans).sum():.3g} s in {len(spans)} "
            f"stretch{'es' * (len(spans) > 1)}, from {spans[0, 0]:.6g} s on"
        )
    if gaps.n_bridged:
        facts.append(f"{gaps.n_bridged} samples are NaN or lost in gaps of up to 20 ms")
    return facts


def listed(names: Sequence[str]) -> str:
    """Such as "C3 is", or "C3, C4 are"."""
    rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"{', '.join(names[:_MOST_NAMED])}{rest} {'is' if len(names) == 1 else 'are'}"


def without_gaps(
    signal: Recording | Trials, gaps: Gaps, cues: Sequence[str], window: tuple[float, float] | None
) -> tuple[Recording | Trials, int]:
    """The signal with finite samples only, and the number of trials that it has lost.

    ``cues`` are the names of the events that start trials. Where the ``window`` after them is
    unknown, it is each cue's own duration. A dead channel becomes zero.
    """
    if isinstance(signal, Trials):
        is_whole = np.asarray(~gaps.is_lost.any(axis=1))
        if not is_whole.any():
            raise InputError("every trial has a flat or NaN stretch: repair them")
        kept = signal if is_whole.all() else signal.pick(is_whole)
        return replace(kept, data=_filled(kept, gaps)), int(np.sum(~is_whole))
    if gaps.is_lost.all():
        raise InputError("at every moment some channel is flat or NaN: leave such channels out")
    data = _filled(signal, gaps)
    if not gaps.is_lost.any():
        return replace(signal, data=data), 0
    is_cut = np.zeros(signal.n_samples, bool)
    for start, stop in gaps.stretches:
        is_cut[start:stop] = True
    lost_before = np.r_[0, np.cumsum(gaps.is_lost[0] if window else is_cut)]
    cut_before = np.r_[0, np.cumsum(is_cut)]
    events: list[Event] = []
    for event in signal.events:
        span = window or (0.0, event.duration or _USUAL_TASK_SECONDS)
        at = round(event.onset * signal.sfreq)
        edges = (
            at + min(round(span[0] * signal.sfreq), 0),
            at + max(round(span[1] * signal.sfreq), 1),
        )
        first, stop, at = np.clip([*edges, at], 0, signal.n_samples)
        if event.name not in cues or lost_before[stop] == lost_before[first]:
            events.append(event._replace(onset=event.onset - cut_before[at] / signal.sfreq))
    data = data[:, ~is_cut] if is_cut.any() else data
    return replace(signal, data=data, events=tuple(events)), len(signal.events) - len(events)


def _padding(first: np.ndarray, is_lost: np.ndarray, everywhere: np.ndarray) -> int:
    """The flat samples at the start. A channel may have the padding's value beside it by chance."""
    count = int(np.argmin(is_lost))
    is_padding = count and np.isfinite(first).any() and everywhere[:count].mean() > _PADDED_SHARE
    return count if is_padding else 0


def _filled(signal: Recording | Trials, gaps: Gaps) -> np.ndarray:
    """With straight lines in place of NaN."""
    if not gaps.dead and np.isfinite(signal.data).all():
        return signal.data
    data = signal.data.copy()
    data[..., np.isin(signal.channels.names, gaps.dead), :] = 0
    for row in data.reshape(-1, data.shape[-1]):
        if len(holes := np.flatnonzero(~np.isfinite(row))):
            given = np.flatnonzero(np.isfinite(row))
            row[holes] = np.interp(holes, given, row[given]) if len(given) else 0
    return data


def _flat(rows: np.ndarray, shortest: int) -> np.ndarray:
    is_flat = np.zeros(rows.shape, bool)
    is_same = _long_runs(rows[:, 1:] == rows[:, :-1], shortest - 1)
    is_flat[:, 1:] = is_same
    is_flat[:, :-1] |= is_same
    return is_flat


def _long_runs(flags: np.ndarray, shortest: int) -> np.ndarray:
    """The (segments, samples) ``flags`` that stand at least ``shortest`` in a row."""
    kept = np.zeros_like(flags)
    for segment in np.flatnonzero(np.count_nonzero(flags, axis=1) >= shortest):
        runs = stretches(flags[segment])
        for start, stop in runs[runs[:, 1] - runs[:, 0] >= shortest]:
            kept[segment, start:stop] = True
    return kept
