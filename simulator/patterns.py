"""Scalp patterns that a scenario states channel by channel, as a twin's are."""

from typing import TypeAlias

import numpy as np

from eegtwin.forward.errors import InputError
from eegtwin.simulator.component import Context

Pattern: TypeAlias = dict[str, float]
"""Each channel's weight, by its name. A component's amplitude is that at a weight of 1."""


def pattern_on_sensors(pattern: Pattern, context: Context) -> np.ndarray:
    """(channels,) weights, in the order of the scenario's channels."""
    if context.sensors.modality == "MEG" and not context.sensors.as_recorded:
        raise InputError(
            f"a pattern of {context.component} weighs microvolts, and MEG is in teslas: "
            "give a dipole in its place"
        )
    for name in context.sensors.names:
        if name not in pattern:
            raise InputError(
                f"a pattern of {context.component} has no weight for channel {name}: "
                "add one, or keep to the channels that it was fitted on"
            )
    return np.array([pattern[name] for name in context.sensors.names])
