"""The default head's anatomy, from the fsaverage files that come with MNE."""

import re
from importlib.resources import files

import mne
import numpy as np

from eegtwin.forward.surface import Surface, remesh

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
