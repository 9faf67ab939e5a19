"""A signal and its events as streams of Lab Streaming Layer."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from eegtwin.core.channels import make_info
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event, Header
from eegtwin.forward.sensors.base import modality_of

UNITS = {"V": ("volts", 1.0), "uV": ("microvolts", 1e6)}
"""What voltages can be sent in: each unit's name in the stream, and the numbers for a volt."""

_UNITS = {"mag": "teslas", "grad": "teslas/meter", "misc": "none"}
_MILLIMETRE = 1e-3


def require_lsl() -> ModuleType:
    try:
        return import_module("mne_lsl.lsl")
    except ModuleNotFoundError:
        raise InputError("MNE-LSL is missing: in the clone, pip install '.[lsl]'") from None


class Outlets:
    """The streams NAME, NAME-markers and NAME-cues, which can be found until `close`.

    Markers are the events' names, as most programs expect. MNE-LSL's epochs take numbers only, so
    cues are sent as its player does: a channel for each of ``classes``, holding the duration. They
    would take any other event there for one of the first class.
    """

    def __init__(self, name: str, header: Header, classes: Sequence[str], unit: str = "V") -> None:
        lsl = require_lsl()
        self.clock = lsl.local_clock
        self._classes = list(classes)

        def described(suffix: str, kind: str, n_channels: int, sfreq: float, dtype: str) -> Any:
            # By the source's id, a client finds the stream again after a restart.
            source = f"eegtwin:{name}{suffix}"
            return lsl.StreamInfo(name + suffix, kind, n_channels, sfreq, dtype, source)

        channels = header.channels
        signal = described("", modality_of(channels.kinds), len(channels), header.sfreq, "float32")
        _describe_channels(signal, header, UNITS[unit][0])
        gains = [1 if kind in _UNITS else UNITS[unit][1] for kind in channels.kinds]
        self._gains = np.array(gains, np.float32)[:, None]
        markers = described("-markers", "Markers", 1, 0, "string")
        cues = described("-cues", "annotations", len(classes), 0, "float64")
        cues.set_channel_names(self._classes)
        cues.set_channel_types("misc")
        cues.set_channel_units("seconds")
        self._signal, self._markers, self._cues = map(lsl.StreamOutlet, (signal, markers, cues))

    @property
    def signal_is_read(self) -> bool:
        return self._signal.has_consumers

    @property
    def events_are_read(self) -> bool:
        return self._markers.has_consumers or self._cues.has_consumers

    def push_samples(self, samples: np.ndarray, timestamps: np.ndarray) -> None:
        """(channels, samples), and each sample's time by ``clock``."""
        samples = samples * self._gains
        if len(timestamps) == 1:
            self._signal.push_sample(samples[:, 0], float(timestamps[0]))
        else:
            self._signal.push_chunk(samples.T.copy(), timestamps)

    def push_event(self, event: Event, timestamp: float) -> None:
        self._markers.push_sample([event.name], timestamp)
        if event.name in self._classes:
            durations = [event.duration * (name == event.name) for name in self._classes]
            self._cues.push_sample(np.array(durations), timestamp)

    def close(self) -> None:
        del self._signal, self._markers, self._cues


def _describe_channels(info: Any, header: Header, voltage: str) -> None:
    """In MNE-LSL's fields, and in those of the XDF convention that other programs read."""
    channels = header.channels
    info.set_channel_info(make_info(channels, header.sfreq))
    info.set_channel_units([_UNITS.get(kind, voltage) for kind in channels.kinds])
    node = info.desc.child("channels").child("channel")
    for position in channels.positions:
        if np.isfinite(position).all():
            location = node.append_child("location")
            for axis, value in zip("XYZ", position / _MILLIMETRE, strict=True):
                location.append_child_value(axis, f"{value:.3f}")
        node = node.next_sibling()
    if channels.reference:
        info.desc.append_child("reference").append_child_value("label", channels.reference)
    acquisition = info.desc.append_child("acquisition")
    acquisition.append_child_value("manufacturer", "eegtwin")
    acquisition.append_child_value("model", header.description)
