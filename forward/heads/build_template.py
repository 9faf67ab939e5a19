"""Rebuild the default head in ``data/`` from the fsaverage files that come with MNE.

Run ``python -m eegtwin.forward.heads.build_template``.

It needs MNE 1.13 or later, about 3 GB of memory and ten minutes.
"""

import re
import sys
from importlib.resources import files

import mne
import numpy as np

from eegtwin.forward.heads.bem import solve_bem
from eegtwin.forward.heads.compression import fit_monopoles, share_modes
from eegtwin.forward.heads.surface import Surface, remesh
from eegtwin.forward.heads.template import HEAD_FILE, SKULL_RATIOS
from eegtwin.forward.sensors.sites import SITES_FILE

_CENTRE = np.array([0.0, 0.015, 0.045])
_SKULL_SHARE = 0.5
_THICKEST_SKULL = 0.007
_MIRROR = np.array([-1, 1, 1])

# Left and midline sites that MNE's montage lacks, in millimetres, before projection on the scalp.
_FURTHER_SITES = {
    "M1": (-80, -18, -24),
    "A1": (-83, 2, -25),
    "Nz": (0, 115, 0),
    "Nose": (0, 126, -40),
    "SO1": (-32, 110, 18),
    "IO1": (-33, 98, -30),
    "LO1": (-60, 85, -3),
    "EOG-left": (-51, 88, -30),
    "EOG-central": (0, 117, 15),
}


def read_shells(subdivisions: int = 4) -> tuple[Surface, Surface, Surface]:
    """Scalp, outer skull and inner skull in the head frame, with their vertices on shared rays.

    MNE has no outer skull for fsaverage, so the bone fills half of the gap, up to 7 mm.
    """
    scalp = remesh(_read_surface("fsaverage-head.fif"), subdivisions)
    inner = remesh(_read_surface("fsaverage-inner_skull-bem.fif"), subdivisions)
    bone = np.minimum(_SKULL_SHARE * (scalp.radii - inner.radii), _THICKEST_SKULL)
    return scalp, inner.with_radii(inner.radii + bone), inner


def place_sites(scalp: Surface) -> dict[str, np.ndarray]:
    """MNE's 10-05 sites for fsaverage and our further ones, made symmetric, on the scalp."""
    montage = mne.channels.make_standard_montage("fsaverage_1005").get_positions()["ch_pos"]
    sites = {name: _to_head_frame(position) for name, position in montage.items()}
    for name, millimetres in _FURTHER_SITES.items():
        sites[name] = np.array(millimetres) / 1000
        sites[_opposite(name)] = sites[name] * _MIRROR
    symmetric = [(sites[name] + sites[_opposite(name)] * _MIRROR) / 2 for name in sites]
    return dict(zip(sites, scalp.project(np.array(symmetric)), strict=True))


def to_mri_frame(points: np.ndarray) -> np.ndarray:
    """(n, 3) points of the head frame in fsaverage's own, which is MNI305."""
    return mne.transforms.apply_trans(_head_to_mri(), points)


def _opposite(name: str) -> str:
    """The site's name on the other side: odd numbers are left, the next even ones right."""
    if name.startswith("EOG"):
        return {"EOG-left": "EOG-right", "EOG-right": "EOG-left"}.get(name, name)
    return re.sub(r"\d+", lambda digits: str(int(digits[0]) - (-1) ** int(digits[0])), name)


def _read_surface(name: str) -> Surface:
    mesh = mne.read_bem_surfaces(_path(name), verbose="error")[0]
    return Surface(_to_head_frame(mesh["rr"]), mesh["tris"], _CENTRE)


def _to_head_frame(points: np.ndarray) -> np.ndarray:
    return mne.transforms.apply_trans(mne.transforms.invert_transform(_head_to_mri()), points)


def _head_to_mri() -> mne.Transform:
    return mne.read_trans(_path("fsaverage-trans.fif"), verbose="error")


def _path(name: str) -> str:
    return str(files("mne") / "data" / "fsaverage" / name)


_RANK = 300
_ROUNDING_LEVELS = 4000


def build_template() -> None:
    """Place the sites, solve the head for each skull ratio, and store both."""
    shells = read_shells()
    scalp, _, inner_skull = shells
    rows = (
        f"{name}\t{x:.5f}\t{y:.5f}\t{z:.5f}\n" for name, (x, y, z) in place_sites(scalp).items()
    )
    SITES_FILE.write_text("".join(rows), encoding="ascii", newline="\n")

    fits = []
    for ratio in SKULL_RATIOS:
        print(f"solving for a skull ratio of {ratio}", file=sys.stderr)
        fits.append(fit_monopoles(solve_bem(shells, (1, ratio, 1)), inner_skull))
    scalp_modes, cores, source_modes = share_modes(fits, inner_skull, _RANK)
    scalp_levels, scalp_step = _round(scalp_modes)
    core_levels, core_step = _round(cores)
    np.savez_compressed(
        HEAD_FILE,
        vertices=np.array([shell.vertices for shell in shells], dtype=np.float32),
        triangles=scalp.triangles.astype(np.int16),
        centre=scalp.centre,
        monopoles=fits[0].positions,
        scalp_modes=scalp_levels,
        scalp_modes_step=scalp_step,
        cores=core_levels,
        cores_step=core_step,
        source_modes=source_modes.astype(np.float32),
    )


def _round(values: np.ndarray) -> tuple[np.ndarray, float]:
    """Whole multiples of one step: most are small, so they compress well."""
    step = float(np.abs(values).max() / _ROUNDING_LEVELS)
    return np.asfortranarray(np.round(values / step).astype(np.int16)), step


if __name__ == "__main__":
    build_template()
