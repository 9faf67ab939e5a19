"""Balanced batches of trials, cut from one recording after another as the blocks are made."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Stream
from eegtwin.scenarios.on_demand.renewal import exact_blocks

_MOST_USELESS_RECORDINGS = 20
_OTHER_KINDS = ("eog", "ecg", "emg", "misc")

Trial = tuple[np.ndarray, str]


def brain_rows(stream: Stream) -> np.ndarray:
    """Eye, muscle and behaviour channels would give the class away."""
    return np.flatnonzero(~np.isin(stream.channels.kinds, _OTHER_KINDS))


def window_samples(window: tuple[float, float], sfreq: float) -> tuple[int, int]:
    first, stop = (round(edge * sfreq) for edge in window)
    if stop <= first:
        raise InputError(f"the window {list(window)} holds no sample: widen it")
    return first, stop


def balanced_trials(
    recordings: Iterable[Stream],
    classes: Sequence[str],
    window: tuple[float, float],
    random: np.random.Generator,
) -> Iterator[Trial]:
    """(channels, samples) and a class, in order of time. Each recording gives all classes alike."""
    useless = 0
    for stream in recordings:
        first, stop = window_samples(window, stream.sfreq)
        starts: dict[str, list[int]] = {name: [] for name in classes}
        for event in stream.events:
            onset = round(event.onset * stream.sfreq)
            if event.name in starts and onset + first >= 0 and onset + stop <= stream.n_samples:
                starts[event.name].append(onset + first)
        fewest = min(map(len, starts.values()))
        useless = 0 if fewest else useless + 1
        if useless == _MOST_USELESS_RECORDINGS:
            raise InputError(
                f"a recording lacks a trial of each class within the window {list(window)}: "
                "give more trials, a longer duration, or a window in seconds"
            )
        chosen = sorted(
            (start, name)
            for name, own in starts.items()
            for start in random.permutation(own)[:fewest].tolist()
        )
        yield from _cut(stream, chosen, stop - first)


def balanced_batches(
    trials: Iterator[Trial], classes: Sequence[str], size: int, random: np.random.Generator
) -> Iterator[tuple[np.ndarray, list[str]]]:
    """Shuffled batches with equally many of each class. The classes take turns at the remainder."""
    waiting: dict[str, deque[np.ndarray]] = {name: deque() for name in classes}
    for dealt in count(int(random.integers(len(classes))), size):
        labels = [classes[(dealt + place) % len(classes)] for place in random.permutation(size)]
        batch = []
        for label in labels:
            while not waiting[label]:
                trial, name = next(trials)
                waiting[name].append(trial)
            batch.append(waiting[label].popleft())
        yield np.stack(batch), labels


def _cut(stream: Stream, pending: list[tuple[int, str]], length: int) -> Iterator[Trial]:
    """Only the samples from the next trial's start are held."""
    rows, blocks = brain_rows(stream), exact_blocks(stream)
    held, end = np.empty((len(rows), 0), np.float32), 0
    for start, name in pending:
        while end < start + length:
            block = next(blocks)[rows]
            held = np.hstack([held[:, held.shape[1] - max(end - start, 0) :], block])
            end += block.shape[1]
        offset = start - (end - held.shape[1])
        yield held[:, offset : offset + length].copy(), name
