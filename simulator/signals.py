"""The kinds of signal that the built-in components give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from eegtwin.core.recording import Event
from eegtwin.simulator.component import Course, Signal, Stationary, Trace
from eegtwin.simulator.dsp.noise import Frames
from eegtwin.simulator.timeline import Timeline


@dataclass
class Silence(Signal):
    """The share of a component that has none in this recording, or that only records traces."""

    n_channels: int
    events: tuple[Event, ...] = ()
    behaviour: Mapping[str, Trace] = field(default_factory=dict)

    def block(self, start: int, stop: int) -> np.ndarray:
        return np.zeros((self.n_channels, stop - start), np.float32)


@dataclass
class Noise(Signal):
    """Noise in all channels, which has no sources of its own."""

    frames: Frames
    at: Callable[[np.ndarray], Stationary | None] = lambda times: None
    is_costly = True

    def stationary(self, times: np.ndarray) -> Stationary | None:
        return self.at(times)

    def block(self, start: int, stop: int) -> np.ndarray:
        return self.frames.read(start, stop)


@dataclass(frozen=True, eq=False)
class Source:
    """A generator with a fixed scalp pattern: (channels,), in volts for a course of 1.

    ``position`` (metres) and ``orientation`` are (3,) in the head frame, or NaN where unknown.
    """

    name: str
    pattern: np.ndarray
    position: np.ndarray = field(default_factory=lambda: np.full(3, np.nan))
    orientation: np.ndarray = field(default_factory=lambda: np.full(3, np.nan))


@dataclass(eq=False)
class SourceSignal(Signal):
    """The sum of a few sources. ``courses`` maps times (samples,) to (sources, samples).

    ``courses_for`` gives the courses for other cues, if they can follow a live user.
    """

    sources: tuple[Source, ...]
    courses: Callable[[np.ndarray], np.ndarray]
    sfreq: float
    events: tuple[Event, ...] = ()
    courses_for: Callable[[Timeline], Course] | None = None
    anticipation: float = 0.0
    with_carriers_at: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def packed(self, times: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The courses at ``times``, with noise from the ``others``, which have no gaps to draw."""
        return (
            self.with_carriers_at(times, others) if self.with_carriers_at else self.courses(times)
        )

    def retimed(self, timeline: Timeline) -> Signal | None:
        if self.courses_for is None:
            return None
        return replace(self, courses=self.courses_for(timeline), with_carriers_at=None)

    def block(self, start: int, stop: int) -> np.ndarray:
        patterns = np.column_stack([source.pattern for source in self.sources])
        courses = self.courses(np.arange(start, stop) / self.sfreq)
        return patterns.astype(np.float32) @ courses.astype(np.float32)
