"""The shipped default head, which ``python -m eegtwin.forward.heads.build_template`` makes."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from eegtwin.forward.heads.bem import Monopoles
from eegtwin.forward.heads.surface import Surface

HEAD_FILE = Path(__file__).parents[1] / "data" / "head.npz"
SKULL_RATIOS = (0.005, 0.01, 0.02, 0.04, 0.08)


@cache
def default_shells() -> tuple[Surface, ...]:
    """Scalp, outer skull and inner skull."""
    with np.load(HEAD_FILE) as stored:
        triangles, centre = stored["triangles"].astype(int), stored["centre"]
        return tuple(Surface(each.astype(float), triangles, centre) for each in stored["vertices"])


def default_scalp() -> Surface:
    """The surface that the standard sites lie on."""
    return default_shells()[0]


@lru_cache(maxsize=4)
def default_solution(skull_ratio: float) -> Monopoles:
    """Each scalp vertex's lead field, for scalp and brain of 1 S/m.

    The field is a smooth function of the skull ratio's logarithm, so within ``SKULL_RATIOS`` it is
    the polynomial through the stored solutions.
    """
    nodes = np.log(SKULL_RATIOS)
    shares = np.linalg.solve(np.vander(nodes - np.log(skull_ratio)).T, np.eye(len(nodes))[-1])
    with np.load(HEAD_FILE) as stored:
        core = np.tensordot(shares, stored["cores"] * stored["cores_step"], axes=1)
        scalp_modes = stored["scalp_modes"] * stored["scalp_modes_step"]
        positions, weights = stored["monopoles"], scalp_modes @ (core @ stored["source_modes"])
    positions.flags.writeable = weights.flags.writeable = False  # Every caller shares them.
    return Monopoles(positions, weights)
