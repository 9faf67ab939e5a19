"""The recordings of a sweep, which a worker makes for itself: simulated, or real and disturbed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np

from eegtwin.core.dataset import Source
from eegtwin.core.errors import InputError
from eegtwin.core.hashing import array_digest, digest, signals_digest
from eegtwin.core.recording import Event, Recording, Targets, Trials
from eegtwin.evaluate.cache import Memory
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.dataset import Simulated
from eegtwin.scenarios.disturbing import disturb, without_artifacts
from eegtwin.scenarios.identity import with_contents
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.component import Component, Signal
from eegtwin.simulator.components.brain.background import Background

_UNSCORED_SECONDS = 0.999  # from a cue to the start of its label

_BACKGROUNDS = Memory(250e6)
_TRAINING = Memory(60e6)


@dataclass(frozen=True, eq=False, kw_only=True)
class Swept(Simulated):
    """A simulated recording that shares with other levels what they leave unchanged.

    ``contents`` is the scenario's `settings_digest` when the sweep began.
    """

    contents: str

    def digest(self) -> str:
        return digest(self.contents, self.index, self.recording)

    def clean(self) -> Self:
        brain = without_artifacts(self.scenario)
        return replace(self, scenario=brain, contents=settings_digest(brain))

    def whole(self) -> Recording:
        """The very samples of `record`."""
        scenario, index, name = self.scenario, self.index, self.recording
        _require_same(self.contents, settings_digest(scenario))
        if self.role == "test":
            return _record(scenario, index, name)
        present = {key: c for key, c in scenario.components.items() if c.applies_to != "test"}
        scenario = scenario.model_copy(update={"components": present})
        key = settings_digest(scenario), index, name
        made = _TRAINING.get(key, lambda: _record(scenario, index, name), lambda r: r.data.nbytes)
        made.data.flags.writeable = False
        return made


@dataclass(frozen=True, eq=False, kw_only=True)
class Disturbed(Source):
    """The real ``source`` with the ``components`` that apply to its ``use`` in a fold.

    ``contents`` is its `source_digest` when the sweep began. ``seed`` and ``stream`` key the
    random numbers, and ``classes`` are those of the subject's training data.
    """

    source: Source
    contents: str
    components: Mapping[str, Component]
    use: Literal["train", "test"]
    seed: int
    stream: str
    classes: tuple[str, ...]

    def digest(self) -> str:
        drawn = self.use, self.seed, self.stream, tables_of(self.components)
        return digest(self.contents, self.subject, self.session, drawn)

    def clean(self) -> Self:
        return replace(
            self,
            components={k: c for k, c in self.components.items() if c.kind == "removed_channels"},
        )

    def targets(self) -> Targets | None:
        return self.source.targets()

    def load(self) -> Recording | Trials:
        signal, targets = self.source.load(), self.targets()
        _require_same(self.contents, source_digest(signal, targets))
        if targets and isinstance(signal, Recording):
            signal = _with_cues(signal, targets, self.classes)
        return self.disturbed(signal)

    def disturbed(self, signal: Any) -> Recording | Trials:
        if not self.components:
            return signal
        terms = {"seed": self.seed, "subject": self.subject, "recording": self.stream}
        return disturb(signal, self.components, role=self.use, **terms)  # type: ignore[arg-type]


def source_digest(signal: Recording | Trials, targets: Targets | None) -> str:
    labels = targets and (array_digest(targets.values), targets.sfreq)
    return digest(signals_digest([signal]), labels)


def settings_digest(scenario: Scenario) -> str:
    """With the contents of the files that it names. The number of subjects changes none of them."""
    own = scenario.model_dump(mode="json", exclude={"components", "subjects", "description"})
    return digest(with_contents(own), tables_of(scenario.components))


def tables_of(components: Mapping[str, Component]) -> list[Any]:
    return [
        (name, each.kind, with_contents(each.model_dump(mode="json")))
        for name, each in components.items()
    ]


def are_built_in(components: Mapping[str, Component]) -> bool:
    """A user's own component may have changed since an earlier run, in ways that no one can see."""
    return all(type(each).__module__.startswith("eegtwin.") for each in components.values())


@dataclass(frozen=True, eq=False)
class _Made(Signal):
    """A signal's blocks, by their first sample."""

    blocks: Mapping[int, np.ndarray]

    def block(self, start: int, stop: int) -> np.ndarray:
        return self.blocks[start]

    def n_bytes(self) -> int:
        return sum(block.nbytes for block in self.blocks.values())


def _record(scenario: Scenario, index: int, recording: str) -> Recording:
    """The background, which takes most of the time, is kept."""
    steered = {component.steers for component in scenario.components.values()}
    kept = {
        name: component
        for name, component in scenario.components.items()
        if type(component) is Background and steered.isdisjoint(component.steered_by)
    }
    others = {name: each for name, each in scenario.components.items() if name not in kept}
    simulation = assemble(scenario.model_copy(update={"components": others}), index, recording)

    def background(name: str) -> Signal:
        alone = scenario.model_copy(update={"components": {name: kept[name]}})

        def make() -> _Made:
            own = assemble(alone, index, recording)
            return _Made({start: own.share(name, start, stop) for start, stop in own.spans()})

        return _BACKGROUNDS.get((settings_digest(alone), index, recording), make, _Made.n_bytes)

    signals = {**simulation.signals, **{name: background(name) for name in kept}}
    return replace(simulation, signals=signals).stream().load()


def _with_cues(test: Recording, targets: Targets, classes: tuple[str, ...]) -> Recording:
    """A competition's test file hides its cues, which confounds and cleaners' scores need."""
    if test.cues or len(classes) != 2:
        return test
    values, cues = np.nan_to_num(targets.values), []
    for start, stop in pairwise(np.flatnonzero(np.diff(values, prepend=0, append=0)).tolist()):
        if values[start]:
            onset = max(start / targets.sfreq - _UNSCORED_SECONDS, 0)
            cues.append(Event(onset, stop / targets.sfreq - onset, classes[int(values[start] > 0)]))
    return replace(test, events=(*test.events, *cues), classes=classes)


def _require_same(expected: str, found: str) -> None:
    if found != expected:
        raise InputError(
            "a worker found other contents in a file than the sweep began with: "
            "leave files unchanged during a sweep, and give every worker the same paths"
        )
