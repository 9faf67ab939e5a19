"""Recordings beyond a scenario's own, and reading them block by block."""

from collections.abc import Iterator

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_limits

from eegtwin.core import stimuli as speller
from eegtwin.core.errors import unknown_name
from eegtwin.core.recording import Stream
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.protocols.speller import Speller
from eegtwin.scenarios.schema import Scenario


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
    with threadpool_limits(1, "blas"):
        return assemble(scenario, subject, recording).stream()


def renewed(scenario: Scenario, subject: int, like: str, key: tuple[str | int, ...]) -> Stream:
    """For each key, another recording by the protocol of ``like``, without its opening blocks."""
    # Random streams are keyed by this name, and no scenario may have a space in one of its own.
    name = f"{like} {key}"
    protocol = scenario.recordings[like].model_copy(update={"opening": {}})
    return unmade(scenario.model_copy(update={"recordings": {name: protocol}}), subject, name)


def exact_blocks(stream: Stream) -> Iterator[np.ndarray]:
    """The blocks, rounded as in a file. Between two, the caller has its BLAS threads back."""
    blocks, pools = stream.blocks(), ThreadpoolController()
    while True:
        with pools.limit(limits=1, user_api="blas"):
            block = next(blocks, None)
        if block is None:
            return
        yield block
