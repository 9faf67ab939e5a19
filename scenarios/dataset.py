"""A scenario as a data set, whose recordings are simulated when they are needed."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from eegtwin.core.dataset import Dataset, Source
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cut_trials
from eegtwin.formats.generated import origin_note
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.protocols.imagery import Uncued
from eegtwin.scenarios.schema import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulated(Source):
    """The ``recording`` of the subject at ``index``, as its file would hold it."""

    scenario: Scenario
    index: int
    recording: str

    def load(self) -> Recording | Trials:
        whole = self.whole()
        return cut_trials(whole, self.scenario.epochs) if self.scenario.epochs else whole

    def whole(self) -> Recording:
        return record(self.scenario, self.index, self.recording)


def as_dataset(
    scenario: Scenario, name: str = "a scenario", kind: type[Simulated] = Simulated, **fields: Any
) -> Dataset:
    """Each recording is a session. The sources are of that ``kind``, with these further fields."""
    recordings = {**scenario.with_role("train"), **scenario.with_role("test")}
    sources = [
        kind(
            name=f"{subject}_{recording}",
            subject=subject,
            session=str(number),
            role=protocol.role,
            scenario=scenario,
            index=index,
            recording=recording,
            **fields,
        )
        for index, subject in enumerate(scenario.subject_names)
        for number, (recording, protocol) in enumerate(recordings.items(), 1)
    ]
    origin = origin_note(version("eegtwin"), f"seed {scenario.seed}", scenario.description)
    terms = scenario.task, scenario.window, scenario.paradigm, scenario.pace
    return Dataset(name, tuple(sources), *terms, origin=origin)


def with_a_test(scenario: Scenario, is_cued: bool) -> Scenario:
    """The scenario for a class in each trial, or else for the continuous task.

    If its test recordings do not pose that task, they make way for one with as many trials as the
    first training recording.
    """
    window = scenario.traits.task_window(scenario.window)
    scenario = scenario.model_copy(update={"scored_as": None, "window": window})
    if scenario.traits.is_cued == is_cued and scenario.with_role("test"):
        return scenario
    train = scenario.with_role("train")
    first = next(iter(train.values()))
    test = (
        first.model_copy(update={"role": "test"})
        if is_cued
        else Uncued(role="test", runs=first.runs, trials=first.trials)
    )
    name = "test" + "_" * max(len(name) for name in train) if "test" in train else "test"
    rejection = scenario.rejection if is_cued else None
    return scenario.model_copy(update={"recordings": {**train, name: test}, "rejection": rejection})


def training_recordings(scenario: Scenario, index: int = 0) -> list[Recording]:
    return [record(scenario, index, name) for name in scenario.with_role("train")]
