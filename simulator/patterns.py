"""Scalp patterns: those that a scenario states, and what an amplitude in microvolts means.

A component with the covariance Σ has the amplitude √(trace Σ / channels). The trace is taken on
a standard cap, so a source keeps its strength whichever electrodes and reference record it.
That fixes a dipole's moment, and so its field in MEG too. Under an ECoG grid the amplitude is the
potential of a contact right above the dipole, were it radial.
"""

from functools import cache
from typing import TypeAlias

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.base import Head
from eegtwin.forward.heads.ecog import Grid
from eegtwin.forward.sensors.base import Sensors
from eegtwin.forward.sensors.scalp import make_sensors
from eegtwin.simulator.component import Context

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_STANDARD_CONTACTS = np.mgrid[-2:3, -2:3].reshape(2, -1).T * 0.015


@cache
def standard_cap() -> Sensors:
    """The 19 sites of the 10-20 system, against their average."""
    return make_sensors(_TEN_TWENTY.split(), reference="average")


def trace_amplitude(pattern: np.ndarray) -> float:
    """√(trace(a aᵀ) / channels) of the (channels,) pattern a."""
    return float(np.sqrt(np.mean(pattern**2)))


def level_field(head: Head, sensors: Sensors, positions: np.ndarray) -> np.ndarray:
    """The lead field where amplitudes are stated: the standard cap, or 5 by 5 contacts."""
    if isinstance(grid := sensors.pickup, Grid):
        contacts = grid.cortex.walk(grid.cortex.towards(grid.direction), _STANDARD_CONTACTS)
        return grid.field(contacts, positions)
    try:
        return head.lead_field(standard_cap(), positions)
    except InputError:
        if sensors.pickup:
            raise
        return head.lead_field(sensors, positions)  # A stored solution knows its own sites only.


def dipole_level(
    head: Head, sensors: Sensors, position: np.ndarray, orientation: np.ndarray
) -> float:
    """The amplitude, in volts, that a dipole of 1 A m is said to have."""
    if isinstance(sensors.pickup, Grid):
        return sensors.pickup.peak(position)
    return trace_amplitude(level_field(head, sensors, position[None])[:, 0] @ orientation)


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
