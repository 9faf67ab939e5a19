"""What the disturbances share that change the signal instead of adding to it."""

from collections.abc import Callable
from enum import IntEnum, auto

import numpy as np
from pydantic import Field

from eegtwin.formats.recording import Event
from eegtwin.simulator.component import Alteration, Context, Reader
from eegtwin.simulator.components.lasting import Growing
from eegtwin.simulator.settings import Share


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
        return Alteration(block, stage, tuple(Event(first, end - first, name) for name in names))
