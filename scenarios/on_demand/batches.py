"""Endless labelled trials, for training a network without files."""

import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from itertools import count, islice
from numbers import Integral
from typing import Any

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.random_streams import RandomStreams
from eegtwin.scenarios.on_demand.balancing import (
    balanced_batches,
    balanced_trials,
    brain_rows,
    quickly,
    window_samples,
    with_truth,
)
from eegtwin.scenarios.on_demand.new_recordings import another, trial_classes
from eegtwin.scenarios.on_demand.seed_spawning import Key, SeedSpawner
from eegtwin.scenarios.protocols.base import Protocol
from eegtwin.scenarios.protocols.imagery import Cued
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.truth import names_of

_LARGEST_BATCH_GB = 2
_FEWEST_TRIALS = 256

Batch = tuple[Any, ...]


@dataclass(eq=False, repr=False)
class Batches:
    """An endless iterable of ``(X, y)``, in which no trial comes twice.

    ``X`` is (batch, channels, samples), float32, in volts. ``y`` is (batch,), int64, and indexes
    ``classes``. Each loop over it, and each worker process that gets it, has trials of its own.
    ``subjects`` are the places in the scenario of those whose trials come, or whose settings fresh
    subjects are drawn from. ``is_solved`` says that those settings fit no other subject.
    ``clean`` takes the place of ``y`` with X as it would be without artifacts, and ``masks`` adds
    (batch, ``components``, samples) truth values.
    With ``people``, each batch ends with its person's number, and ``tensors`` are PyTorch's.
    """

    scenario: Scenario
    batch_size: int
    subjects: tuple[int, ...]
    recording: str
    fresh_subject_every: int | None = None
    is_solved: bool = False
    classes: tuple[str, ...] = ()
    channel_names: tuple[str, ...] = ()
    components: tuple[str, ...] = ()
    clean: bool = False
    masks: bool = False
    people: bool = False
    tensors: bool = False
    _seeds: SeedSpawner = field(default_factory=SeedSpawner)
    _running: Iterator[Batch] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        _require_count("batch_size", self.batch_size)
        if self.scenario.scored_as == "traces":
            raise InputError(
                "this scenario's target is a trace, not a class: take its recordings from generate"
            )
        if self.tensors and find_spec("torch") is None:
            raise InputError(
                'tensors need PyTorch: run pip install ".[torch]" in the folder of eegtwin'
            )
        if self.fresh_subject_every is not None:
            _require_count("fresh_subject_every", self.fresh_subject_every)
        in_use = (name for subject in self.subjects for name in self._classes_of(subject))
        self.classes = self.classes or tuple(dict.fromkeys(in_use))
        if not self.channel_names:
            simulation = another(self.scenario, self.subjects[0], self.recording, ())
            stream, self.components = simulation.stream(), tuple(names_of(simulation))
            self.channel_names = tuple(stream.channels.names[row] for row in brain_rows(stream))
        if (gigabytes := 4e-9 * np.prod(self.shape, dtype=float)) > _LARGEST_BATCH_GB:
            raise InputError(f"one batch would take {gigabytes:.1f} GB: lower batch_size")
        # DataLoader iterates only over instances of this class.
        if torch_data := sys.modules.get("torch.utils.data"):
            torch_data.IterableDataset.register(Batches)

    @property
    def sfreq(self) -> float:
        return self.scenario.sfreq

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of each ``X``."""
        first, stop = window_samples(self.scenario.window, self.sfreq)
        return self.batch_size, len(self.channel_names), stop - first

    def fresh_subject(self) -> "Batches":
        """The batches of one new person, another at each call, with the same ``classes``."""
        check_fresh_subjects(self.scenario, self.is_solved)
        key = self._seeds.take("subject")
        scenario, subject = self._person(key)
        return replace(
            self,
            scenario=scenario,
            subjects=(subject,),
            fresh_subject_every=None,
            _seeds=SeedSpawner(key),
        )

    def shard(self, *key: int | str) -> "Batches":
        """For each key, such as a worker and an epoch, batches that no other key gives."""
        parts = (int(part) if isinstance(part, Integral) else str(part) for part in key)
        return replace(self, _seeds=SeedSpawner((*self._seeds.path, "shard", len(key), *parts)))

    def __iter__(self) -> Iterator[Batch]:
        while True:
            path = self._seeds.path
            for batch in self._loop((*self._seeds.take("loop"), *_torch_place())):
                yield batch
                if self._seeds.path != path:  # A fork copied this loop while it ran.
                    break

    def __next__(self) -> Batch:
        self._running = self._running or iter(self)
        return next(self._running)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_running": None}

    def __repr__(self) -> str:
        return f"Batches(shape={self.shape}, sfreq={self.sfreq:g}, classes={self.classes})"

    def _loop(self, key: Key) -> Iterator[Batch]:
        if self.fresh_subject_every is None:
            yield from self._of_one(self.scenario, self.subjects[0], key)
            return
        for number in count():
            batches = self._of_one(*self._person((*key, number)), (*key, number))
            yield from islice(batches, self.fresh_subject_every)

    def _of_one(self, scenario: Scenario, subject: int, key: Key) -> Iterator[Batch]:
        random = RandomStreams((scenario.seed, "batches", *key)).generator()
        classes = self._classes_of(subject)
        # A fresh person's seed is theirs alone, in whichever worker they are drawn.
        person = np.int64(subject if self.fresh_subject_every is None else scenario.seed)
        cut, size = with_truth if self.clean or self.masks else quickly, len(self.channel_names)
        changes = _for_batches(scenario.recordings[self.recording])
        recordings = (
            another(scenario, subject, self.recording, (*key, n), **changes) for n in count()
        )
        trials = balanced_trials(recordings, classes, scenario.window, random, cut)
        for X, labels in balanced_batches(trials, classes, self.batch_size, random):
            y = np.array(list(map(self.classes.index, labels)), np.int64)
            batch = [X[:, :size], X[:, size : 2 * size] if self.clean else y]
            batch = [np.ascontiguousarray(each) for each in batch] + [
                X[:, 2 * size :] > 0
            ] * self.masks
            batch += [np.full(len(X), person)] * self.people
            yield tuple(map(import_module("torch").from_numpy, batch) if self.tensors else batch)

    def _person(self, key: Key) -> tuple[Scenario, int]:
        """Under another seed, a subject's place is taken by someone else."""
        random = RandomStreams((self.scenario.seed, "person", *key)).generator()
        reseeded = self.scenario.model_copy(update={"seed": int(random.integers(2**63))})
        return reseeded, int(random.choice(self.subjects))

    def _classes_of(self, subject: int) -> tuple[str, ...]:
        return trial_classes(self.scenario, subject, self.recording)


def _for_batches(protocol: Protocol) -> dict[str, Any]:
    """Cued recordings lose their breaks and get more runs, so that few have to be set up."""
    if not isinstance(protocol, Cued):
        return {}
    return {"runs": max(protocol.runs, -(-_FEWEST_TRIALS // protocol.trials)), "break_every": None}


def check_fresh_subjects(scenario: Scenario, is_solved: bool = False) -> None:
    if is_solved or scenario.target_score is not None:
        raise InputError(
            "target_score is solved for the scenario's own subjects only: "
            "for fresh ones, give rhythm.amplitude_uv a range instead"
        )
    if scenario.sensors.source:
        warnings.warn(
            "a twin is one person: fresh subjects differ only in the keys that are ranges",
            InputWarning,
            stacklevel=3,
        )


def _torch_place() -> Key:
    """The rank under torchrun, and the number of the DataLoader's worker."""
    torch_data = sys.modules.get("torch.utils.data")
    if torch_data is None:
        return ()
    rank, worker = os.environ.get("RANK"), torch_data.get_worker_info()
    return *(("rank", rank) if rank else ()), *(("worker", worker.id) if worker else ())


def _require_count(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} is {value!r}: give a whole number, 1 or more")
