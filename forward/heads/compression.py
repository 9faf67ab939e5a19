"""Shrinking a boundary element solution to a few monopoles and modes.

An electrode's lead field is the gradient of a function that is harmonic in the brain, so a few
hundred monopoles outside the brain reproduce it anywhere inside (Nolte and Dassios 2005).
"""

from collections.abc import Sequence

import numpy as np

from eegtwin.forward.heads.bem import Monopoles, dipole_kernel
from eegtwin.forward.heads.surface import Surface, remesh, unit

_MONOPOLE_SUBDIVISIONS = 3
_MONOPOLE_HEIGHT = 0.015
_RIDGE = 1e-4


def _probe_points(inner_skull: Surface) -> np.ndarray:
    """Where fields are compared: just deep enough for the mesh to give a true field.

    A harmonic function that is right on this surface is right within it.
    """
    vertices = inner_skull.vertices
    first, second, _ = vertices[inner_skull.triangles.T]
    depth = np.linalg.norm(first - second, axis=1).mean()
    return vertices - depth * inner_skull.normals(vertices, depth)


def fit_monopoles(solution: Monopoles, inner_skull: Surface) -> Monopoles:
    """The same lead fields, against the mean of all outputs, from 642 monopoles."""
    coarse = remesh(inner_skull, _MONOPOLE_SUBDIVISIONS).vertices
    positions = coarse + _MONOPOLE_HEIGHT * unit(coarse - inner_skull.centre)
    probes = _probe_points(inner_skull)
    left, strengths, right = np.linalg.svd(dipole_kernel(positions, probes), full_matrices=False)
    damped = strengths / (strengths**2 + (_RIDGE * strengths[0]) ** 2)
    transfer = (dipole_kernel(solution.positions, probes) @ right.T * damped) @ left.T
    weights = solution.weights @ transfer
    return Monopoles(positions, weights - weights.mean(axis=0))


def share_modes(
    fits: Sequence[Monopoles], inner_skull: Surface, rank: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Factors such that ``fits[k].weights`` acts as ``output_modes @ cores[k] @ source_modes``.

    Their shapes are (outputs, rank), (fits, rank, rank) and (rank, monopoles). Each output mode is
    scaled by its importance, so that one rounding step suits them all.
    """
    kernel = dipole_kernel(fits[0].positions, _probe_points(inner_skull))
    left, strengths, _ = np.linalg.svd(kernel, full_matrices=False)
    # In these coordinates a row's length is the size of its field at the probes.
    fields = np.array([fit.weights @ left * strengths for fit in fits])
    alike = fields / np.linalg.norm(fields, axis=(1, 2), keepdims=True)
    outputs, importance, _ = np.linalg.svd(np.hstack(list(alike)), full_matrices=False)
    sources = np.linalg.svd(np.vstack(list(alike)), full_matrices=False)[2][:rank]
    outputs, importance = outputs[:, :rank], importance[:rank]
    cores = (outputs / importance).T @ fields @ sources.T
    return outputs * importance, cores, sources / strengths @ left.T
