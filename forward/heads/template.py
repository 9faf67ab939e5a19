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
    positions, scalp_modes, cores, source_modes = _stored_solutions()
    return Monopoles(positions, scalp_modes, np.tensordot(shares, cores, axes=1) @ source_modes)


@cache
def _stored_solutions() -> tuple[np.ndarray, ...]:
    with np.load(HEAD_FILE) as stored:
        scaled = (stored[name] * stored[f"{name}_step"] for name in ("scalp_modes", "cores"))
        arrays = stored["monopoles"], *scaled, stored["source_modes"]
    for each in arrays:
        each.flags.writeable = False  # Every caller shares them.
    return arrays
