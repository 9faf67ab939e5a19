"""What the lasting disturbances share: a level that may follow the task, and grow with time."""

from collections.abc import Mapping

from pydantic import Field, NonNegativeFloat

from eegtwin.simulator.component import Component, Context, Course
from eegtwin.simulator.settings import Share

_RAMP_SECONDS = 0.1


class Lasting(Component):
    level_during: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """A factor on the level while an event of each name lasts."""

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {"level_during": tuple(self.level_during)}

    def level(self, context: Context) -> Course:
        """The factor on the level at each time."""
        return context.timeline.level(self.level_during, 1.0, _RAMP_SECONDS)


class Growing(Lasting):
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
