"""An ECoG grid on the brain's surface.

Skull and the grid's silicone sheet pass little current, so the brain is taken to be an insulated
uniform sphere: the one that fits the default head's inner skull under the grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.base import UNIT_CONDUCTIVITY, require_inside
from eegtwin.forward.heads.surface import DISC_POINTS, DISC_WEIGHTS, fit_sphere, tangents, unit
from eegtwin.forward.heads.template import default_shells
from eegtwin.forward.sensors.base import Sensors, pick_channels
from eegtwin.forward.sensors.sites import site_position

_FITTED_WITHIN = 0.07
_WIDEST_ANGLE = np.radians(60)
_CONTACT_RADIUS = 0.00115


@dataclass(frozen=True, eq=False)
class Cortex:
    """The surface of an insulated uniform sphere."""

    centre: np.ndarray
    radius: float

    def below(self, position: np.ndarray, depth: float) -> tuple[np.ndarray, np.ndarray]:
        """The point ``depth`` under the surface point nearest ``position``, and the normal."""
        normal = unit(position - self.centre)
        return self.centre + (self.radius - depth) * normal, normal

    def towards(self, directions: np.ndarray) -> np.ndarray:
        """The surface points in these unit directions from the centre."""
        return self.centre + self.radius * directions

    def walk(self, start: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """(n, 3) surface points, (n, 2) metres to the right and ahead of that nearest ``start``."""
        normal = unit(start - self.centre)
        steps = offsets @ tangents(normal) / self.radius
        angles = np.linalg.norm(steps, axis=1, keepdims=True)
        return self.towards(np.cos(angles) * normal + np.sinc(angles / np.pi) * steps)

    def potentials(self, points: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """(points, sources, 3) in V/(A m) at surface points, against the surface's mean.

        With ``e`` the outward normal and ``d`` the way from source to point, it is
        ``(2 d / |d|^3 + (e + d / |d|) / (R (|d| + e . d))) / (4 pi sigma)``.
        """
        require_inside(sources, np.linalg.norm(sources - self.centre, axis=1) < self.radius)
        normals, ways = unit(points - self.centre)[:, None], points[:, None] - sources
        lengths = np.linalg.norm(ways, axis=2, keepdims=True)
        along = np.sum(normals * ways, axis=2, keepdims=True)
        curved = (normals + ways / lengths) / (self.radius * (lengths + along))
        return (2 * ways / lengths**3 + curved) / (4 * np.pi * UNIT_CONDUCTIVITY)


@dataclass(frozen=True, eq=False)
class Grid:
    """Contacts of 2.3 mm diameter, each of which takes the mean potential under it."""

    cortex: Cortex
    direction: np.ndarray  # (3,), from the centre of the cortex to the middle of the grid

    def field(self, contacts: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """(contacts, sources, 3) in V/(A m)."""
        discs = (self.cortex.walk(each, _CONTACT_RADIUS * DISC_POINTS) for each in contacts)
        fields = (self.cortex.potentials(disc, sources) for disc in discs)
        return np.array([np.tensordot(DISC_WEIGHTS, field, axes=1) for field in fields])

    def peak(self, source: np.ndarray) -> float:
        """V/(A m) of a radial dipole at ``source``, at a contact right above it."""
        above, normal = self.cortex.below(source, 0.0)
        return float(self.field(above[None], source[None])[0, 0] @ normal)


def make_grid(
    site: str,
    rows: int,
    columns: int,
    spacing: float,
    channels: Sequence[str] = (),
    *,
    average: bool = False,
) -> Sensors:
    """Contacts G1, G2, ... centred under a 10-05 site, row by row from the front left.

    ``channels`` picks among them. They are against their own ``average``, or else a distant
    electrode that has the mean potential of the brain's surface.
    """
    scalp, _, inner_skull = default_shells()
    middle, _ = inner_skull.nearest(scalp.nearest(site_position(site))[0])
    near = np.linalg.norm(inner_skull.vertices - middle, axis=1) < _FITTED_WITHIN
    cortex = Cortex(*fit_sphere(inner_skull.vertices[near]))

    row, column = np.divmod(np.arange(rows * columns), columns)
    offsets = spacing * np.column_stack([column - (columns - 1) / 2, (rows - 1) / 2 - row])
    if np.linalg.norm(offsets[0]) > _WIDEST_ANGLE * cortex.radius:
        raise InputError(
            f"the grid is {2000 * np.linalg.norm(offsets[0]):.0f} mm from corner to corner: "
            f"keep it within {2000 * _WIDEST_ANGLE * cortex.radius:.0f} mm, to fit on the brain"
        )
    contacts = cortex.walk(site_position(site), offsets)
    by_name = {f"G{number}": contact for number, contact in enumerate(contacts, start=1)}
    names = pick_channels(channels, list(by_name), "contact of the grid")
    if average and len(names) == 1:
        raise InputError("one contact against its own average is flat: remove the reference")
    return Sensors(
        names=names,
        kinds=("ecog",) * len(names),
        electrodes=names,
        electrode_positions=np.array([by_name[name] for name in names]),
        derivation=np.eye(len(names)) - average / len(names),
        reference="average" if average else "distant",
        bipolar=(False,) * len(names),
        pickup=Grid(cortex, unit(site_position(site) - cortex.centre)),
    )
