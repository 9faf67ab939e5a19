"""Channels: their units, a choice of them, and their description for MNE."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import Channels

if TYPE_CHECKING:
    import mne

Picks = str | Sequence[str] | None

VOLTAGES = ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs")

_NEIGHBOURS = 4
_FEWEST_FOR_LAPLACIAN = 8
_UNITS = dict.fromkeys(VOLTAGES, "V") | {"mag": "T", "grad": "T/m"}


def is_voltage(channels: Channels) -> np.ndarray:
    return np.isin(channels.kinds, VOLTAGES)


def units_of(channels: Channels) -> list[str]:
    """Each channel's unit, which is "1" for a trace or an auxiliary channel."""
    return [_UNITS.get(kind, "1") for kind in channels.kinds]


def common_unit(channels: Channels) -> dict[str, str]:
    """The attribute "units" of an array of all channels, which it lacks if they differ."""
    first, *others = set(units_of(channels))
    return {} if others else {"units": first}


def pick(channels: Channels, rows: Sequence[int]) -> Channels:
    names, kinds = (tuple(each[row] for row in rows) for each in (channels.names, channels.kinds))
    return Channels(names, kinds, channels.positions[list(rows)], channels.reference)


def picked(channels: Channels, picks: str | Sequence[str]) -> list[str]:
    """The names of the channels that have these names or kinds, in the order of ``picks``."""
    names: list[str] = []
    for each in [picks] if isinstance(picks, str) else picks:
        of_kind = [
            n for n, kind in zip(channels.names, channels.kinds, strict=True) if kind == each
        ]
        if each not in channels.names and not of_kind:
            raise unknown_name("channel or kind", str(each), [*channels.kinds, *channels.names])
        names += of_kind or [each]
    if not names:
        raise InputError('picks is empty: give kinds of channel, such as "eeg", or names')
    return list(dict.fromkeys(names))


def laplacian_weights(positions: np.ndarray) -> np.ndarray:
    """(channels, channels): each channel less the mean of its four nearest, weighted by 1/distance.

    Unlocated channels stay as they are, and so do all when fewer than eight are located.
    """
    weights = np.eye(len(positions))
    located = np.flatnonzero(np.isfinite(positions).all(axis=1))
    if len(located) < _FEWEST_FOR_LAPLACIAN:
        return weights
    for channel in located:
        distances = np.linalg.norm(positions[located] - positions[channel], axis=1)
        nearest = [i for i in np.argsort(distances, kind="stable") if distances[i] > 0]
        closeness = 1 / distances[nearest[:_NEIGHBOURS]]
        weights[channel, located[nearest[:_NEIGHBOURS]]] -= closeness / closeness.sum()
    return weights


def make_info(channels: Channels, sfreq: float) -> "mne.Info":
    """MNE's description of these channels, with their types and positions."""
    import mne

    info = mne.create_info(list(channels.names), sfreq, list(channels.kinds), verbose="error")
    electrodes = {
        name: position
        for name, kind, position in zip(
            channels.names, channels.kinds, channels.positions, strict=True
        )
        if kind == "eeg" and np.isfinite(position).all()
    }
    if electrodes:
        montage = mne.channels.make_dig_montage(electrodes, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
    # A montage places EEG electrodes only.
    for channel, position in zip(info["chs"], channels.positions, strict=True):
        channel["loc"][:3] = position
    return info
