"""Baseline drifts: the background's cross-spectrum, played far more slowly."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from eegtwin.simulator.component import Context, Course, Signal
from eegtwin.simulator.components.lasting import Lasting
from eegtwin.simulator.components.resting import FromRestSpectra
from eegtwin.simulator.noise import broadband_frames, interpolated, spectral_draws

# Well above the content, so that straight lines between samples add no power of their own.
_RATE_BEFORE_SLOWING = 1000.0


class Drift(Lasting, FromRestSpectra):
    """A baseline drift: eyes-open background noise, slowed down."""

    kind = "drift"
    is_artifact = True

    slowdown: float = Field(150.0, ge=10, le=10_000)
    """How many times slower than the background it is."""

    def start(self, context: Context) -> Signal:
        person, gain = self.person(context, lowest=0.0)
        draw = spectral_draws(person.eyes_open, _RATE_BEFORE_SLOWING, context.random, gain)
        noise = broadband_frames(draw, _RATE_BEFORE_SLOWING, None)
        slowed = interpolated(noise, _RATE_BEFORE_SLOWING / self.slowdown)
        if not self.level_during:
            return _Slowed(slowed, context)
        level = self.level(context)
        return _Slowed(lambda times: slowed(times) * level(times).astype(np.float32), context)


@dataclass
class _Slowed(Signal):
    at: Course
    context: Context

    def block(self, start: int, stop: int) -> np.ndarray:
        return self.at(self.context.times(start, stop))
