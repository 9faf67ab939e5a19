"""The level of each epoch, for twins of epochs that are too short to show the drift behind it."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Component, Context
from eegtwin.simulator.patterns import Pattern, pattern_on_sensors
from eegtwin.simulator.settings import Settings, Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

_MARGIN = 0.1  # seconds, so that rounding never brings a ramp into an epoch


class OffsetSource(Settings):
    """One direction in which the levels vary."""

    pattern: Pattern
    """Each channel's weight."""


class Offsets(Component):
    """A random level that holds around each cue, and moves in a straight line to the next."""

    kind = "offsets"

    amplitude_uv: Annotated[Trait, between(0, 1e6)] = 20.0
    """Standard deviation of each source's level, at a weight of 1 in its pattern."""
    span: tuple[float, float] = (0.0, 1.0)
    """The seconds after each cue for which the level holds."""
    sources: dict[str, OffsetSource] = Field(min_length=1)
    """The directions, by name. Their levels are independent and Gaussian."""

    def start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        onsets = [cue.onset for cue in context.timeline.cues] or [0.0]
        edges = min(self.span) - _MARGIN, max(self.span) + _MARGIN
        knots = np.maximum.accumulate(np.add.outer(onsets, edges).ravel())
        levels = [
            context.random.generator("levels", name).standard_normal(len(onsets)).repeat(2)
            for name in self.sources
        ]
        return SourceSignal(
            tuple(
                Source(name, amplitude * pattern_on_sensors(source.pattern, context))
                for name, source in self.sources.items()
            ),
            lambda times: np.array([np.interp(times, knots, each) for each in levels]),
            context.sfreq,
        )
