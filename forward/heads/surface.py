"""Closed triangle meshes that wrap a centre, as scalp and skull do."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

_RAYS_AT_ONCE = 128
_FOOT_SMOOTHING = 0.005
_NORMAL_SMOOTHING = 0.015

# The centre and a ring of six, which average any polynomial up to degree 5 over a unit disc.
_RING = np.sqrt(2 / 3) * np.exp(2j * np.pi * np.arange(6) / 6)
DISC_POINTS = np.column_stack([[0, *_RING.real], [0, *_RING.imag]])
DISC_WEIGHTS = np.array([1 / 4] + 6 * [1 / 8])


@dataclass(frozen=True, eq=False)
class Surface:
    """A closed mesh, each direction from whose ``centre`` meets it."""

    vertices: np.ndarray  # (vertices, 3)
    triangles: np.ndarray  # (triangles, 3), anticlockwise seen from outside
    centre: np.ndarray  # (3,)

    @cached_property
    def radii(self) -> np.ndarray:
        """Each vertex's distance from the centre."""
        return np.linalg.norm(self.vertices - self.centre, axis=1)

    def with_radii(self, radii: np.ndarray) -> Self:
        """The mesh with each vertex moved along its ray to the given distance from the centre."""
        vertices = self.centre + (self.vertices - self.centre) * (radii / self.radii)[:, None]
        return type(self)(vertices, self.triangles, self.centre)

    def radii_towards(self, points: np.ndarray) -> np.ndarray:
        """The distance from the centre to the surface in the direction of each point."""
        return np.linalg.norm(self._along_rays(self.vertices, points) - self.centre, axis=1)

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Whether each of the (n, 3) points is inside."""
        return self._cast(points)[1].sum(axis=1) < 1

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Values given by vertex, (vertices, ...), at the surface points nearest to ``points``."""
        nearest = self.vertices[self._squared_distances(points).argmin(axis=1)]
        normals = self.normals(nearest, _FOOT_SMOOTHING)
        heights = np.sum((points - nearest) * normals, axis=1, keepdims=True)
        return self._along_rays(values, points - heights * normals)

    def project(self, points: np.ndarray) -> np.ndarray:
        """The surface point nearest to each of the (n, 3) points."""
        return self.interpolate(self.vertices, points)

    def nearest(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The surface point nearest to one position, and the smoothed outward unit normal there."""
        point, normal = _nearest(self, tuple(position.tolist())).copy()
        return point, normal

    def normals(self, points: np.ndarray, smoothing: float) -> np.ndarray:
        """Outward unit normals at surface points, averaged by a Gaussian of SD ``smoothing``."""
        squared = self._squared_distances(points)
        weights = np.exp((squared.min(axis=1, keepdims=True) - squared) / (2 * smoothing**2))
        return unit(weights @ self._vertex_areas)

    def _squared_distances(self, points: np.ndarray) -> np.ndarray:
        squares = np.sum(points**2, axis=1)[:, None] + np.sum(self.vertices**2, axis=1)
        return squares - 2 * points @ self.vertices.T

    def _along_rays(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        corners, weights = self._cast(points)
        weights /= weights.sum(axis=1, keepdims=True)
        return np.einsum("nc,nc...->n...", weights, values[corners])

    def _cast(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Corners (n, 3) of the outermost triangle on the ray to each point, and weights (n, 3).

        ``point - centre`` is the weighted sum of ``corner - centre``, so the weights add up to
        less than 1 inside. They are infinite where a ray escapes through a hole.
        """
        corners = np.empty((len(points), 3), dtype=int)
        weights = np.empty((len(points), 3))
        for start in range(0, len(points), _RAYS_AT_ONCE):
            rays = slice(start, start + _RAYS_AT_ONCE)
            candidates = (points[rays] - self.centre) @ self._corner_duals
            total = np.where(candidates.min(axis=0) > -1e-9, candidates.sum(axis=0), np.inf)
            hit, row = total.argmin(axis=1), np.arange(len(total))
            corners[rays] = self.triangles[hit]
            weights[rays] = np.where(np.isinf(total[row, hit]), np.inf, candidates[:, row, hit]).T
        return corners, weights

    @cached_property
    def _corner_duals(self) -> np.ndarray:
        """(corner, xyz, triangle): turns a ray into its weights on a triangle's corners."""
        corners = (self.vertices - self.centre)[self.triangles]
        return np.ascontiguousarray(np.linalg.inv(corners).transpose(2, 1, 0))

    @cached_property
    def _vertex_areas(self) -> np.ndarray:
        """For each vertex, the sum of its triangles' normals weighted by their areas."""
        first, second, third = self.vertices[self.triangles.T]
        areas = np.zeros_like(self.vertices)
        np.add.at(areas, self.triangles, np.cross(second - first, third - first)[:, None])
        return areas


@lru_cache(maxsize=512)  # Each recording of a person places the same dipoles again.
def _nearest(surface: Surface, position: tuple[float, ...]) -> np.ndarray:
    point = surface.project(np.array([position]))
    return np.vstack([point, surface.normals(point, _NORMAL_SMOOTHING)])


def unit(vectors: np.ndarray) -> np.ndarray:
    """The vectors along the last axis, scaled to length 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def tangents(normal: np.ndarray) -> np.ndarray:
    """(2, 3): unit vectors across a unit normal, to the right (from outside) and to the nose."""
    ahead = unit(np.array([0.0, 1.0, 0.0]) - normal[1] * normal)
    return np.array([np.cross(ahead, normal), ahead])


def make_icosphere(subdivisions: int, centre: np.ndarray) -> Surface:
    """An evenly meshed unit sphere of ``10 * 4**subdivisions + 2`` vertices."""
    from scipy.spatial import ConvexHull

    golden = (1 + 5**0.5) / 2
    rectangle = np.array([[0, short, long] for short in (-1, 1) for long in (-golden, golden)])
    vertices = unit(np.vstack([np.roll(rectangle, shift, axis=1) for shift in range(3)]))
    for _ in range(subdivisions):
        sides = ConvexHull(vertices).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        edges = np.unique(np.sort(sides, axis=1), axis=0)
        vertices = np.vstack([vertices, unit(vertices[edges].sum(axis=1))])
    triangles = np.unique(np.sort(ConvexHull(vertices).simplices, axis=1), axis=0)
    clockwise = np.linalg.det(vertices[triangles]) < 0
    triangles[clockwise] = triangles[clockwise, ::-1]
    return Surface(centre + vertices, triangles, centre)


def remesh(surface: Surface, subdivisions: int) -> Surface:
    """The surface where an icosphere's rays from its centre meet it."""
    sphere = make_icosphere(subdivisions, surface.centre)
    return sphere.with_radii(surface.radii_towards(sphere.vertices))


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Centre and radius of the sphere nearest to the points, by linear least squares."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())
