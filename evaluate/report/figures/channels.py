"""Which channels a figure shows, and in which unit."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from eegtwin.core.recording import Channels
from eegtwin.evaluate.report.figures.scalp import flatten
from eegtwin.forward.sensors.sites import REFERENCE_SITES, site_by_name, split_name, standard_sites

_HAND_AREAS = ("C3", "C4")
_FARTHEST_STAND_IN = 0.04
_USUAL_SITES = ("Fz", "FC3", "FC4", "C3", "Cz", "C4", "Pz", "O1")


class Unit(NamedTuple):
    """``factor`` turns the SI unit into this one."""

    name: str
    factor: float

    @property
    def squared(self) -> str:
        return f"({self.name})²" if "/" in self.name else f"{self.name}²"


_UNITS = {
    "eeg": Unit("µV", 1e6),
    "ecog": Unit("µV", 1e6),
    "seeg": Unit("µV", 1e6),
    "dbs": Unit("µV", 1e6),
    "mag": Unit("fT", 1e15),
    "grad": Unit("fT/cm", 1e13),
}
_KIND_NAMES = {
    **{kind: kind.upper() for kind in ("eeg", "eog", "ecg", "emg", "dbs")},
    "ecog": "ECoG",
    "seeg": "sEEG",
    "mag": "MEG",
    "grad": "MEG",
}


def count_channels(channels: Channels) -> str:
    """Such as "22 EEG and 3 EOG channels"."""
    counts = Counter(_KIND_NAMES.get(kind, "other") for kind in channels.kinds)
    *first, last = (f"{count} {name}" for name, count in counts.most_common())
    listed = f"{', '.join(first)} and {last}" if first else last
    return f"{listed} channel{'s' * (len(channels) > 1)}"


def brain_rows(channels: Channels) -> np.ndarray:
    """The EEG channels or, failing those, the channels of one other kind."""
    kind = next((kind for kind in _UNITS if kind in channels.kinds), channels.kinds[0])
    return np.flatnonzero(np.array(channels.kinds) == kind)


def unit_of(kind: str) -> Unit:
    return _UNITS.get(kind, _UNITS["eeg"] if kind in ("eog", "ecg", "emg") else Unit("a.u.", 1))


def is_bipolar(name: str) -> bool:
    """Whether the name is that of a pair of scalp sites, such as "FC3-CP3"."""
    parts = split_name(name, {site.lower(): site for site in site_by_name(berlin=False)})
    return len(parts) == 2 and parts[1] not in REFERENCE_SITES


def placed_rows(channels: Channels) -> np.ndarray:
    """The EEG channels whose positions are known."""
    is_eeg = np.array(channels.kinds) == "eeg"
    return np.flatnonzero(is_eeg & np.isfinite(channels.positions).all(axis=1))


def hand_area_rows(channels: Channels) -> list[int]:
    """The channels nearest C3 and C4, or none unless both are within 4 cm."""
    rows = [_nearest(channels, site) for site in _HAND_AREAS]
    return [row for row in rows if row is not None] if len({*rows} - {None}) == 2 else []


def trace_rows(channels: Channels, count: int) -> np.ndarray:
    """Up to ``count`` channels from all over the head, and after them up to two of the eyes."""
    brain = brain_rows(channels)
    usual = dict.fromkeys(_nearest(channels, site) for site in _USUAL_SITES)
    chosen = [row for row in usual if row is not None][:count]
    others = np.setdiff1d(brain, chosen)
    steps = np.linspace(0, len(others) - 1, min(count - len(chosen), len(others)))
    chosen += others[steps.round().astype(int)].tolist()
    if len(brain) <= count or not np.isin(chosen, placed_rows(channels)).all():
        chosen.sort()
    else:  # From front to back by rows of the 10-10 system, then from left to right.
        x, y = flatten(channels.positions).T
        chosen.sort(key=lambda row: (-round(y[row] / 0.24), x[row]))
    eyes = [row for row, kind in enumerate(channels.kinds) if kind == "eog"]
    return np.array(chosen + (eyes[:2] if channels.kinds[brain[0]] == "eeg" else []))


def _nearest(channels: Channels, site: str) -> int | None:
    rows = placed_rows(channels)
    if not len(rows):
        return None
    if named := [row for row in rows if channels.names[row] == site]:
        return int(named[0])
    distances = np.linalg.norm(channels.positions[rows] - standard_sites()[site], axis=1)
    return int(rows[distances.argmin()]) if distances.min() <= _FARTHEST_STAND_IN else None
