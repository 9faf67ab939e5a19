"""What a sweep runs on at each level: a scenario, or real recordings. Levels are checked first."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import starmap
from pathlib import PurePath
from typing import Any, Literal

import numpy as np

from eegtwin.core.dataset import Dataset, Source
from eegtwin.core.errors import InputError, blaming, whole_number
from eegtwin.core.executor import Executor
from eegtwin.core.hashing import code_digest, digest
from eegtwin.core.recording import Recording
from eegtwin.core.trials import cue_labels, keep_trials, trial_labels
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.splitters import Fold, Splitter
from eegtwin.evaluate.subsets import Subset
from eegtwin.evaluate.workflows.data import DataLike, as_scenario, name_of
from eegtwin.evaluate.workflows.stress.cells import Condition
from eegtwin.evaluate.workflows.stress.design import Level, check_size
from eegtwin.evaluate.workflows.stress.oracle import has_rhythms
from eegtwin.evaluate.workflows.stress.sources import (
    Disturbed,
    Swept,
    are_built_in,
    settings_digest,
    source_digest,
)
from eegtwin.evaluate.workflows.stress.store import Store
from eegtwin.evaluate.workflows.target_score import solve_target
from eegtwin.formats.blind import require_truth
from eegtwin.formats.checks.copies import SeenTrials
from eegtwin.forward.sensors.base import modality_of
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.battery import Stressor, stressors_for
from eegtwin.scenarios.dataset import as_dataset, with_a_test
from eegtwin.scenarios.describe import describe
from eegtwin.scenarios.disturbing import disturbances_from
from eegtwin.scenarios.equipment import build_sensors
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.brain.background import Background

_AMPLITUDE = "rhythm.amplitude_uv"
_TRIALS_TRIED = 12

Conditions = list[list[Condition]]
"""For each level, for each subject."""


class SyntheticLevels:
    """A scenario whose keys change. ``most_subjects`` is a limit that the user's number lifts."""

    def __init__(
        self,
        scenario: DataLike,
        changes: Mapping[str, Any],
        splitter: Splitter,
        most_subjects: int | None,
    ) -> None:
        self._given, self._splitter, self.name = scenario, splitter, name_of(scenario)
        rest = Subset.split_off(changes)[1]
        self._fixed = {key: value for key, value in changes.items() if key not in rest}
        # A missing test recording is added before the changes that may apply to it.
        first = {key: rest.pop(key) for key in list(rest) if key.startswith("recordings")}
        self._base = load_scenario(_tested(as_scenario(scenario, first)), rest)
        if most_subjects and "subjects" not in changes and self._base.subjects > most_subjects:
            self._base = self._base.model_copy(update={"subjects": most_subjects})
        self.paradigm = self._base.paradigm
        self.has_oracle = PARADIGMS[self.paradigm].is_rhythmic
        self.attributes = {
            "origin": "synthetic",
            "seed": self._base.seed,
            "scenario": describe(self._base),
        }

    def identity(self) -> Any:
        """What tells a scenario without a name from others."""
        return as_scenario(self._given).to_table()

    def stressors(self) -> list[Stressor]:
        """The part of the standard battery that suits these sensors and this signal."""
        modality = build_sensors(self._base.sensors).modality
        return stressors_for(modality, self._base.components.values())

    def check(self, levels: Sequence[Level]) -> None:
        check_size(levels, self._base.subjects)
        tried: set[str] = set()
        tasks = set()
        for level in levels:
            with _blaming_level(level):
                subset, scenario = self._at(level.changes, self._base)
                _try_starting(scenario, tried)
                first = as_dataset(
                    scenario.model_copy(update={"subjects": min(scenario.subjects, 2)})
                )
                subset.check(first)
                folds = self._splitter.by_subject(first)[0]
            tasks.add(scenario.task)
            self.has_oracle &= has_rhythms(scenario) and not folds[0].is_across_people
        if len(tasks) > 1:
            raise InputError("the levels pose different tasks: sweep each task on its own")

    def conditions(self, levels: Sequence[Level], store: Store, executor: Executor) -> Conditions:
        """A target score is solved before any level's change."""
        solved: dict[str, Scenario] = {}
        conditions = []
        for level in levels:
            aim = {key: value for key, value in level.changes.items() if key == "target_score"}
            base = load_scenario(self._base, aim)
            if base.target_score is not None:
                key = digest("target", settings_digest(base), base.subjects, code_digest())
                base = solved[key] = solved.get(key) or _solved(base, key, store, executor)
            with _blaming_level(level):
                rest = {key: value for key, value in level.changes.items() if key not in aim}
                subset, scenario = self._at(rest, base)
            dataset = as_dataset(scenario, self.name, Swept, contents=settings_digest(scenario))
            terms = dataset.only(()), subset, are_built_in(scenario.components)
            conditions.append(
                [Condition(own, *terms) for own in self._splitter.by_subject(dataset)]
            )
        return conditions

    def _at(self, changes: Mapping[str, Any], base: Scenario) -> tuple[Subset, Scenario]:
        subset, rest = Subset.split_off({**self._fixed, **changes})
        if _AMPLITUDE in rest and (base.target_score or "target_score" in rest):
            raise InputError("target_score sets that key too: add --set target_score=false")
        return subset, _tested(load_scenario(base, rest))


