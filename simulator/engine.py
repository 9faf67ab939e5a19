"""Sums the components of one recording and applies its alterations, block by block."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np

from eegtwin.formats.recording import Channels, Stream
from eegtwin.forward.errors import InputError
from eegtwin.forward.sensors import Sensors
from eegtwin.simulator.amplifier import Amplifier
from eegtwin.simulator.component import Alteration, Reader, Signal, Trace
from eegtwin.simulator.noise import HOP_SECONDS
from eegtwin.simulator.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Simulation:
    """One recording, ready to be made.

    ``signals`` holds what is summed, ``alterations`` what changes that sum, and ``parameters`` the
    values that this subject got, all by the component's name. Blocks have a fixed length, so that
    rounding is always the same.
    """

    sensors: Sensors
    timeline: Timeline
    sfreq: float
    amplifier: Amplifier
    signals: Mapping[str, Signal]
    parameters: Mapping[str, Mapping[str, float | str]]
    description: str = ""
    alterations: Mapping[str, Alteration] = field(default_factory=dict)

    @property
    def n_samples(self) -> int:
        return self.timeline.n_samples(self.sfreq)

    @property
    def traces(self) -> dict[str, Trace]:
        """The behaviour that the components record, in the order of its channels."""
        own = (self.signals[name].traces for name in sorted(self.signals))
        return {name: trace for traces in own for name, trace in traces.items()}

    def spans(self) -> Iterator[tuple[int, int]]:
        """The first and the one-past-last sample of each block."""
        size = self._block_size
        for start in range(0, self.n_samples, size):
            yield start, min(start + size, self.n_samples)

    def share(self, name: str, start: int, stop: int) -> np.ndarray:
        """One component's part of a block: (channels, samples), in volts."""
        if name in self.signals:
            return self._checked(name, self.signals[name].block, start, stop)
        place = self.order.index(name)
        return self._chain[place + 1](start, stop) - self._chain[place](start, stop)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Any stretch of the signal before the amplifier."""
        return self._chain[-1](start, stop)

    def potentials(self) -> Iterator[np.ndarray]:
        """The blocks of the signal before the amplifier."""
        for start, stop in self.spans():
            yield self._chain[-1](start, stop) if self.alterations else self._sum(start, stop)

    def behaviour(self, start: int, stop: int) -> np.ndarray:
        """The recorded traces of a block: (traces, samples), float32."""
        times = np.arange(start, stop) / self.sfreq
        rows = [trace.recorded(times) for trace in self.traces.values()]
        return np.array(rows, np.float32).reshape(len(rows), len(times))

    def stream(self) -> Stream:
        """The signal as the amplifier records it, and then each trace as a "misc" channel."""
        sensors, traces = self.sensors, self.traces
        channels = Channels(
            (*sensors.names, *traces),
            (*sensors.kinds, *["misc"] * len(traces)),
            np.vstack([sensors.positions, np.full((len(traces), 3), np.nan)]),
            sensors.reference,
        )
        return Stream(
            channels=channels,
            sfreq=self.sfreq,
            events=self.timeline.events,
            classes=self.timeline.classes,
            description=self.description,
            n_samples=self.n_samples,
            blocks=self._recorded,
        )

    def _recorded(self) -> Iterator[np.ndarray]:
        blocks = self.amplifier.record(self.potentials(), self.sfreq)
        for span, block in zip(self.spans(), blocks, strict=True):
            yield np.vstack([block, self.behaviour(*span)]) if self.traces else block

    @property
    def _block_size(self) -> int:
        return round(HOP_SECONDS * self.sfreq)

    @property
    def order(self) -> list[str]:
        """The alterations' names, as they apply."""
        return sorted(self.alterations, key=lambda name: (self.alterations[name].stage, name))

    @cached_property
    def _chain(self) -> list[Reader]:
        """The sum, and then the signal after each alteration."""
        chain = [_in_blocks(self._sum, self._block_size, self.n_samples)]
        for name in self.order:
            altered = partial(self._checked, name, partial(self.alterations[name].block, chain[-1]))
            chain.append(_in_blocks(altered, self._block_size, self.n_samples))
        return chain

    def _sum(self, start: int, stop: int) -> np.ndarray:
        total = np.zeros((len(self.sensors.names), stop - start), np.float32)
        for name in sorted(self.signals):
            total += self.share(name, start, stop)
        return total

    def _checked(self, name: str, make: Reader, start: int, stop: int) -> np.ndarray:
        block = make(start, stop)
        expected = (len(self.sensors.names), stop - start)
        if block.shape != expected:
            raise InputError(
                f"component {name} gave a block of shape {block.shape}: "
                f"it must give (channels, samples), here {expected}"
            )
        return block


def _in_blocks(make: Reader, size: int, n_samples: int) -> Reader:
    """Reads any stretch out of whole blocks, so that no sample depends on how it is asked for."""

    @lru_cache(maxsize=3)
    def block(index: int) -> np.ndarray:
        made = make(index * size, min((index + 1) * size, n_samples))
        return made.astype(np.float32, copy=False)

    def read(start: int, stop: int) -> np.ndarray:
        indices = range(start // size, (stop - 1) // size + 1)
        return np.hstack([block(i)[:, max(start - i * size, 0) : stop - i * size] for i in indices])

    return read
