"""Values at electrodes as a map of the head from above, nose up.

MNE's ``plot_topomap`` would bring in pyplot, and with it a window system's backend.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull

from eegtwin.evaluate.report.figures.style import FONT_SIZE, INK, MUTED
from eegtwin.forward.sensors.sites import standard_sites

FEWEST_ELECTRODES = 8

_GRID = 80
_REACH = 0.1


def flatten(positions: np.ndarray) -> np.ndarray:
    """Head-frame positions (n, 3) on a plane (n, 2), with Cz at 0 and T8 near (1, 0).

    The distance from the middle is the angle from Cz, in right angles.
    """
    sites = standard_sites()
    centre = np.mean([sites[name] for name in ("T7", "T8", "Fpz", "Oz")], axis=0)
    up = (sites["Cz"] - centre) / np.linalg.norm(sites["Cz"] - centre)
    front = np.cross(up, [1, 0, 0])
    front /= np.linalg.norm(front)
    x, y, z = np.array([np.cross(front, up), front, up]) @ (positions - centre).T
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def plot_scalp(
    axes: Axes,
    positions: np.ndarray,
    values: np.ndarray,
    colour_map: str,
    limits: tuple[float, float],
    label: str,
) -> None:
    """The map, which ends where the electrodes do, with a colour bar below it."""
    points = flatten(positions)
    radius = max(np.linalg.norm(points, axis=1).max(), 1) + _REACH
    turn = np.linspace(0, 2 * np.pi, 100)
    circle = np.column_stack([np.cos(turn), np.sin(turn)])

    steps = np.linspace(-radius, radius, _GRID)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    # The smoothing only lets two channels share a position.
    spline = RBFInterpolator(points, values, kernel="multiquadric", epsilon=6, smoothing=1e-6)
    image = axes.imshow(
        spline(grid).reshape(_GRID, _GRID),
        cmap=colour_map,
        vmin=limits[0],
        vmax=limits[1],
        origin="lower",
        extent=(-radius, radius, -radius, radius),
        interpolation="bilinear",
    )
    reached = (points[:, None] + _REACH * circle[::4]).reshape(-1, 2)
    image.set_clip_path(Polygon(reached[ConvexHull(reached).vertices], transform=axes.transData))

    nose = np.array([[-0.13, 0.992], [0, 1.13], [0.13, 0.992]])
    ear = circle[np.abs(turn - np.pi) > np.pi / 2]
    ear = ear[ear[:, 1].argsort()] * [0.08, 0.17] + [0.986, 0]
    for line in (circle, nose, ear, ear * [-1, 1]):
        axes.plot(*(radius * line).T, color=MUTED, linewidth=1)
    axes.plot(*points.T, ".", color=INK, markersize=2, markeredgewidth=0)
    axes.set(xlim=(-1.15 * radius, 1.15 * radius), ylim=(-1.05 * radius, 1.15 * radius))
    axes.set_axis_off()

    place = axes.inset_axes((0.15, -0.07, 0.7, 0.04))
    bar = axes.figure.colorbar(image, place, orientation="horizontal", ticks=MaxNLocator(4))
    bar.set_label(label, color=INK, fontsize=FONT_SIZE)
    place.spines[:].set_visible(False)
    place.tick_params(color=MUTED, labelcolor=MUTED, labelsize=FONT_SIZE - 0.5, length=2)
