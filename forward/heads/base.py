"""What every head model offers, the checks that they share, and the field of dipoles in the eyes.

The eyes lie outside the skull and just under the skin, so their field is taken to be that of a
dipole under a flat surface: twice the field in an endless medium. This matches real blinks better
than a boundary element model, whose field falls off too slowly towards the back of the head.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.bem import dipole_kernel
from eegtwin.forward.heads.template import default_scalp
from eegtwin.forward.sensors.base import Sensors

EYES = np.array([[-0.031, 0.092, 0.0], [0.031, 0.092, 0.0]])


def eye_potentials(electrodes: np.ndarray, conductivity: float) -> np.ndarray:
    """(electrodes, 2, 3) in V/(A m): ``(r - eye) / (2 pi sigma |r - eye|^3)``."""
    kernel = dipole_kernel(default_scalp().project(electrodes), EYES)
    return kernel.reshape(-1, 2, 3) / (2 * np.pi * conductivity)


UNIT_CONDUCTIVITY = 0.33  # S/m, which a conductivity ratio of 1 stands for
_FARTHEST_ELECTRODE = 0.05
_RATIO_RANGE = (1e-4, 100)


class Head(ABC):
    """A volume conductor. Positions are in metres in the head frame (x right, y front, z up)."""

    def lead_field(self, sensors: Sensors, positions: np.ndarray) -> np.ndarray:
        """(channels, n, 3) in V/(A m), for dipoles at the (n, 3) positions inside the brain.

        For MEG sensors it is in T/(A m).
        """
        positions = np.asarray(positions, dtype=float)
        if positions.ndim != 2 or positions.shape[1] != 3 or not np.isfinite(positions).all():
            raise InputError("source positions must be rows of three finite numbers, in metres")
        if len(positions) == 0:
            return np.empty((len(sensors.names), 0, 3))
        sensors.require_positions()
        if sensors.pickup:
            field = sensors.pickup.field(sensors.electrode_positions, positions)
        else:
            field = self._electrode_field(sensors, positions)
        return np.tensordot(sensors.derivation, field, axes=1)

    def below(self, position: np.ndarray, depth: float) -> tuple[np.ndarray, np.ndarray]:
        """The point ``depth`` under the scalp point nearest ``position``, and the outer normal."""
        point, normal = self._scalp_point(np.asarray(position, dtype=float))
        return point - depth * normal, normal

    def brain_towards(self, directions: np.ndarray) -> np.ndarray:
        """The points of the brain's surface in the (n, 3) unit directions from its centre."""
        raise InputError("a forward solution has no brain surface: choose another head model")

    @property
    def eyes(self) -> np.ndarray:
        """(2, 3): where the dipoles of the left and the right eye are."""
        return EYES.copy()

    def eye_field(self, sensors: Sensors) -> np.ndarray:
        """(channels, 2, 3) in V/(A m), for dipoles in the left and the right eye.

        Spheres and forward solutions have no face, and scans are often defaced, so every head
        takes this from the default one.
        """
        sensors.require_positions()
        field = eye_potentials(sensors.electrode_positions, UNIT_CONDUCTIVITY)
        return np.tensordot(sensors.derivation, field, axes=1)

    @abstractmethod
    def _electrode_field(self, sensors: Sensors, positions: np.ndarray) -> np.ndarray:
        """(electrodes, n, 3) against any common reference; refuses sources outside the brain."""

    @abstractmethod
    def _scalp_point(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest scalp point, and the outward unit normal there."""


def read_conductivities(ratios: Sequence[float], tissues: Sequence[str]) -> tuple[float, ...]:
    """The tissues' conductivities in S/m, from their ratios."""
    low, high = _RATIO_RANGE
    if len(ratios) != len(tissues) or not all(low <= ratio <= high for ratio in ratios):
        raise InputError(
            f"conductivities {tuple(ratios)} cannot be used: give {len(tissues)} ratios "
            f"from {low:g} to {high:g}, for {', '.join(tissues)}"
        )
    return tuple(UNIT_CONDUCTIVITY * ratio for ratio in ratios)


def require_inside(positions: np.ndarray, inside: np.ndarray) -> None:
    """Refuse the sources unless all are ``inside`` the brain."""
    if not inside.all():
        raise InputError(
            f"the source at {in_millimetres(positions[~inside][0])} is outside the brain: "
            "move it deeper (positions are in metres, in the head frame)"
        )


def require_on_scalp(sensors: Sensors, on_scalp: np.ndarray) -> None:
    """Refuse electrodes that are far from where they would touch the scalp."""
    gaps = np.linalg.norm(sensors.electrode_positions - on_scalp, axis=1)
    worst = gaps.argmax()
    if gaps[worst] > _FARTHEST_ELECTRODE:
        raise InputError(
            f"electrode '{sensors.electrodes[worst]}' is {gaps[worst] * 1000:.0f} mm from the "
            "scalp: check the fiducials or transform that put montage and head in the head frame"
        )


def in_millimetres(position: np.ndarray) -> str:
    """A position as messages show it."""
    return "({:.0f}, {:.0f}, {:.0f}) mm".format(*position * 1000)
