"""A user's own head, from an MNE forward solution."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.forward.heads.base import Head, in_millimetres
from eegtwin.forward.heads.surface import Surface, unit
from eegtwin.forward.heads.template import default_scalp
from eegtwin.forward.mne_files import read_with_mne
from eegtwin.forward.sensors import sites
from eegtwin.forward.sensors.base import Sensors

_FARTHEST_SOURCE = 0.015
_BLEND_ANGLE = np.radians(15)


@dataclass(frozen=True, eq=False)
class PrecomputedHead(Head):
    """A table of lead fields. Electrodes are matched by name, and sources to the nearest point."""

    electrodes: tuple[str, ...]  # spelt as in ``Sensors.electrodes``
    electrode_positions: np.ndarray  # (electrodes, 3)
    source_points: np.ndarray  # (points, 3)
    gain: np.ndarray  # (electrodes, points, 3) in V/(A m)
    scalp: Surface

    def _electrode_field(self, sensors: Sensors, positions: np.ndarray) -> np.ndarray:
        from scipy.spatial import KDTree

        distances, nearest = KDTree(self.source_points).query(positions)
        worst = distances.argmax()
        if distances[worst] > _FARTHEST_SOURCE:
            raise InputError(
                f"the source at {in_millimetres(positions[worst])} is "
                f"{distances[worst] * 1000:.0f} mm from the forward solution's nearest point: "
                f"move it within {_FARTHEST_SOURCE * 1000:.0f} mm, or use a finer source space"
            )
        return self.gain[np.ix_(self._rows(sensors), nearest)].astype(float)

    def _scalp_point(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.scalp.nearest(position)

    def _rows(self, sensors: Sensors) -> list[int]:
        row_by_name = {name.lower(): row for row, name in enumerate(self.electrodes)}
        rows = []
        for name, position in zip(sensors.electrodes, sensors.electrode_positions, strict=True):
            if name.lower() in row_by_name:
                rows.append(row_by_name[name.lower()])
            elif name in sites.EYE_SITES:
                row = int(np.linalg.norm(self.electrode_positions - position, axis=1).argmin())
                rows.append(row)
                warnings.warn(
                    f"the forward solution has no '{name}', "
                    f"so it gets the brain signal of '{self.electrodes[row]}'",
                    InputWarning,
                    stacklevel=4,
                )
            else:
                raise InputError(
                    f"the forward solution has no electrode '{name}': choose channels and "
                    f"reference from its {len(self.electrodes)} ({', '.join(self.electrodes[:6])}"
                    ", ...), or compute it with this one"
                )
        return rows


def read_forward_head(path: str | Path) -> PrecomputedHead:
    """The head in a ``-fwd.fif`` file, which must have EEG channels and free orientations."""
    import mne
    from mne.io.constants import FIFF

    forward = read_with_mne(mne.read_forward_solution, Path(path), "an MNE -fwd.fif file")
    eeg = [each for each in forward["info"]["chs"] if each["kind"] == FIFF.FIFFV_EEG_CH]
    if not eeg:
        raise InputError(f"{path} has no EEG channels: compute it with eeg=True")
    if mne.forward.is_fixed_orient(forward):
        raise InputError(
            f"{path} has fixed source orientations, so it cannot give other dipoles' fields: "
            "save the solution as mne.make_forward_solution returns it"
        )
    if forward["coord_frame"] != FIFF.FIFFV_COORD_HEAD:
        raise InputError(f"{path} is not in the head frame: compute it with MNE-Python")

    names = [channel["ch_name"] for channel in eeg]
    positions = np.array([channel["loc"][:3] for channel in eeg], dtype=float)
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    gain = forward["sol"]["data"][rows].reshape(len(rows), -1, 3)
    usable = np.isfinite(gain).all(axis=(0, 2))  # MNE gives NaN at a sphere's centre.
    if not usable.any():
        raise InputError(f"{path} holds values that are not numbers: compute it again")
    return PrecomputedHead(
        electrodes=_electrode_names(names),
        electrode_positions=positions,
        source_points=forward["source_rr"][usable],
        gain=gain[:, usable],
        scalp=_scalp_through(positions),
    )


def _electrode_names(names: Sequence[str]) -> tuple[str, ...]:
    site = sites.site_by_name(berlin=sites.uses_berlin_names(names))
    return tuple(site.get(name, name) for name in map(sites.canonical_name, names))


def _scalp_through(electrodes: np.ndarray) -> Surface:
    """The file holds no scalp, so the default one is stretched to meet the electrodes."""
    scalp = default_scalp()
    offsets = electrodes - scalp.centre
    stretch = np.linalg.norm(offsets, axis=1) / scalp.radii_towards(electrodes)
    weights = np.exp(unit(scalp.vertices - scalp.centre) @ unit(offsets).T / _BLEND_ANGLE**2)
    return scalp.with_radii(scalp.radii * (weights @ stretch) / weights.sum(axis=1))
