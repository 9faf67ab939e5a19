"""The synthetic side of a comparison: a split's twin, or a subject of a given scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegtwin.core.dataset import Task
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Recording
from eegtwin.evaluate.splits import recording_names
from eegtwin.evaluate.training_data import from_the_cue
from eegtwin.evaluate.workflows.compare.cases import Case
from eegtwin.evaluate.workflows.compare.scoring import Pipelines, Scored, score_tests
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.protocols.imagery import Uncued
from eegtwin.scenarios.schema import Scenario

TWIN_TESTS = 4
"""A twin is scored on so many new test recordings, which halves its own sampling noise."""


def prepare_twin(
    twin: Scenario,
    case: Case,
    seed: int = 0,
    changes: Mapping[str, Any] | None = None,
    tests: int = TWIN_TESTS,
) -> Scenario:
    """The twin with that many test recordings, and a seed that it shares with no other twin."""
    random = RandomStreams((seed, case.subject.name, "twin")).generator("split", case.number)
    changed = load_scenario(twin, {**(changes or {}), "seed": int(random.integers(2**62))})
    changed = with_tests_for(case.dataset.task, changed)
    copies = {
        f"{name}-{copy}": changed.recordings[name]
        for name in recording_names(changed, "test")
        for copy in range(2, tests + 1)
    }
    return changed.model_copy(update={"recordings": {**changed.recordings, **copies}})


def with_tests_for(task: Task, scenario: Scenario) -> Scenario:
    """The scenario itself if its test recordings pose this task, or else with one that does.

    That has as many trials as the first training recording, cued like them or uncued.
    A course counts as cued trials.
    """
    task = "trials" if task == "course" else task
    window = from_the_cue(scenario.window) if scenario.task == "evidence" else scenario.window
    scenario = scenario.model_copy(update={"scored_as": None, "window": window})
    if scenario.task == task and recording_names(scenario, "test"):
        return scenario
    train = {name: scenario.recordings[name] for name in recording_names(scenario, "train")}
    first = next(iter(train.values()))
    test = (
        first.model_copy(update={"role": "test"})
        if task == "trials"
        else Uncued(role="test", runs=first.runs, trials=first.trials)
    )
    name = "test" + "_" * max(len(name) for name in train) if "test" in train else "test"
    rejection = scenario.rejection if task == "trials" else None
    return scenario.model_copy(update={"recordings": {**train, name: test}, "rejection": rejection})


def training_recordings(scenario: Scenario, index: int = 0) -> list[Recording]:
    return [record(scenario, index, name) for name in recording_names(scenario, "train")]


def score_synthetic(
    scenario: Scenario, train: Sequence[Recording], task: Task, pipelines: Pipelines, index: int = 0
) -> Scored:
    """Learn from ``train``, and predict the test recordings of the subject at ``index``."""
    tests = (([record(scenario, index, name)], None) for name in recording_names(scenario, "test"))
    return score_tests(train, tests, task, scenario.window, pipelines)
