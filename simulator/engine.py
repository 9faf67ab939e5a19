"""Sums the components of one recording and applies its alterations, block by block."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import TypeVar

import numpy as np

from eegtwin.core.channels import pick
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Stream
from eegtwin.forward.heads.base import Head
from eegtwin.forward.sensors.base import Sensors
from eegtwin.simulator.amplifier import Amplifier
from eegtwin.simulator.component import Alteration, Reader, Signal, Trace
from eegtwin.simulator.dsp.noise import hop_length
from eegtwin.simulator.timeline import Timeline

T = TypeVar("T")

_BLOCKS_AHEAD = 2


@dataclass(frozen=True, eq=False)
class Simulation:
    """One recording, ready to be made.

    ``signals`` holds what is summed, ``alterations`` what changes that sum, and ``parameters`` the
    values that this subject got, all by the component's name. Blocks have a fixed length, so that
    rounding is always the same. If ``threaded``, the next blocks are made while the last is being
    used, and the samples are the very same.
    """

    sensors: Sensors
    timeline: Timeline
    sfreq: float
    amplifier: Amplifier
    signals: Mapping[str, Signal]
    parameters: Mapping[str, Mapping[str, float | str]]
    description: str = ""
    alterations: Mapping[str, Alteration] = field(default_factory=dict)
    threaded: bool = False
    artifacts: frozenset[str] = frozenset()
    head: Head | None = None

    @property
    def rows(self) -> list[int]:
        """Those of the sensors that the recording has."""
        removed = {row for each in self.alterations.values() for row in each.removes}
        return [row for row in range(len(self.sensors.names)) if row not in removed]

    @property
    def n_samples(self) -> int:
        return self.timeline.n_samples(self.sfreq)

    @property
    def traces(self) -> dict[str, Trace]:
        """The behaviour that the components record, in the order of its channels."""
        own = (self.signals[name].behaviour for name in sorted(self.signals))
        return {name: trace for traces in own for name, trace in traces.items()}

    def spans(self) -> Iterator[tuple[int, int]]:
        """The first and the one-past-last sample of each block."""
        size = hop_length(self.sfreq)
        for start in range(0, self.n_samples, size):
            yield start, min(start + size, self.n_samples)

    def share(self, name: str, start: int, stop: int) -> np.ndarray:
        """One component's part of a block: (channels, samples), in volts."""
        if name in self.signals:
            return self._checked(name, self.signals[name].block, start, stop)
        place = self.alteration_order.index(name)
        return self._chain[place + 1](start, stop) - self._chain[place](start, stop)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Any stretch of the signal before the amplifier."""
        return self._chain[-1](start, stop)

    def potentials(self) -> Iterator[np.ndarray]:
        """The blocks of the signal before the amplifier."""
        if not self.threaded:
            read = self._chain[-1] if self.alterations else self._sum
            return (read(*span) for span in self.spans())
        if self.alterations:
            return _ahead(self._chain[-1], self.spans())
        costly = {name for name, signal in self.signals.items() if signal.is_costly}
        lanes = (
            _ahead(partial(self._shares, names), self.spans())
            for names in (costly, self.signals.keys() - costly)
        )
        return (
            self._total(one | other, *span)
            for one, other, span in zip(*lanes, self.spans(), strict=True)
        )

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
            channels=pick(channels, [*self.rows, *range(len(sensors.names), len(channels))]),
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
            block = block if len(self.rows) == len(block) else block[self.rows]
            yield np.vstack([block, self.behaviour(*span)]) if self.traces else block

    @property
    def alteration_order(self) -> list[str]:
        """The alterations' names, as they apply."""
        return sorted(self.alterations, key=lambda name: (self.alterations[name].stage, name))

    @cached_property
    def _chain(self) -> list[Reader]:
        """The sum, and then the signal after each alteration."""
        own = copy(self)  # A cycle would keep the blocks until a full garbage collection.
        chain = [_in_blocks(own._sum, hop_length(self.sfreq), self.n_samples)]
        for name in self.alteration_order:
            altered = partial(own._checked, name, partial(self.alterations[name].block, chain[-1]))
            chain.append(_in_blocks(altered, hop_length(self.sfreq), self.n_samples))
        return chain

    def _sum(self, start: int, stop: int) -> np.ndarray:
        return self._total(self._shares(self.signals, start, stop), start, stop)

    def _shares(self, names: Iterable[str], start: int, stop: int) -> dict[str, np.ndarray]:
        return {name: self.share(name, start, stop) for name in names}

    def _total(self, shares: Mapping[str, np.ndarray], start: int, stop: int) -> np.ndarray:
        total = np.zeros((len(self.sensors.names), stop - start), np.float32)
        for name in sorted(shares):
            total += shares[name]
        if np.isfinite(total).all():
            return total
        for name in sorted(shares):
            if not (self.signals[name].has_gaps or np.isfinite(shares[name].astype("f4")).all()):
                raise InputError(
                    f"component {name} gave NaN or infinity after {start / self.sfreq:g} s: "
                    "it must give volts"
                )
        return total

    def _checked(self, name: str, make: Reader, start: int, stop: int) -> np.ndarray:
        block = make(start, stop)
        expected = (len(self.sensors.names), stop - start)
        if not isinstance(block, np.ndarray) or block.shape != expected:
            given = f"a block of shape {block.shape}" if hasattr(block, "shape") else "no array"
            raise InputError(
                f"component {name} gave {given}: it must give (channels, samples), here {expected}"
            )
        return block


def _ahead(read: Callable[[int, int], T], spans: Iterable[tuple[int, int]]) -> Iterator[T]:
    """What ``read`` gives for each span, from a thread that stays a few spans ahead."""
    pool, making = ThreadPoolExecutor(1), deque[Future[T]]()
    try:
        for span in spans:
            making.append(pool.submit(read, *span))
            if len(making) > _BLOCKS_AHEAD:
                yield making.popleft().result()
        while making:
            yield making.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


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
