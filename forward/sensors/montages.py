"""Electrode positions from MNE's built-in montages and from montage files."""

from pathlib import Path
from typing import Any

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.forward.heads.surface import fit_sphere, unit
from eegtwin.forward.heads.template import default_scalp
from eegtwin.forward.mne_files import read_with_mne
from eegtwin.forward.sensors.sites import locate

_SAME_SITE = 0.03  # median distance below which a cap's 10-05 names mean the 10-05 sites
_HEAD_REACH = (0.03, 0.2)  # the median distance of electrodes from the origin, on any human head
_FILE_READERS = {
    ".fif": "read_dig_fif",
    ".hpts": "read_dig_hpts",
    ".xml": "read_dig_egi",
    ".bvct": "read_dig_captrak",
}


def read_montage(montage: str) -> dict[str, np.ndarray]:
    """Each electrode's position in the head frame, for a built-in montage's name or a file."""
    import mne

    # MNE 1.13 renamed "standard_*" to "colin27_*"; both spellings work with every version.
    built_in = {name: name for name in mne.channels.get_builtin_montages()}
    for name in list(built_in):
        built_in.setdefault(name.replace("colin27_", "standard_"), name)
        built_in.setdefault(name.replace("standard_", "colin27_"), name)
    choices = {alias: name for alias, name in built_in.items() if not name.startswith("artinis")}
    by_lower_case = {alias.lower(): name for alias, name in choices.items()}

    if montage.lower() in by_lower_case:
        with mne.use_log_level("error"):
            cap = mne.channels.make_standard_montage(by_lower_case[montage.lower()])
            return _fit_to_default_head(_in_head_frame(cap))
    path = Path(montage)
    if not path.suffix.lstrip(".").isalpha():
        raise unknown_name("montage", montage, ["berlin", *choices])
    electrodes = read_with_mne(_read_file, path, "a montage file that MNE reads")
    if not electrodes or not np.isfinite(list(electrodes.values())).all():
        raise InputError(f"montage file {path} lacks positions: give one for every electrode")
    if not _is_head_sized(electrodes):
        raise InputError(f"the positions in {path} are not those of a head: check their unit")
    return electrodes


def _read_file(path: Path) -> dict[str, np.ndarray]:
    import mne

    if reader := _FILE_READERS.get(path.suffix.lower()):
        return _in_head_frame(getattr(mne.channels, reader)(path))
    return _read_text_file(path)


def _read_text_file(path: Path) -> dict[str, np.ndarray]:
    """Measured positions stay as they are; angles, or an unknown unit, give only a cap's shape."""
    import mne

    try:
        measured = _in_head_frame(mne.channels.read_custom_montage(path, head_size=None))
    except (TypeError, ValueError):  # Formats that hold angles need a head size.
        return _fit_to_default_head(_in_head_frame(mne.channels.read_custom_montage(path)))
    return measured if _is_head_sized(measured) else _fit_to_default_head(measured)


def _in_head_frame(montage: Any) -> dict[str, np.ndarray]:
    """Without fiducials, the positions are taken to be in the head frame already."""
    import mne

    to_head = mne.channels.compute_native_head_t(montage, on_missing="ignore")
    positions = montage.get_positions()["ch_pos"]
    return {str(name): mne.transforms.apply_trans(to_head, at) for name, at in positions.items()}


def _is_head_sized(electrodes: dict[str, np.ndarray]) -> bool:
    reach = np.median(np.linalg.norm(list(electrodes.values()), axis=1))
    return bool(_HEAD_REACH[0] < reach < _HEAD_REACH[1])


def _fit_to_default_head(cap: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Put a cap of any size on the default head; its 10-05 electrodes go to the standard sites."""
    scalp = default_scalp()
    positions = np.array(list(cap.values()))
    directions = unit(positions - fit_sphere(positions)[0])
    positions = scalp.centre + directions * scalp.radii_towards(scalp.centre + directions)[:, None]

    distances = np.linalg.norm(locate(list(cap)) - positions, axis=1)
    named = np.isfinite(distances)
    if named.mean() > 0.5 and np.median(distances[named]) < _SAME_SITE:
        positions[named] = locate(list(cap))[named]
    return dict(zip(cap, positions, strict=True))
