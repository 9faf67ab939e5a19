"""What a worker keeps from one level for the next. A result never depends on what is kept."""

import pickle
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np

from eegtwin.core.recording import Recording
from eegtwin.evaluate.workflows.stress.digests import code_of, settings_digest
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.component import Signal
from eegtwin.simulator.components.brain.background import Background


class _Memory:
    """The values that were used last, up to so many bytes."""

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self._entries: dict[Hashable, tuple[Any, int]] = {}

    def get(self, key: Hashable) -> Any:
        if key not in self._entries:
            return None
        self._entries[key] = self._entries.pop(key)
        return self._entries[key][0]

    def put(self, key: Hashable, value: Any, n_bytes: int) -> None:
        self._entries[key] = value, n_bytes
        while sum(size for _, size in self._entries.values()) > self._most_bytes:
            del self._entries[next(iter(self._entries))]


@dataclass(frozen=True, eq=False)
class _Made(Signal):
    """A signal's blocks, by their first sample."""

    blocks: Mapping[int, np.ndarray]

    def block(self, start: int, stop: int) -> np.ndarray:
        return self.blocks[start]


_BACKGROUNDS = _Memory(250e6)
_TRAINING = _Memory(60e6)
_MODELS = _Memory(100e6)


def record_reusing(scenario: Scenario, index: int, recording: str) -> Recording:
    """The very samples of `record`. A training recording is kept for levels that spare it."""
    if scenario.recordings[recording].role == "test":
        return _record(scenario, index, recording)
    present = {name: c for name, c in scenario.components.items() if c.applies_to != "test"}
    scenario = scenario.model_copy(update={"components": present})
    key = settings_digest(scenario), code_of(present), index, recording
    if (made := _TRAINING.get(key)) is None:
        made = _record(scenario, index, recording)
        made.data.flags.writeable = False
        _TRAINING.put(key, made, made.data.nbytes)
    return made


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
    signals = dict(simulation.signals)
    for name, component in kept.items():
        alone = scenario.model_copy(update={"components": {name: component}})
        key = settings_digest(alone), index, recording
        if (blocks := _BACKGROUNDS.get(key)) is None:
            own = assemble(alone, index, recording)
            blocks = {start: own.share(name, start, stop) for start, stop in own.spans()}
            _BACKGROUNDS.put(key, blocks, sum(block.nbytes for block in blocks.values()))
        signals[name] = _Made(blocks)
    return replace(simulation, signals=signals).stream().load()


def train_reusing(key: Hashable, train: Callable[[], Any]) -> Any:
    """The model for ``key``, always as a new copy: one that adapts carries nothing over."""
    if (frozen := _MODELS.get(key)) is None:
        model = train()
        try:
            frozen = cloudpickle.dumps(model)
        except Exception:  # A user's model may hold anything. It is then trained each time.
            return model
        _MODELS.put(key, frozen, len(frozen))
    return pickle.loads(frozen)
