"""Concentric spheres, solved by their Legendre series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.base import Head, read_conductivities, require_inside
from eegtwin.forward.heads.surface import fit_sphere, unit
from eegtwin.forward.sensors.base import Sensors
from eegtwin.forward.sensors.sites import EYE_SITES, REFERENCE_SITES, standard_sites

# Each tissue's outer radius as a share of the head's, and its conductivity ratio.
_TISSUES = {
    3: {"scalp": (1.0, 1.0), "skull": (0.92, 0.02), "brain": (0.87, 1.0)},
    4: {"scalp": (1.0, 1.0), "skull": (0.92, 0.02), "CSF": (0.87, 5.0), "brain": (0.85, 1.0)},
}
_LAST_TERM = 1e-12


@dataclass(frozen=True, eq=False)
class SphereHead(Head):
    """Concentric shells, outermost first. Electrodes move along their radius onto the scalp."""

    centre: np.ndarray
    radii: tuple[float, ...]
    conductivities: tuple[float, ...]  # S/m

    def brain_towards(self, directions: np.ndarray) -> np.ndarray:
        return self.centre + self.radii[-1] * directions

    def _electrode_field(self, sensors: Sensors, positions: np.ndarray) -> np.ndarray:
        sources = positions - self.centre
        require_inside(positions, np.linalg.norm(sources, axis=1) < self.radii[-1])
        directions = unit(sensors.electrode_positions - self.centre)
        return _series(directions, sources, self.radii, self.conductivities)

    def _scalp_point(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        normal = unit(position - self.centre)
        return self.centre + self.radii[0] * normal, normal


def make_sphere_head(shells: int = 3, conductivities: Sequence[float] | None = None) -> SphereHead:
    """Spheres fitted to the 10-05 sites: scalp, skull, CSF if there are four shells, and brain.

    ``conductivities`` are ratios in that order, where 1 is 0.33 S/m.
    """
    if shells not in _TISSUES:
        raise InputError(f"a sphere head cannot have {shells} shells: choose 3, or 4 with CSF")
    shares, usual = zip(*_TISSUES[shells].values(), strict=True)
    ratios = usual if conductivities is None else conductivities
    others = {*EYE_SITES, *REFERENCE_SITES}
    cap = [position for name, position in standard_sites().items() if name not in others]
    centre, radius = fit_sphere(np.array(cap))
    radii = tuple(radius * share for share in shares)
    return SphereHead(centre, radii, read_conductivities(ratios, list(_TISSUES[shells])))


def _series(
    directions: np.ndarray,
    sources: np.ndarray,
    radii: Sequence[float],
    conductivities: Sequence[float],
) -> np.ndarray:
    """(electrodes, sources, 3) for electrodes in the unit ``directions`` from the centre.

    With ``e`` an electrode's direction, ``s`` a source's, ``c = e . s`` and ``b`` the source's
    distance from the centre as a share of the scalp's radius ``R``, the lead field is
    ``sum_n gain_n b^(n-1) (P_n'(c) e - P_(n-1)'(c) s) / (4 pi sigma_brain R^2)``.
    """
    distances = np.linalg.norm(sources, axis=1)
    outward = sources / np.where(distances > 0, distances, 1)[:, None]
    cosines = directions @ outward.T
    terms = int(np.ceil(np.log(_LAST_TERM) / np.log(radii[-1] / radii[0])))

    along_electrode, along_source = np.zeros_like(cosines), np.zeros_like(cosines)
    previous_slope, slope = np.zeros_like(cosines), np.ones_like(cosines)
    for n, gain in enumerate(_gains(terms, radii, conductivities), start=1):
        weight = gain * (distances / radii[0]) ** (n - 1)
        along_electrode += weight * slope
        along_source -= weight * previous_slope
        following = ((2 * n + 1) * cosines * slope - (n + 1) * previous_slope) / n
        previous_slope, slope = slope, following
    field = along_electrode[..., None] * directions[:, None] + along_source[..., None] * outward
    return field / (4 * np.pi * conductivities[-1] * radii[0] ** 2)


def _gains(terms: int, radii: Sequence[float], conductivities: Sequence[float]) -> np.ndarray:
    """For degrees 1 to ``terms``, the scalp potential over that in an endless brain.

    In each shell the potential is a rising part, r^n, plus a falling part, r^-(n+1). We carry
    their ratio inwards from the scalp, where no current leaves; the potential and the radial
    current are continuous at each boundary.
    """
    n = np.arange(1, terms + 1)
    ratio = (n + 1) / n
    gain = 1 + ratio
    for inner in range(1, len(radii)):
        outside = ratio * (radii[inner] / radii[inner - 1]) ** (2 * n + 1)
        contrast = conductivities[inner - 1] / conductivities[inner]
        log_slope = contrast * (n * outside - (n + 1)) / (1 + outside)
        ratio = (n + 1 + log_slope) / (n - log_slope)
        gain *= (1 + ratio) / (1 + outside)
    return gain
