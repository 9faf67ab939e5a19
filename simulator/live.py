"""A recording that is made while its cues are being decided."""

from copy import copy
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from eegtwin.core.recording import Event
from eegtwin.simulator.amplifier import through
from eegtwin.simulator.component import Reader, Signal
from eegtwin.simulator.engine import Simulation

_PIECE_SECONDS = 0.5


class LiveRecording:
    """Reads a simulation without cues from its start, and adds a cue for each new intention.

    The signals that cannot be retimed are made ahead in the engine's blocks. The others, the
    alterations and the amplifier work on short pieces, and a new intention makes the current piece
    anew. Pieces have fixed places, so that no bit depends on the size of a read.
    """

    def __init__(self, simulation: Simulation) -> None:
        self.position = 0
        self.cues: list[Event] = []
        self._simulation = simulation
        self._intention: str | None = None
        self._responding = responding(simulation)
        steady = {k: each for k, each in simulation.signals.items() if k not in self._responding}
        self._steady = replace(simulation, signals=steady, alterations={})
        self._potentials: Reader = self._sum
        for name in simulation.alteration_order:
            self._potentials = partial(simulation.alterations[name].block, self._potentials)
        first = self._potentials(*next(simulation.spans())).astype(np.float32)
        self._before = self._after = simulation.amplifier.stages(first, simulation.sfreq)
        self._size = round(_PIECE_SECONDS * simulation.sfreq)
        self._piece: np.ndarray | None = None

    @property
    def remaining(self) -> int:
        return self._simulation.n_samples - self.position

    def read(self, count: int, intention: str | None) -> np.ndarray:
        """The next (channels, samples) in volts, up to ``count`` and to the end of a piece."""
        if intention != self._intention:
            self._change_to(intention)
        offset = self.position % self._size
        if self._piece is None:
            start = self.position - offset
            potentials = self._potentials(
                start, min(start + self._size, self._simulation.n_samples)
            )
            self._after = [copy(stage) for stage in self._before]
            self._piece = through(self._after, potentials.astype(np.float32))
        samples = self._piece[:, offset : offset + count]
        self.position += samples.shape[1]
        if self.position % self._size == 0:
            self._before, self._piece = self._after, None
        return samples

    def _change_to(self, intention: str | None) -> None:
        now, timeline = self.position / self._simulation.sfreq, self._simulation.timeline
        if self._intention is not None:
            self.cues[-1] = self.cues[-1]._replace(duration=now - self.cues[-1].onset)
        if intention is not None:
            self.cues.append(Event(now, inf, intention))
        timeline = replace(timeline, events=(*timeline.events, *self.cues))
        self._responding = responding(replace(self._simulation, timeline=timeline))
        self._intention, self._piece = intention, None

    def _sum(self, start: int, stop: int) -> np.ndarray:
        shares = (signal.block(start, stop) for signal in self._responding.values())
        return sum(shares, self._steady.read(start, stop))


def responding(simulation: Simulation) -> dict[str, Signal]:
    """The signals that can follow a live user, by name, each for the simulation's timeline."""
    retimed = {name: each.retimed(simulation.timeline) for name, each in simulation.signals.items()}
    return {name: each for name, each in sorted(retimed.items()) if each is not None}
