"""What the subject is asked to do, and in which surroundings, over one recording."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from eegtwin.core.recording import Event

CONDITIONS = ("visual_load", "auditory_load", "break", "music", "video", "eyes_closed")
"""Names of events, other than cues, that components can respond to in any scenario."""

MARKERS = (
    *("run", "trial", "feedback", "eyes_open", "eye_movements"),
    *("eyes_horizontal", "eyes_vertical", "eyes_rolling", "eyes_blinking"),
)
"""Further such names: the parts of a session, and the usual blocks that open one."""

_LOADS = ("visual_load", "auditory_load")
_SHORTEST_RAMP = 1e-4


@dataclass(frozen=True)
class Timeline:
    """The events of a recording of ``duration`` seconds, in order of onset.

    An event whose name is one of ``classes`` is a cue, and lasts as long as its task. Where the
    subject ends each task at will, ``usual_task`` is the seconds that fixed courses were made for.
    """

    duration: float
    events: tuple[Event, ...]
    classes: tuple[str, ...]
    usual_task: float | None = None

    @property
    def cues(self) -> tuple[Event, ...]:
        return tuple(event for event in self.events if event.name in self.classes)

    @property
    def run_starts(self) -> np.ndarray:
        """When each run of trials after the first begins."""
        return np.array([each.onset for each in self.events if each.name in _LOADS][1:])

    def n_samples(self, sfreq: float) -> int:
        return int(round(self.duration * sfreq, 6))

    def level(
        self, during: Mapping[str, float], otherwise: float, ramp: float = 0.0
    ) -> Callable[[np.ndarray], np.ndarray]:
        """A function of time that is ``during[name]`` while an event of that name lasts.

        Where events overlap, the shortest counts. Each change is a straight line over the
        ``ramp`` seconds that follow it.
        """
        ramp = max(ramp, _SHORTEST_RAMP)
        events = [event for event in self.events if event.name in during]
        edges = np.unique([0, self.duration, *(t for e in events for t in (e.onset, e.end))])
        steps = np.full(len(edges), otherwise, float)
        for event in sorted(events, key=lambda event: -event.duration):
            first, last = np.searchsorted(edges, [event.onset, event.end])
            steps[first:last] = during[event.name]

        # A moving average of the steps is the difference of their integral.
        integral = np.concatenate([[0], np.cumsum(steps[:-1] * np.diff(edges))])
        knots = np.unique([edges, edges + ramp])
        knots = knots[(knots >= min(ramp, self.duration)) & (knots <= self.duration)]
        starts = np.maximum(knots - ramp, 0)
        areas = np.interp(knots, edges, integral) - np.interp(starts, edges, integral)
        levels = (areas / (knots - starts)).round(5)
        return lambda times: np.interp(times, knots, levels)
