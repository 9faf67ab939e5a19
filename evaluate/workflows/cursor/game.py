"""The cursor task, and how a user plays it.

The cursor starts in the middle of a line with four targets. Resting on any target selects it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from eegtwin.evaluate.metrics import bits_per_minute

TARGETS = (-1.0, -0.4, 0.4, 1.0)
RADIUS = 0.2
TIME_LIMIT = 15.0
PAUSE = 3.0
METRICS = ("hit_rate", "time_to_target", "bits_per_minute")

_EDGE = 1.5
_SPEED = 0.3  # a second, at an output of 1
_DWELL = 2.0  # longer than it takes to cross a target at full speed

# The user judges the cursor's speed over a glance, and keeps to a decision for as long.
_GLANCE = 0.5
_FORESIGHT = 1.0


class Control(Protocol):
    """A user and a decoder together. Each call takes ``step`` seconds."""

    step: float

    def __call__(self, direction: int) -> float:
        """The output from -1 to 1 after a step in which the user wants -1, 1, or 0 for rest."""


class Trial(NamedTuple):
    """``path`` is the cursor's place at the start and after each step, with the user's wishes."""

    target: float
    is_hit: bool
    path: list[float]
    directions: list[int]


@dataclass
class _Delayed:
    """Gives the mean output that reaches the screen during a step, ``delay`` seconds late."""

    control: Control
    delay: float
    outputs: list[float] = field(default_factory=list)

    def __call__(self, direction: int) -> float:
        # A step's own samples are not decoded until it is over.
        age = self.delay / self.control.step
        self.outputs = self.outputs[-int(age) - 2 :]
        shown = np.interp(age, np.arange(len(self.outputs) + 1), [*self.outputs[::-1], 0.0])
        self.outputs.append(self.control(direction))
        return float(shown)


def play(control: Control, targets: Sequence[float], delay: float) -> list[Trial]:
    """A trial for each target, after a pause in which the user rests and the decoder runs on."""
    delayed, trials = _Delayed(control, delay), []
    for target in targets:
        for _ in range(round(PAUSE / control.step)):
            delayed(0)
        trials.append(_trial(delayed, target, control.step))
    return trials


def _trial(control: _Delayed, target: float, step: float) -> Trial:
    glance, dwell = round(_GLANCE / step), round(_DWELL / step)
    path, directions = [0.0], list[int]()
    for _ in range(round(TIME_LIMIT / step)):
        is_free = len(directions) == 0 or directions[-glance:] == directions[-1:] * glance
        speed = (path[-1] - path[-glance - 1 :][0]) / (glance * step)
        directions.append(_wish(target, path[-1], speed) if is_free else directions[-1])
        moved = path[-1] + _SPEED * step * control(directions[-1])
        path.append(min(max(moved, -_EDGE), _EDGE))
        for centre in TARGETS:
            if all(abs(place - centre) <= RADIUS for place in path[-dwell - 1 :]):
                return Trial(target, centre == target, path, directions)
    return Trial(target, False, path, directions)


def _wish(target: float, place: float, speed: float) -> int:
    """Rest if the cursor is about to be on the target, and else push it there."""
    error = target - (place + _FORESIGHT * speed)
    return 0 if abs(error) <= RADIUS else int(np.sign(error))


def scores(trials: Sequence[Trial], step: float) -> tuple[float, float, float]:
    """The `METRICS`. Time is that of the hits, and bits count all time and a time-out as wrong."""
    hits = np.array([trial.is_hit for trial in trials])
    seconds = np.array([len(trial.directions) for trial in trials]) * step
    bits = bits_per_minute(hits.mean(), len(TARGETS), seconds.mean() + PAUSE)
    return float(hits.mean()), float(seconds[hits].mean()) if hits.any() else np.nan, bits
