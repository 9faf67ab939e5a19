"""The bases of disturbances: continuous ones, transient ones, and those that alter the signal."""

from collections.abc import Callable, Mapping
from enum import IntEnum, auto
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat

from eegtwin.core.recording import Event
from eegtwin.simulator.component import Alteration, Component, Context, Course, Reader
from eegtwin.simulator.dsp.pulses import DEAD_TIME, HIGHEST_RATE, Occurrences, occurrences
from eegtwin.simulator.settings import Share, Trait, between

_RAMP_SECONDS = 0.1


class ContinuousDisturbance(Component):
    level_during: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """A factor on the level while an event of each name lasts."""

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {"level_during": tuple(self.level_during)}

    def level(self, context: Context) -> Course:
        """The factor on the level at each time."""
        return context.timeline.level(self.level_during, 1.0, _RAMP_SECONDS)


class Growing(ContinuousDisturbance):
    onset_share: float = Field(0.0, ge=0, lt=1)
    """The share of each recording that passes before it begins."""
    growth_share: Share = 1.0
    """The share of the rest of the recording over which it grows to its level. 0 is at once."""

    def level(self, context: Context) -> Course:
        during, duration = super().level(context), context.timeline.duration
        first = self.onset_share * duration
        length = self.growth_share * (duration - first)
        if length == 0:
            return lambda times: during(times) * (times >= first)
        return lambda times: during(times) * ((times - first) / length).clip(0, 1)


class TransientDisturbance(Component):
    is_artifact = True

    rate: Annotated[Trait, between(0, HIGHEST_RATE)] = 12.0
    """Events per minute."""
    rate_during: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """A factor on the rate while an event of each name lasts."""
    dead_time: float = Field(DEAD_TIME, ge=DEAD_TIME, le=60)
    """Seconds from an event's start in which no other starts. More makes them more regular."""

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {"rate_during": tuple(self.rate_during)}

    def occurrences(self, context: Context, n_marks: int) -> Occurrences:
        rate = context.trait("rate", self.rate)
        factor = context.timeline.level(self.rate_during, 1.0)
        return occurrences(
            lambda times: rate * factor(times),
            context.timeline.duration,
            n_marks,
            context.random,
            self.dead_time,
        )

    @staticmethod
    def events(context: Context, onsets: np.ndarray, durations: np.ndarray) -> tuple[Event, ...]:
        """The occurrences as the ground truth lists them."""
        return tuple(
            Event(float(onset), float(duration), context.component)
            for onset, duration in zip(onsets, durations, strict=True)
        )


class Stage(IntEnum):
    """The way from the scalp to the file."""

    CAP = auto()
    GAIN = auto()
    BRIDGE = auto()
    LEAD = auto()
    RANGE = auto()
    CONVERTER = auto()
    LINK = auto()


class Altering(Growing):
    is_artifact = True

    level_during: dict[str, Share] = Field(default_factory=dict)
    """The share of the change that is made while an event of each name lasts."""
    growth_share: Share = 0.0
    """The share of the rest of the recording over which it grows to its level. 0 is at once."""

    def alteration(
        self,
        change: Callable[[np.ndarray, Reader], np.ndarray],
        stage: Stage,
        context: Context,
        names: tuple[str, ...] = (),
    ) -> Alteration:
        """x + level · (change(x) - x), with an event for each of ``names`` from the onset on."""
        level = self.level(context)

        def block(read: Reader, start: int, stop: int) -> np.ndarray:
            before, share = read(start, stop), level(context.times(start, stop))
            after = change(before, read)
            if (share == 1).all():
                return after
            return np.where(share == 1, after, before + share * (after - before))

        first, end = self.onset_share * context.timeline.duration, context.timeline.duration
        is_steady = stage <= Stage.GAIN and not (first or self.growth_share or self.level_during)
        events = tuple(Event(first, end - first, name) for name in names)
        return Alteration(block, stage, events, is_steady)
