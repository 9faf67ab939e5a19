"""The cap sits otherwise than before: in another place, or with other contacts."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.core.errors import InputError
from eegtwin.core.units import MILLIMETRE
from eegtwin.forward.heads.surface import fit_sphere
from eegtwin.forward.heads.template import default_scalp
from eegtwin.forward.sensors.sites import REFERENCE_SITES
from eegtwin.simulator.component import Alteration, Context
from eegtwin.simulator.components.disturbance import Altering, Stage
from eegtwin.simulator.components.hardware.electrodes import eeg_rows
from eegtwin.simulator.settings import Trait, between

_SPLINE_LENGTH = 0.04
_FEWEST_CHANNELS = 3


class CapShift(Altering):
    """The cap slides over the head, so each electrode records a neighbouring place.

    It interpolates between the recorded electrodes, and moves their own noise too. Electrodes in
    one line, such as C3, Cz and C4, show next to nothing of a shift across it.
    """

    kind = "cap_shift"

    distance_mm: Annotated[Trait, between(0, 40)] = 10.0
    """How far the top of the cap moves."""
    direction_deg: float | None = Field(None, ge=-360, le=360)
    """0 is forwards and 90 to the right. Without it, each recording has a random one."""

    def start(self, context: Context) -> Alteration:
        distance = context.trait("distance_mm", self.distance_mm) * MILLIMETRE
        direction = self.direction_deg
        if direction is None:
            direction = context.random.generator("direction").uniform(0, 360)
        context.parameters[f"direction_deg in {context.recording}"] = direction
        rows, change = _change_of_channels(distance, np.radians(direction), context)

        def shift(block: np.ndarray, _: object) -> np.ndarray:
            shifted = block.copy()
            shifted[rows] += change @ block[rows]
            return shifted

        return self.alteration(shift, Stage.CAP, context, (context.component,))


class DayChange(Altering):
    """Another day: in each recording, every channel has another gain."""

    kind = "day_change"

    gain_db: Annotated[Trait, between(0, 20)] = 2.0
    """Standard deviation of the gain over the EEG channels, about a mean of 0 dB."""

    def start(self, context: Context) -> Alteration:
        names, rows = context.sensors.names, eeg_rows(context.sensors)
        normal = np.array([context.random.generator("gain", names[row]).normal() for row in rows])
        if len(rows) > 1:
            normal = (normal - normal.mean()) / normal.std()
        gains = np.ones((len(names), 1), np.float32)
        gains[rows, 0] = 10 ** (context.trait("gain_db", self.gain_db) * normal / 20)
        return self.alteration(
            lambda block, _: gains * block, Stage.GAIN, context, (context.component,)
        )


def _change_of_channels(
    distance: float, direction: float, context: Context
) -> tuple[list[int], np.ndarray]:
    """The EEG channels at known places, and D (W' - W) D⁺, which gives what they gain.

    D is their derivation. W and W' interpolate the electrodes' potentials at the old and the new
    places. Electrodes on the ears, mastoids and nose are no part of the cap, and stay.
    """
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial.transform import Rotation

    sensors = context.sensors
    unknown = np.isnan(sensors.electrode_positions).any(axis=1)
    rows = [row for row in eeg_rows(sensors) if not sensors.derivation[row, unknown].any()]
    if len(rows) < _FEWEST_CHANNELS:
        raise InputError(
            f"{context.component} needs {_FEWEST_CHANNELS} EEG channels at known places, and "
            f"there are {len(rows)}: give the channels 10-05 names or positions"
        )
    used = sensors.derivation[rows].any(axis=0)
    derivation, places = sensors.derivation[rows][:, used], sensors.electrode_positions[used]
    scalp = default_scalp().vertices
    centre, radius = fit_sphere(scalp[scalp[:, 2] > 0])
    axis = np.array([-np.cos(direction), np.sin(direction), 0])
    turned = Rotation.from_rotvec(axis * distance / radius).apply(places - centre)
    in_cap = ~np.isin(np.array(sensors.electrodes)[used], REFERENCE_SITES)
    moved = places + in_cap[:, None] * (turned - (places - centre))
    weights = RBFInterpolator(
        places,
        np.eye(len(places)),
        smoothing=1e-3,
        kernel="multiquadric",
        epsilon=1 / _SPLINE_LENGTH,
    )
    change = derivation @ (weights(moved) - weights(places)) @ np.linalg.pinv(derivation, 1e-8)
    return rows, change.astype(np.float32)
