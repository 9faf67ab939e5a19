"""Scalp potentials by MNE's boundary element method (linear collocation)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegtwin.forward.heads.surface import Surface


@dataclass(frozen=True, eq=False)
class Monopoles:
    """Lead fields as gradients of sums of point sources outside the brain.

    By reciprocity, a dipole ``q`` at ``r`` gives output ``i`` the potential
    ``sum_j weights[i, j] * q . grad_r (1 / |r - positions[j]|)``.
    """

    positions: np.ndarray  # (monopoles, 3)
    weights: np.ndarray  # (outputs, monopoles) in ohm metres, or (outputs, modes) with ``modes``
    modes: np.ndarray | None = None  # (modes, monopoles)

    def lead_field(self, sources: np.ndarray) -> np.ndarray:
        """(outputs, sources, 3) in V/(A m)."""
        kernel = dipole_kernel(self.positions, sources)
        field = self.weights @ (kernel if self.modes is None else self.modes @ kernel)
        return field.reshape(len(self.weights), len(sources), 3)


def dipole_kernel(points: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """``(point - source) / |point - source|^3``, of shape (points, sources * 3)."""
    offsets = points[:, None] - sources
    squared = np.einsum("psx,psx->ps", offsets, offsets)
    offsets /= (squared * np.sqrt(squared))[..., None]
    return offsets.reshape(len(points), -1)


def solve_bem(shells: Sequence[Surface], conductivities: Sequence[float]) -> Monopoles:
    """The lead field of every scalp vertex, for sources inside the last shell.

    The shells are scalp, outer skull and inner skull, and the conductivities are in S/m.
    """
    solution = solve_with_mne(shells, conductivities)
    factors = np.repeat(solution["source_mult"], [len(shell.vertices) for shell in shells])
    weights = solution["solution"][: len(shells[0].vertices)] * factors / (4 * np.pi)
    return Monopoles(np.vstack([shell.vertices for shell in shells]), weights)


def solve_with_mne(shells: Sequence[Surface], conductivities: Sequence[float]) -> Any:
    """MNE's ``ConductorModel`` of the shells, with the head frame standing in for the MRI's."""
    import mne
    from mne.io.constants import FIFF

    roles = [
        FIFF.FIFFV_BEM_SURF_ID_HEAD,
        FIFF.FIFFV_BEM_SURF_ID_SKULL,
        FIFF.FIFFV_BEM_SURF_ID_BRAIN,
    ]
    surfaces = [
        {
            "id": role,
            "sigma": conductivity,
            "coord_frame": FIFF.FIFFV_COORD_MRI,
            "rr": shell.vertices,
            "np": len(shell.vertices),
            "tris": shell.triangles,
            "ntri": len(shell.triangles),
        }
        for shell, conductivity, role in zip(shells, conductivities, roles, strict=True)
    ]
    return mne.make_bem_solution(surfaces, verbose="error")
