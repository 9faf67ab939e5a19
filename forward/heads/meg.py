"""MEG coils over the default head, whose brain is taken to be a sphere (Sarvas 1987)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.base import require_inside
from eegtwin.forward.heads.surface import DISC_POINTS, DISC_WEIGHTS, fit_sphere, tangents
from eegtwin.forward.heads.template import default_shells
from eegtwin.forward.sensors.base import Sensors, pick_channels
from eegtwin.forward.sensors.sites import site_position

_MU_0_OVER_4_PI = 1e-7
_COIL_RADIUS = 0.009


@dataclass(frozen=True, eq=False)
class Coils:
    """Loops of 18 mm diameter. With a ``baseline``, a second one that far out is subtracted."""

    centre: np.ndarray  # (3,), of the conductor
    normals: np.ndarray  # (coils, 3), outwards
    baseline: float | None

    def field(self, coils: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """(coils, sources, 3) in T/(A m)."""
        require_inside(sources, default_shells()[-1].contains(sources))
        near = self._mean_over_loops(coils, sources)
        if self.baseline is None:
            return near
        return near - self._mean_over_loops(coils + self.baseline * self.normals, sources)

    def _mean_over_loops(self, loops: np.ndarray, sources: np.ndarray) -> np.ndarray:
        fields = []
        for loop, normal in zip(loops - self.centre, self.normals, strict=True):
            points = loop + _COIL_RADIUS * DISC_POINTS @ tangents(normal)
            field = _sarvas(points, normal, sources - self.centre)
            fields.append(np.tensordot(DISC_WEIGHTS, field, axes=1))
        return np.array(fields)


def _sarvas(points: np.ndarray, normal: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """(points, sources, 3): the field along ``normal`` outside a sphere about the origin.

    For a dipole ``q`` at ``s``, ``B(p) = mu_0 (F q x s - (q x s . p) grad F) / (4 pi F^2)``, where
    ``F = a (r a + (p - s) . p)``, ``a = |p - s|`` and ``r = |p|``.
    """
    p = points[:, None]
    a, r = (np.linalg.norm(each, axis=2, keepdims=True) for each in (p - sources, p))
    along = np.sum((p - sources) * p, axis=2, keepdims=True)
    f = a * (r * a + along)
    shared = a + 2 * r + along / a
    slope = ((a**2 / r + a + shared) * p - shared * sources) @ normal
    return _MU_0_OVER_4_PI * np.cross(sources, f * normal - slope[..., None] * p) / f**2


def make_coils(
    sites: Mapping[str, str], gap: float, baseline: float | None, channels: Sequence[str] = ()
) -> Sensors:
    """For each channel a coil along the scalp, ``gap`` metres above its 10-05 site.

    They are axial gradiometers if there is a ``baseline``, and else magnetometers. Both give
    teslas. ``channels`` picks among them.
    """
    scalp, _, inner_skull = default_shells()
    names = pick_channels(channels, list(sites), "MEG channel")
    feet, normals = np.swapaxes([scalp.nearest(site_position(sites[n])) for n in names], 0, 1)
    if len(np.unique(feet, axis=0)) < len(names):
        raise InputError("two MEG channels lie over one site: give each a site of its own")
    vault = inner_skull.vertices[inner_skull.vertices[:, 2] > inner_skull.centre[2]]
    return Sensors(
        names=names,
        kinds=("mag",) * len(names),
        electrodes=names,
        electrode_positions=feet + gap * normals,
        derivation=np.eye(len(names)),
        reference="",
        bipolar=(False,) * len(names),
        pickup=Coils(fit_sphere(vault)[0], normals, baseline),
    )
