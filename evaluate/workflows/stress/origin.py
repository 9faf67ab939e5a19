"""What a sweep runs on: a scenario, or real recordings. Each checks the levels beforehand."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegtwin.core.errors import InputError
from eegtwin.core.executor import Progress
from eegtwin.core.hashing import digest
from eegtwin.core.recording import Trials
from eegtwin.evaluate.counts import first_subjects, whole_number
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.splits import as_cued_trials
from eegtwin.evaluate.workflows.compare.cases import cases_as_posed, cut_in_time
from eegtwin.evaluate.workflows.compare.synthetic import with_tests_for
from eegtwin.evaluate.workflows.stress.design import Level, check_size
from eegtwin.evaluate.workflows.stress.digests import code_digest, code_of, settings_digest
from eegtwin.evaluate.workflows.stress.material import (
    Disturbed,
    Material,
    Simulated,
    recordings_digest,
)
from eegtwin.evaluate.workflows.stress.store import Store
from eegtwin.evaluate.workflows.target_score import solve_target
from eegtwin.formats.blind import require_truth
from eegtwin.formats.files.toml import read_toml
from eegtwin.formats.reading import open_dataset, read_recording
from eegtwin.forward.sensors.base import modality_of
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.battery import Stressor, stressors_for
from eegtwin.scenarios.describe import describe
from eegtwin.scenarios.disturbing import disturbances_from
from eegtwin.scenarios.equipment import build_sensors
from eegtwin.scenarios.loading import ScenarioLike, load_scenario, presets
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.brain.background import Background

_AMPLITUDE = "rhythm.amplitude_uv"
_TRIALS_TRIED = 12


def is_real(source: ScenarioLike) -> bool:
    """Whether it is a data set: a folder, a competition file, or TOML that lists subjects."""
    if isinstance(source, Scenario) or (isinstance(source, str) and source.lower() in presets()):
        return False
    path = Path(source)
    if path.suffix.lower() == ".toml" and path.is_file():
        return isinstance(read_toml(path).get("subject"), list)
    return path.exists() and path.suffix.lower() != ".nc"


def stressors_of(source: ScenarioLike, changes: Mapping[str, Any]) -> list[Stressor]:
    """The part of the standard battery that suits these sensors and this signal."""
    if is_real(source):
        split = open_dataset(str(source)).subjects[0].splits[0]
        return stressors_for(
            modality_of(read_recording((*split.train, *split.test)[0]).channels.kinds)
        )
    scenario = _with_a_test(source, changes)
    return stressors_for(build_sensors(scenario.sensors).modality, scenario.components.values())


class SyntheticOrigin:
    """``most_subjects`` is a limit that the user's own number lifts."""

    def __init__(
        self,
        source: ScenarioLike,
        changes: Mapping[str, Any],
        levels: Sequence[Level],
        most_subjects: int | None,
    ) -> None:
        self._base, self._levels = _with_a_test(source, changes), levels
        if most_subjects and "subjects" not in changes and self._base.subjects > most_subjects:
            self._base = self._base.model_copy(update={"subjects": most_subjects})
        check_size(levels, self._base.subjects)
        self.paradigm = self._base.paradigm
        self.attributes = {
            "origin": "synthetic",
            "seed": self._base.seed,
            "scenario": describe(self._base),
        }
        scenarios = [_at(level, self._base) for level in levels]
        if len({scenario.task for scenario in scenarios}) > 1:
            raise InputError("the levels pose different tasks: sweep each task on its own")
        tried: set[str] = set()
        for level, scenario in zip(levels, scenarios, strict=True):
            with _blaming_level(level):
                _try_starting(scenario, tried)

    def materials(self, store: Store, jobs: int, progress: Progress | None) -> list[list[Material]]:
        """For each level, each subject. A target score is solved before any level's change."""
        solved: dict[str, Scenario] = {}
        materials: list[list[Material]] = []
        for level in self._levels:
            aim = {key: value for key, value in level.changes.items() if key == "target_score"}
            base = load_scenario(self._base, aim)
            if base.target_score is not None:
                if (key := digest("target", settings_digest(base), base.subjects)) not in solved:
                    cell = digest(key, code_digest(), code_of(base.components))
                    solved[key] = _solved(base, cell, store, jobs, progress)
                base = solved[key]
            rest = {key: value for key, value in level.changes.items() if key not in aim}
            scenario = _at(replace(level, changes=rest), base)
            contents = settings_digest(scenario)
            materials.append([Simulated(scenario, at, contents) for at in range(base.subjects)])
        return materials