class RealLevels:
    """A data set to whose recordings disturbances are added."""

    has_oracle = False

    def __init__(
        self,
        dataset: Dataset,
        changes: Mapping[str, Any],
        splitter: Splitter,
        most_subjects: int | None,
    ) -> None:
        self._changes = {k: v for k, v in changes.items() if k not in ("seed", "subjects")}
        self._seed = whole_number("seed", changes.get("seed", 0), 0)
        require_truth(dataset.path)
        if most_subjects and "subjects" not in changes:
            dataset = dataset.only(dataset.subjects[:most_subjects])
        # The whole trial is the point of evidence, and a course is too slow for a sweep.
        dataset = dataset if dataset.traits.spans_trial else dataset.as_trials()
        self._dataset = splitter.posed(dataset)
        self._folds = splitter.by_subject(self._dataset)
        self.name, self.paradigm = dataset.title, dataset.paradigm
        self.attributes = {"origin": "recorded, with disturbances added", "seed": self._seed}
        self._contents: dict[Source, str] = {}
        self._classes: dict[str, tuple[str, ...]] = {}

    def identity(self) -> Any:
        """What tells data without a name from others, once they are checked."""
        return list(self._contents.values()), self._dataset.window

    def stressors(self) -> list[Stressor]:
        return stressors_for(modality_of(self._dataset.sources[0].load().channels.kinds))

    def check(self, levels: Sequence[Level]) -> None:
        """Every recording is read, and each level tried on the first few trials of one."""
        dataset = self._dataset
        check_size(levels, len(dataset.subjects))
        for level in levels:
            with _blaming_level(level):
                self._at(level)[0].check(dataset)
        shared = SeenTrials(dataset.window) if self._folds[0][0].is_across_people else None
        for subject in dataset.subjects:
            with blaming(f"subject {subject}"):
                self._survey(dataset.of(subject), shared or SeenTrials(dataset.window))

        fold = self._folds[0][0]
        sample = [(fold.train or fold.test)[0].load()]
        if len(cue_labels(sample[0])) > _TRIALS_TRIED:
            is_early = np.arange(len(trial_labels(sample, dataset.window))) < _TRIALS_TRIED
            sample = list(keep_trials(sample, is_early, dataset.window))
        for level in levels:
            with _blaming_level(level):
                source = (fold.train or fold.test)[0]
                self._disturbed(source, self._at(level)[1], "train", "").disturbed(sample[0])

    def conditions(self, levels: Sequence[Level], store: Store, executor: Executor) -> Conditions:
        return [self._conditions(*self._at(level)) for level in levels]

    def _at(self, level: Level) -> tuple[Subset, dict[str, Component]]:
        subset, rest = Subset.split_off({**self._changes, **level.changes})
        return subset, disturbances_from(rest)

    def _survey(self, sources: Sequence[Source], seen: SeenTrials) -> None:
        for source in sources:
            signal = source.load()
            with blaming(PurePath(source.name)):
                seen.add(source, signal)
            self._contents[source] = source_digest(signal, source.targets())
            classes = signal.classes if isinstance(signal, Recording) else ()
            self._classes.setdefault(source.subject, classes)

    def _conditions(self, subset: Subset, components: Mapping[str, Component]) -> list[Condition]:
        @cache  # Folds across people share their sources, and so what a worker keeps of them.
        def wrapped(source: Source, use: Literal["train", "test"], stream: str) -> Source:
            return self._disturbed(source, components, use, stream)

        def disturbed(number: int, fold: Fold) -> Fold:
            def each(sources: Sequence[Source], use: Literal["train", "test"]) -> Iterator[Source]:
                counts = Counter[str]()
                for source in sources:
                    # Blocks are cut from one signal, which is disturbed alike for both uses.
                    place = f"{'block' if fold.n_blocks else use} {counts[source.subject]}"
                    yield wrapped(source, use, f"split {number}, {place}")
                    counts[source.subject] += 1

            train, test = tuple(each(fold.train, "train")), tuple(each(fold.test, "test"))
            return replace(fold, train=train, test=test)

        terms = self._dataset.only(()), subset, are_built_in(components)
        return [Condition(list(starmap(disturbed, enumerate(own))), *terms) for own in self._folds]

    def _disturbed(
        self,
        source: Source,
        components: Mapping[str, Component],
        use: Literal["train", "test"],
        stream: str,
    ) -> Disturbed:
        return Disturbed(
            name=source.name,
            subject=source.subject,
            session=source.session,
            role=source.role,
            source=source,
            contents=self._contents[source],
            components=components,
            use=use,
            seed=self._seed,
            stream=stream,
            classes=self._classes[source.subject],
        )


