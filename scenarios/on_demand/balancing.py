"""Balanced batches of trials, cut from one recording after another as the blocks are made."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Stream
from eegtwin.core.workers import one_thread
from eegtwin.scenarios.on_demand.new_recordings import exact_blocks, on_one_thread
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.trialwise import trialwise
from eegtwin.simulator.truth import truth_blocks

_MOST_USELESS_RECORDINGS = 20
_OTHER_KINDS = ("eog", "ecg", "emg", "misc")

Trial = tuple[np.ndarray, str]
Cut = Callable[[Simulation, np.ndarray, int, np.random.Generator], Iterator[np.ndarray]]
"""Gives (rows, samples) of each trial, from their first samples and their length."""


def brain_rows(stream: Stream) -> np.ndarray:
    """Eye, muscle and behaviour channels would give the class away."""
    return np.flatnonzero(~np.isin(stream.channels.kinds, _OTHER_KINDS))


def window_samples(window: tuple[float, float], sfreq: float) -> tuple[int, int]:
    first, stop = (round(edge * sfreq) for edge in window)
    if stop <= first:
        raise InputError(f"the window {list(window)} holds no sample: widen it")
    return first, stop


def balanced_trials(
    recordings: Iterable[Simulation],
    classes: Sequence[str],
    window: tuple[float, float],
    random: np.random.Generator,
    cut: Cut,
) -> Iterator[Trial]:
    """What is ``cut`` of each trial, and its class. Each recording gives all classes alike."""
    useless = 0
    for simulation in recordings:
        stream = simulation.stream()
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
        if chosen:
            onsets, names = zip(*chosen, strict=True)
            yield from zip(
                cut(simulation, np.array(onsets), stop - first, random), names, strict=True
            )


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


def quickly(
    simulation: Simulation, starts: np.ndarray, length: int, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Without the time between the trials, where the components allow that."""
    with one_thread():
        blocks = trialwise(simulation, starts, length, random)
    if blocks is None:
        return from_the_whole(simulation, starts, length, random)
    rows = brain_rows(simulation.stream())
    picked = (b if len(rows) == b.shape[1] else b[:, rows] for b in on_one_thread(blocks))
    return chain.from_iterable(picked)


def from_the_whole(
    simulation: Simulation, starts: np.ndarray, length: int, random: object = None
) -> Iterator[np.ndarray]:
    stream = simulation.stream()
    rows = brain_rows(stream)
    return cut_blocks((block[rows] for block in exact_blocks(stream)), starts, length)


def with_truth(
    simulation: Simulation, starts: np.ndarray, length: int, random: object = None
) -> Iterator[np.ndarray]:
    """The rows are the recorded channels, the clean ones, and then each component's mask."""
    stream = simulation.stream()
    rows, both = brain_rows(stream), zip(stream.blocks(), truth_blocks(simulation), strict=True)
    blocks = (np.vstack([block[rows], truth.clean[rows], truth.mask]) for block, truth in both)
    return cut_blocks(on_one_thread(blocks), starts, length)


def cut_blocks(
    blocks: Iterator[np.ndarray], starts: np.ndarray, length: int
) -> Iterator[np.ndarray]:
    """Of (rows, samples) blocks, only the samples from the next trial's start are held."""
    held = next(blocks)
    end = held.shape[1]
    for start in starts.tolist():
        while end < start + length:
            block = next(blocks)
            held = np.hstack([held[:, held.shape[1] - max(end - start, 0) :], block])
            end += block.shape[1]
        offset = start - (end - held.shape[1])
        yield held[:, offset : offset + length].copy()
