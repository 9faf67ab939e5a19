"""One subject's recordings at one level, which a worker makes for itself."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from eegtwin.core.dataset import Task
from eegtwin.core.errors import InputError
from eegtwin.core.hashing import array_digest, digest
from eegtwin.core.recording import Event, Recording
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.splits import Signals, recording_names
from eegtwin.evaluate.workflows.compare.cases import Case, Recordings
from eegtwin.evaluate.workflows.compare.scoring import Test
from eegtwin.evaluate.workflows.stress.digests import (
    code_of,
    settings_digest,
    signals_digest,
    tables_of,
)
from eegtwin.evaluate.workflows.stress.memory import record_reusing
from eegtwin.scenarios.disturbing import disturb, without_artifacts
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.component import Component

_UNSCORED_SECONDS = 0.999  # from a cue to the start of its label


@dataclass(frozen=True, eq=False)
class Round:
    """Recordings to learn from and to be tested on. ``clean`` matches the tests, if asked for."""

    train: Signals
    tests: Sequence[Test]
    clean: Sequence[Signals]


@dataclass(frozen=True, eq=False)
class Simulated:
    """The subject at ``index`` of a scenario, whose `settings_digest` is ``contents``."""

    scenario: Scenario
    index: int
    contents: str

    @property
    def subject(self) -> str:
        return self.scenario.subject_name(self.index)

    @property
    def task(self) -> Task:
        return self.scenario.task

    @property
    def window(self) -> tuple[float, float]:
        return self.scenario.window

    @cached_property
    def key(self) -> str:
        return digest(self.contents, code_of(self.scenario.components), self.index)

    def rounds(self, with_clean: bool) -> Iterator[Round]:
        scenario = self.scenario
        _require_same(self.contents, settings_digest(scenario))
        train, tests = recording_names(scenario, "train"), recording_names(scenario, "test")
        brain = without_artifacts(scenario)
        yield Round(
            [record_reusing(scenario, self.index, name) for name in train],
            [([record_reusing(scenario, self.index, name)], None) for name in tests],
            [[record_reusing(brain, self.index, name)] for name in tests if with_clean],
        )


@dataclass(frozen=True, eq=False)
class Disturbed:
    """A real subject's splits with ``components`` added. ``contents`` has each split's digest."""

    cases: Sequence[Case]
    contents: Sequence[str]
    components: Mapping[str, Component]
    seed: int

    @property
    def subject(self) -> str:
        return self.cases[0].subject.name

    @property
    def task(self) -> Task:
        return self.cases[0].dataset.task

    @property
    def window(self) -> tuple[float, float]:
        return self.cases[0].dataset.window

    @cached_property
    def key(self) -> str:
        added = tables_of(self.components), code_of(self.components)
        return digest(self.contents, added, self.seed, self.subject, self.task, self.window)

    def rounds(self, with_clean: bool) -> Iterator[Round]:
        for case, contents in zip(self.cases, self.contents, strict=True):
            with blaming(case.subject):
                real = case.read()
                _require_same(contents, recordings_digest(real))
                clean = _cued_tests(real)
                train = self.disturbed(real.train, case, "train")
                test = self.disturbed(clean, case, "test")
            yield Round(train, [(test, real.targets)], [clean])

    def disturbed(self, signals: Signals, case: Case, role: Literal["train", "test"]) -> Signals:
        if not self.components:
            return signals
        return [
            disturb(  # type: ignore[type-var]
                signal,
                self.components,
                seed=self.seed,
                subject=self.subject,
                recording=f"split {case.number}, {role} {number}",
                role=role,
            )
            for number, signal in enumerate(signals)
        ]


Material = Simulated | Disturbed


def recordings_digest(real: Recordings) -> str:
    targets = real.targets and (array_digest(real.targets.values), real.targets.sfreq)
    return digest(signals_digest(real.train), signals_digest(real.test), targets)


def _cued_tests(real: Recordings) -> Signals:
    """A competition's test file hides its cues, which confounds and cleaners' scores need."""
    train, test = real.train[0], real.test[0]
    if not (real.targets and isinstance(train, Recording) and isinstance(test, Recording)):
        return real.test
    if test.cues or len(train.classes) != 2:
        return real.test
    values, sfreq = np.nan_to_num(real.targets.values), real.targets.sfreq
    edges = np.flatnonzero(np.diff(values, prepend=0, append=0))
    cues = []
    for start, stop in pairwise(edges.tolist()):
        if values[start]:
            onset = max(start / sfreq - _UNSCORED_SECONDS, 0)
            cues.append(Event(onset, stop / sfreq - onset, train.classes[int(values[start] > 0)]))
    return [replace(test, events=(*test.events, *cues), classes=train.classes)]


def _require_same(expected: str, found: str) -> None:
    if found != expected:
        raise InputError(
            "a worker found other contents in a file than the sweep began with: "
            "leave files unchanged during a sweep, and give every worker the same paths"
        )
