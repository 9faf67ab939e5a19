"""Playing a scenario in real time over Lab Streaming Layer."""

import time
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import count
from threading import Event as Flag
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError, InputWarning, unknown_name
from eegtwin.core.recording import Event, Stream
from eegtwin.formats.standard.lsl import UNITS, Outlets
from eegtwin.scenarios.on_demand.new_recordings import exact_blocks, renewed, trial_classes, unmade
from eegtwin.scenarios.schema import Scenario

NEW_RECORDING = "new_recording"
"""The event at which one recording has ended and another begins."""

_BLOCKS_AHEAD = 3
_LONGEST_CHUNK = 1.0
_NOTICEABLE_DELAY = 1.0
_POLL = 0.01
_GRACE_FOR_MARKERS = 3.0
_TIME_TO_DRAIN = 0.5


@dataclass
class Sent:
    """How much has gone out. ``worst_delay`` is the most seconds that a chunk was overdue."""

    sfreq: float
    samples: int = 0
    markers: int = 0
    worst_delay: float = 0.0

    def __str__(self) -> str:
        return (
            f"Sent {self.samples / self.sfreq:.1f} s and {self.markers} marker"
            f"{'s' * (self.markers != 1)}, at most {self.worst_delay * 1e3:.0f} ms late"
        )


class _Block(NamedTuple):
    """(channels, samples), and its events by the number of their sample in the whole stream."""

    samples: np.ndarray
    events: list[tuple[int, Event]]


@dataclass(eq=False)
class Playback:
    """One subject's recording, followed by new ones for as long as ``duration`` asks.

    Without a duration it ends with the recording. ``chunk`` is the seconds that are sent at once.
    """

    scenario: Scenario
    subject: int
    recording: str
    name: str
    duration: float | None
    chunk: float
    unit: str = "V"
    first: Stream = field(init=False)
    sent: Sent = field(init=False)

    def __post_init__(self) -> None:
        sfreq = self.scenario.sfreq
        if self.unit not in UNITS:
            raise unknown_name("unit", self.unit, UNITS)
        if not self.name.strip() or "'" in self.name:
            raise InputError(f"clients cannot look for the name {self.name!r}: give a plain word")
        if self.duration is not None and not self.duration * sfreq >= 1:
            raise InputError(f"duration is {self.duration:g}: give the seconds to send")
        if not 0 < self.chunk <= _LONGEST_CHUNK:
            raise InputError(f"chunk is {self.chunk:g}: give up to {_LONGEST_CHUNK:g} second")
        self.first = unmade(self.scenario, self.subject, self.recording)
        self.sent = Sent(sfreq)

    @property
    def n_samples(self) -> float:
        if self.duration is None:
            return self.first.n_samples
        return float(np.rint(self.duration * self.scenario.sfreq))

    def play(self, wait: bool = False, stop: Flag | None = None) -> Sent:
        """Send until the end or until ``stop`` is set. With ``wait``, start at the first client."""
        stop = stop or Flag()
        classes = trial_classes(self.scenario, self.subject, self.recording)
        with (
            _made_ahead(self._blocks()) as blocks,
            closing(Outlets(self.name, self.first, classes, self.unit)) as outlets,
        ):
            if wait:
                _await_client(outlets, stop)
            origin = outlets.clock()
            for block in blocks:
                self._send(block, outlets, origin, stop)
                if stop.is_set():
                    break
            time.sleep(_TIME_TO_DRAIN)  # A closed outlet drops what it has not yet delivered.
        return self.sent

    def _send(self, block: _Block, outlets: Outlets, origin: float, stop: Flag) -> None:
        """Sample n has the time origin + n / sfreq, so a late chunk does not delay the next."""
        sent, events = self.sent, deque(block.events)
        size = max(round(self.chunk * sent.sfreq), 1)
        for start in range(0, block.samples.shape[1], size):
            chunk = block.samples[:, start : start + size]
            end = sent.samples + chunk.shape[1]
            timestamps = origin + np.arange(sent.samples, end) / sent.sfreq
            if stop.wait(max(timestamps[-1] - outlets.clock(), 0)):
                return
            while events and events[0][0] < end:
                sample, event = events.popleft()
                outlets.push_event(event, origin + sample / sent.sfreq)
                sent.markers += 1
            outlets.push_samples(chunk, timestamps)
            delay = float(outlets.clock() - timestamps[-1])
            if delay > _NOTICEABLE_DELAY >= sent.worst_delay:
                warnings.warn(
                    f"the stream fell {delay:.1f} s behind: free a core, or lower sfreq",
                    InputWarning,
                    stacklevel=2,
                )
            sent.samples, sent.worst_delay = end, max(sent.worst_delay, delay)

    def _blocks(self) -> Iterator[_Block]:
        made = 0
        for number in count():
            stream, events = self.first, self.first.events
            if number:
                stream = renewed(self.scenario, self.subject, self.recording, ("live", number))
                events = (Event(0, 0, NEW_RECORDING), *stream.events)
            samples = [made + round(event.onset * stream.sfreq) for event in events]
            pending = deque(sorted(zip(samples, events, strict=True), key=lambda pair: pair[0]))
            for block in exact_blocks(stream):
                length = int(min(block.shape[1], self.n_samples - made))
                made += length
                due = []
                while pending and pending[0][0] < made:
                    due.append(pending.popleft())
                yield _Block(block[:, :length], due)
                if made >= self.n_samples:
                    return


@contextmanager
def _made_ahead(blocks: Iterator[_Block]) -> Iterator[Iterator[_Block]]:
    """A thread makes the next blocks while one is sent. The first is ready on entry."""
    maker = ThreadPoolExecutor(1)

    def ready() -> Iterator[_Block]:
        while block := ahead.popleft().result():
            ahead.append(maker.submit(next, blocks, None))
            yield block

    try:
        ahead = deque(maker.submit(next, blocks, None) for _ in range(_BLOCKS_AHEAD))
        ahead[0].result()
        yield ready()
    finally:
        maker.shutdown(cancel_futures=True)


def _await_client(outlets: Outlets, stop: Flag) -> None:
    """A client opens one stream after the other, and should not miss the first markers."""
    while not (outlets.signal_is_read or stop.wait(_POLL)):
        pass
    deadline = outlets.clock() + _GRACE_FOR_MARKERS
    while not (outlets.events_are_read or outlets.clock() > deadline or stop.wait(_POLL)):
        pass
