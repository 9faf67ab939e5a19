"""Three-shell heads of realistic shape, and the default one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from eegtwin.forward.heads.base import Head, read_conductivities, require_inside, require_on_scalp
from eegtwin.forward.heads.bem import Monopoles
from eegtwin.forward.heads.solution_cache import solve_once
from eegtwin.forward.heads.surface import Surface
from eegtwin.forward.heads.template import SKULL_RATIOS, default_shells, default_solution
from eegtwin.forward.sensors.base import Sensors

TISSUES = ("scalp", "skull", "brain")
USUAL_RATIOS = (1.0, 0.02, 1.0)


@dataclass(frozen=True, eq=False)
class RealisticHead(Head):
    """A solved head. Electrodes move to the nearest point of its scalp."""

    scalp: Surface
    inner_skull: Surface
    solution: Monopoles  # one output for each scalp vertex

    def brain_towards(self, directions: np.ndarray) -> np.ndarray:
        centre = self.inner_skull.centre
        return centre + self.inner_skull.radii_towards(centre + directions)[:, None] * directions

    def _electrode_field(self, sensors: Sensors, positions: np.ndarray) -> np.ndarray:
        require_inside(positions, self.inner_skull.contains(positions))
        return _at_electrodes(self, sensors).lead_field(positions)

    def _scalp_point(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point, normal = _nearest(self.scalp, tuple(position.tolist()))
        return point.copy(), normal.copy()


@lru_cache(maxsize=256)
def _nearest(scalp: Surface, position: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A person's sources share their sites, and a source's rhythms their place."""
    return scalp.nearest(np.array(position))


@lru_cache(maxsize=8)
def _at_electrodes(head: RealisticHead, sensors: Sensors) -> Monopoles:
    """The solution with one output for each electrode, which every dipole needs anew."""
    require_on_scalp(sensors, head.scalp.project(sensors.electrode_positions))
    weights = head.scalp.interpolate(head.solution.weights, sensors.electrode_positions)
    return replace(head.solution, weights=weights)


def make_realistic_head(conductivities: Sequence[float] = USUAL_RATIOS) -> RealisticHead:
    """The fsaverage head, with conductivity ratios for scalp, skull and brain (1 is 0.33 S/m).

    It is ready at once if scalp and brain are alike and the skull has 0.005 to 0.08 of their
    conductivity. Any other head is solved once, in a few minutes, and cached.
    """
    scalp, skull, brain = read_conductivities(conductivities, TISSUES)
    skull_ratio = round(skull / brain, 12)
    if scalp == brain and SKULL_RATIOS[0] <= skull_ratio <= SKULL_RATIOS[-1]:
        return _shipped_head(skull_ratio, brain)
    shells = default_shells()
    return RealisticHead(shells[0], shells[-1], solve_once(shells, (scalp, skull, brain)))


@lru_cache(maxsize=4)
def _shipped_head(skull_ratio: float, brain: float) -> RealisticHead:
    shells, solution = default_shells(), default_solution(skull_ratio)
    scaled = replace(solution, modes=np.divide(solution.modes, brain))  # type: ignore[arg-type]
    return RealisticHead(shells[0], shells[-1], scaled)
