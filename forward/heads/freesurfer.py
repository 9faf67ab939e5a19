"""A user's own head, from the three BEM surfaces of a FreeSurfer subject."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.forward.heads.base import read_conductivities
from eegtwin.forward.heads.realistic import TISSUES, USUAL_RATIOS, RealisticHead
from eegtwin.forward.heads.solution_cache import solve_once
from eegtwin.forward.heads.surface import Surface, remesh
from eegtwin.forward.mne_files import read_with_mne

_SURFACES = ("outer_skin", "outer_skull", "inner_skull")
_SUBDIVISIONS = 4  # 2562 vertices a shell; with 642, shallow sources are 9 % off in shape
_THINNEST_LAYER = 0.0005
_BRAIN_RADIUS = (0.03, 0.12)


def read_freesurfer_head(
    subject_dir: str | Path,
    conductivities: Sequence[float] = USUAL_RATIOS,
    trans: str | Path | None = None,
) -> RealisticHead:
    """The head in ``bem/outer_skin.surf``, ``outer_skull.surf`` and ``inner_skull.surf``.

    ``trans`` is MNE's ``-trans.fif`` file between head and MRI. Without it, the head frame comes
    from ``bem/<subject>-fiducials.fif``, or else from the subject's Talairach transform. The head
    is solved once, in a few minutes, and cached.
    """
    siemens = read_conductivities(conductivities, TISSUES)
    subject = Path(subject_dir).expanduser().absolute()
    meshes = [_read_mesh(subject, name) for name in _SURFACES]
    to_head = _read_trans(Path(trans)) if trans else _trans_from_fiducials(subject)
    meshes = [(vertices @ to_head[:3, :3].T + to_head[:3, 3], faces) for vertices, faces in meshes]

    brain = meshes[-1][0]
    centre = (brain.min(axis=0) + brain.max(axis=0)) / 2
    with np.errstate(invalid="ignore"):  # A hole gives NaN, which the check reports.
        shells = [remesh(Surface(*mesh, centre), _SUBDIVISIONS) for mesh in meshes]
    _check_shells(shells, subject)
    return RealisticHead(shells[0], shells[-1], solve_once(shells, siemens))


def _read_mesh(subject: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Vertices in metres in the MRI frame, and triangles."""
    import mne

    path = subject / "bem" / f"{name}.surf"
    if not path.is_file():
        raise InputError(
            f"{path} does not exist: give a FreeSurfer subject's folder, "
            "and make its surfaces with 'mne watershed_bem'"
        )
    vertices, triangles = read_with_mne(mne.read_surface, path, "a FreeSurfer surface")
    if triangles.size == 0 or triangles.min() < 0 or triangles.max() >= len(vertices):
        raise InputError(f"{path} is damaged: make the surface again")
    return vertices / 1000, triangles


def _read_trans(path: Path) -> np.ndarray:
    """The 4 x 4 matrix from the MRI frame to the head frame."""
    import mne
    from mne.io.constants import FIFF

    trans = read_with_mne(mne.read_trans, path, "an MNE -trans.fif file")
    if {trans["from"], trans["to"]} != {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI}:
        raise InputError(f"{path} is not between head and MRI: give the file from 'mne coreg'")
    matrix = trans["trans"]
    return matrix if trans["to"] == FIFF.FIFFV_COORD_HEAD else np.linalg.inv(matrix)


def _trans_from_fiducials(subject: Path) -> np.ndarray:
    import mne

    marked = subject / "bem" / f"{subject.name}-fiducials.fif"
    talairach = subject / "mri" / "transforms" / "talairach.xfm"
    if marked.is_file():
        points = read_with_mne(mne.io.read_fiducials, marked, "an MNE fiducials file")[0]
    elif talairach.is_file():
        points = read_with_mne(
            lambda _: mne.coreg.get_mni_fiducials(subject.name, subject.parent),
            talairach,
            "a Talairach transform with its mri/orig.mgz",
        )
    else:
        raise InputError(
            f"{subject} has neither bem/{marked.name} nor a Talairach transform: "
            "give 'trans', the file that 'mne coreg' saves"
        )
    by_number = {int(point["ident"]): point["r"] for point in points}
    if not {1, 2, 3} <= set(by_number):
        raise InputError(f"{marked} lacks the nasion or an ear: mark all three in 'mne coreg'")
    left, nasion, right = (by_number[number] for number in (1, 2, 3))
    return mne.transforms.get_ras_to_neuromag_trans(nasion, left, right)


def _check_shells(shells: Sequence[Surface], subject: Path) -> None:
    for name, shell in zip(_SURFACES, shells, strict=True):
        if not np.isfinite(shell.vertices).all():
            raise InputError(
                f"{name}.surf of {subject} does not enclose the brain: close its holes"
            )
    if not _BRAIN_RADIUS[0] < np.median(shells[-1].radii) < _BRAIN_RADIUS[1]:
        raise InputError(f"the surfaces of {subject} are not head-sized: save them in millimetres")
    for inner in (1, 2):
        if np.min(shells[inner - 1].radii - shells[inner].radii) < _THINNEST_LAYER:
            raise InputError(
                f"{_SURFACES[inner]}.surf of {subject} touches or crosses "
                f"{_SURFACES[inner - 1]}.surf: edit them so that one lies inside the other"
            )