def _tested(scenario: Scenario) -> Scenario:
    traits = scenario.traits
    is_kept = traits.spans_trial or not traits.has_classes
    return scenario if is_kept else with_a_test(scenario, traits.is_cued)


def _try_starting(scenario: Scenario, tried: set[str]) -> None:
    """Some settings prove wrong only on the sensors. A background is slow, so it starts once."""
    costly = {name: c for name, c in scenario.components.items() if isinstance(c, Background)}
    cheap = {name: c for name, c in scenario.components.items() if name not in costly}
    for components in (costly, cheap):
        part = scenario.model_copy(update={"components": components})
        if (key := settings_digest(part)) not in tried:
            tried.add(key)
            assemble(part, 0, next(iter(scenario.recordings)))


def _solved(scenario: Scenario, key: str, store: Store, executor: Executor) -> Scenario:
    place = key if are_built_in(scenario.components) else None
    if (solved := store.get(place)) is None:
        rhythm = solve_target(scenario, executor).to_table()["rhythm"]
        tables = {
            key: rhythm[key]
            for key in ("amplitude_uv", "contrast")
            if isinstance(rhythm[key], dict)
        }
        solved = {
            f"{key}.{name}": value for key, own in tables.items() for name, value in own.items()
        }
        store.put(place, solved)
    changes: dict[str, Any] = {"target_score": False}
    for key, value in solved.items():
        setting, _, subject = key.partition(".")
        changes.setdefault(f"rhythm.{setting}", {})[subject] = value
    return load_scenario(scenario, changes)


@contextmanager
def _blaming_level(level: Level) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        is_clear = not level.changes or any(f"{key} is" in str(error) for key in level.changes)
        raise (error if is_clear else InputError(f"at {level}, {error}")) from None
