"""A head of another size, under a cap that sits a little off."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from eegtwin.forward.heads.base import Head
from eegtwin.forward.sensors.base import Sensors

_CENTRE = np.array([0.0, 0.01, 0.04])  # about which a cap turns


@dataclass(frozen=True, eq=False)
class IndividualHead(Head):
    """``template`` made ``size`` times as large, with the electrodes turned by ``rotation`` (3, 3).

    Positions stay the template's, as in a scan that was brought into a standard space. In a larger
    head the same depth in millimetres is therefore nearer to the scalp.
    """

    template: Head
    size: float
    rotation: np.ndarray

    def below(self, position: np.ndarray, depth: float) -> tuple[np.ndarray, np.ndarray]:
        return self.template.below(position, depth / self.size)

    def brain_towards(self, directions: np.ndarray) -> np.ndarray:
        return self.template.brain_towards(directions)

    def eye_field(self, sensors: Sensors) -> np.ndarray:
        return self.template.eye_field(_worn(self, sensors)) / self.size**2

    def _electrode_field(self, sensors: Sensors, positions: np.ndarray) -> np.ndarray:
        return self.template._electrode_field(_worn(self, sensors), positions) / self.size**2

    def _scalp_point(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.template._scalp_point(position)


@lru_cache(maxsize=4)
def _worn(head: IndividualHead, sensors: Sensors) -> Sensors:
    """Eye channels are stuck to the face, and do not move with the cap."""
    moved = _CENTRE + (sensors.electrode_positions - _CENTRE) @ head.rotation.T
    is_eog = np.array(sensors.kinds) == "eog"
    on_cap = sensors.derivation[~is_eog].any(axis=0)
    positions = np.where(on_cap[:, None], moved, sensors.electrode_positions)
    return replace(sensors, electrode_positions=positions)