class RealOrigin:
    """Disturbances are added to a data set's recordings."""

    def __init__(
        self,
        source: str | Path,
        changes: Mapping[str, Any],
        levels: Sequence[Level],
        most_subjects: int | None,
    ) -> None:
        added = dict(changes)
        seed, count = whole_number("seed", added.pop("seed", 0), 0), added.pop("subjects", None)
        count = None if count is None else whole_number("subjects", count, 1)
        self.attributes = {"origin": "recorded, with disturbances added", "seed": seed}
        require_truth(Path(source))
        dataset = open_dataset(source)
        self.paradigm = dataset.paradigm
        if count is None and most_subjects:
            count = min(most_subjects, len(dataset.subjects))
        cases = cases_as_posed(as_cued_trials(first_subjects(dataset, count)))
        check_size(levels, len({case.index for case in cases}))
        self._by_level = []
        for level in levels:
            with _blaming_level(level):
                self._by_level.append(disturbances_from({**added, **level.changes}))

        self._subjects = []
        for index in dict.fromkeys(case.index for case in cases):
            own = [case for case in cases if case.index == index]
            with blaming(own[0].subject):
                contents = [recordings_digest(case.read()) for case in own]
            self._subjects.append(Disturbed(own, contents, {}, seed))
        self._try_disturbing(levels)

    def materials(self, store: Store, jobs: int, progress: Progress | None) -> list[list[Material]]:
        return [
            [replace(subject, components=components) for subject in self._subjects]
            for components in self._by_level
        ]

    def _try_disturbing(self, levels: Sequence[Level]) -> None:
        """On the first few trials of one recording, or on all of one that has no cues."""
        first = self._subjects[0]
        case = first.cases[0]
        signal = case.read().train[0]
        count = len(signal.labels if isinstance(signal, Trials) else signal.cues)
        parts = count // _TRIALS_TRIED
        sample = cut_in_time(signal, parts, first.window)[:1] if parts else [signal]
        for level, components in zip(levels, self._by_level, strict=True):
            with _blaming_level(level):
                replace(first, components=components).disturbed(sample, case, "train")


def _with_a_test(source: ScenarioLike, changes: Mapping[str, Any]) -> Scenario:
    """A missing test recording is added before the changes that may apply to it."""
    first = {key: value for key, value in changes.items() if key.startswith("recordings")}
    scenario = load_scenario(source, first)
    rest = {key: value for key, value in changes.items() if key not in first}
    return load_scenario(_tested(scenario), rest)


def _at(level: Level, base: Scenario) -> Scenario:
    with _blaming_level(level):
        if _AMPLITUDE in level.changes and (base.target_score or "target_score" in level.changes):
            raise InputError("target_score sets that key too: add --set target_score=false")
        scenario = load_scenario(base, level.changes)
        return _tested(scenario)


def _tested(scenario: Scenario) -> Scenario:
    if scenario.task in ("trials", "course", "continuous"):
        return with_tests_for(scenario.task, scenario)
    return scenario


def _try_starting(scenario: Scenario, tried: set[str]) -> None:
    """Some settings prove wrong only on the sensors. A background is slow, so it starts once."""
    costly = {name: c for name, c in scenario.components.items() if isinstance(c, Background)}
    cheap = {name: c for name, c in scenario.components.items() if name not in costly}
    for components in (costly, cheap):
        part = scenario.model_copy(update={"components": components})
        if (key := settings_digest(part)) not in tried:
            tried.add(key)
            assemble(part, 0, next(iter(scenario.recordings)))


def _solved(
    scenario: Scenario, key: str, store: Store, jobs: int, progress: Progress | None
) -> Scenario:
    if (amplitudes := store.get(key)) is None:
        solved = solve_target(scenario, jobs=jobs, progress=progress)
        store.put(key, amplitudes := solved.to_table()["rhythm"]["amplitude_uv"])
    return load_scenario(scenario, {"target_score": False, _AMPLITUDE: dict(amplitudes)})


@contextmanager
def _blaming_level(level: Level) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        is_clear = not level.changes or any(f"{key} is" in str(error) for key in level.changes)
        raise (error if is_clear else InputError(f"at {level}, {error}")) from None
