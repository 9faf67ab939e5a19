"""Where a recording's sources are, as a NIfTI image."""

import json
from pathlib import Path

import numpy as np

from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.signals import SourceSignal

_VOXEL_MM = 2.0
_SPREAD_MM = 3.0
_REACH_MM = 4 * _SPREAD_MM
# Corners in millimetres: the usual box of MNI templates, and one round a head.
_TEMPLATE_BOX = ((-90, -126, -72), (90, 90, 108))
_HEAD_BOX = ((-90, -100, -40), (90, 116, 140))


def write_source_image(simulation: Simulation, path: Path, *, on_template: bool = True) -> None:
    """Write a volume for each source that has a position, with a Gaussian of height 1 round it.

    ``on_template`` says that the head is the default one. The image is then in fsaverage's frame,
    which is MNI305, and otherwise in the head frame. A JSON file of the same stem names the
    volumes and gives the exact positions. Without such sources nothing is written.
    """
    import nibabel

    from eegtwin.forward.heads.build_template import to_mri_frame

    placed = {
        f"{name}.{source.name}": source.position
        for name, signal in sorted(simulation.signals.items())
        if isinstance(signal, SourceSignal)
        for source in signal.sources
        if np.isfinite(source.position).all()
    }
    if not placed:
        return
    positions = np.array(list(placed.values()))
    millimetres = 1000 * (to_mri_frame(positions) if on_template else positions)
    volumes, affine = _draw(millimetres, _TEMPLATE_BOX if on_template else _HEAD_BOX)
    frame = "MNI305 (fsaverage)" if on_template else "head (x right, y front, z up)"

    image = nibabel.Nifti1Image(volumes, affine)
    # NIfTI's code "mni" means MNI152, which lies a few millimetres off.
    code = "template" if on_template else "aligned"
    image.set_sform(affine, code)
    image.set_qform(affine, code)
    image.header.set_xyzt_units("mm")
    image.header["descrip"] = f"Synthetic sources from eegtwin, frame {frame}".encode()
    image.to_filename(path)
    legend = {
        "description": simulation.description,
        "frame": frame,
        "volumes": [
            {"source": name, "position_mm": position.round(3).tolist()}
            for name, position in zip(placed, millimetres, strict=True)
        ],
    }
    stem = path.name.removesuffix(".gz").removesuffix(".nii")
    path.with_name(f"{stem}.json").write_bytes(f"{json.dumps(legend, indent=2)}\n".encode())


def _draw(positions: np.ndarray, box: tuple[tuple[int, ...], ...]) -> tuple[np.ndarray, np.ndarray]:
    """(x, y, z, sources) and the affine, on a grid that holds the box and every source."""
    first = np.floor(np.minimum(box[0], positions.min(axis=0) - _REACH_MM) / _VOXEL_MM)
    last = np.ceil(np.maximum(box[1], positions.max(axis=0) + _REACH_MM) / _VOXEL_MM)
    axes = [_VOXEL_MM * np.arange(a, b + 1) for a, b in zip(first, last, strict=True)]
    volumes = np.zeros((*map(len, axes), len(positions)), np.float32, order="F")
    for index, position in enumerate(positions):
        offsets = [axis - centre for axis, centre in zip(axes, position, strict=True)]
        bells = [np.exp(-0.5 * (d / _SPREAD_MM) ** 2) * (np.abs(d) <= _REACH_MM) for d in offsets]
        volumes[..., index] = np.einsum("i,j,k->ijk", *bells)
    affine = np.diag([_VOXEL_MM] * 3 + [1.0])
    affine[:3, 3] = first * _VOXEL_MM
    return volumes, affine
