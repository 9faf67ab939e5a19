"""A stream's samples in the shapes that files store them in."""

from pathlib import Path

import numpy as np

from eegtwin.core.channels import VOLTAGES
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Header

MICROVOLT = 1e-6

_VOLTAGE_KINDS = (*VOLTAGES, "bio")


def multiplexed(block: np.ndarray, unit: float = MICROVOLT) -> bytes:
    """(channels, samples) in volts as float32 in ``unit``, one sample after the other."""
    return np.divide(block.T, unit, dtype=float).astype("<f4").tobytes()


def read_multiplexed(path: Path, n_channels: int) -> np.ndarray:
    """(channels, samples) in volts, from float32 microvolts."""
    stored = np.fromfile(path, "<f4").reshape(-1, n_channels).T
    return np.multiply(stored, MICROVOLT, dtype=float, out=np.empty(stored.shape, np.float32))


def channel_references(channels: Channels) -> list[str]:
    """What each channel is measured against; empty where it is a pair or may be one."""
    common = "" if channels.reference == "bipolar" else channels.reference
    return [
        common if kind == "eeg" and "-" not in name else ""
        for name, kind in zip(channels.names, channels.kinds, strict=True)
    ]


def check_voltages(header: Header, format_name: str) -> None:
    """Refuse what a format of microvolts and lines of text would garble."""
    for name, kind in zip(header.channels.names, header.channels.kinds, strict=True):
        if kind not in _VOLTAGE_KINDS:
            raise InputError(
                f"{format_name} holds voltages, and channel '{name}' is of type {kind}: "
                "use --format fif"
            )
    for name in (*header.channels.names, *header.classes, *(each.name for each in header.events)):
        if not name.isprintable():
            raise InputError(f"{format_name} cannot store the name {name!r}: use --format fif")
