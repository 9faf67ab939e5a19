"""Recordings beyond a scenario's own, and reading them block by block."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eegtwin.core import stimuli as speller
from eegtwin.core.errors import unknown_name
from eegtwin.core.recording import Stream
from eegtwin.core.workers import one_thread
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.protocols.speller import Speller
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.engine import Simulation


def recording_name(scenario: Scenario, recording: str | None) -> str:
    """That name, if the scenario has it. By default the first training recording's."""
    if recording is None:
        return next(iter(scenario.with_role("train")))
    if recording not in scenario.recordings:
        raise unknown_name("recording", str(recording), scenario.recordings)
    return recording


def trial_classes(scenario: Scenario, subject: int, recording: str) -> tuple[str, ...]:
    """The events that a classifier tells apart. A speller's are flashes, not characters."""
    if isinstance(scenario.recordings[recording], Speller):
        return speller.NONTARGET, speller.TARGET
    return scenario.subject_classes(subject)


def unmade(scenario: Scenario, subject: int, recording: str) -> Stream:
    """The recording, ready for `exact_blocks`."""
    with one_thread():
        return assemble(scenario, subject, recording).stream()


def renewed(scenario: Scenario, subject: int, like: str, key: tuple[str | int, ...]) -> Stream:
    """For each key, another recording by the protocol of ``like``, without its opening blocks."""
    return another(scenario, subject, like, key).stream()


def another(
    scenario: Scenario, subject: int, like: str, key: tuple[str | int, ...], **changes: Any
) -> Simulation:
    """The simulation of `renewed`, with these keys of the protocol changed."""
    # Random streams are keyed by this name, and no scenario may have a space in one of its own.
    name = f"{like} {key}"
    protocol = scenario.recordings[like].model_copy(update={"opening": {}, **changes})
    return assemble(scenario.model_copy(update={"recordings": {name: protocol}}), subject, name)


def exact_blocks(stream: Stream) -> Iterator[np.ndarray]:
    """The blocks, rounded as in a file."""
    return on_one_thread(stream.blocks())


def on_one_thread(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Between two, the caller has its BLAS threads back."""
    while True:
        with one_thread():
            block = next(blocks, None)
        if block is None:
            return
        yield block
