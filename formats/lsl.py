"""A signal and its events as streams of Lab Streaming Layer."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from eegtwin.formats.channels import make_info
from eegtwin.formats.recording import Event, Header
from eegtwin.forward.errors import InputError
from eegtwin.forward.sensors import modality_of

_UNITS = {"mag": "teslas", "grad": "teslas/meter", "misc": "none"}
_MILLIMETRE = 1e-3
_NO_DURATION = -1


def require_lsl() -> ModuleType:
    try:
        return import_module("mne_lsl.lsl")
    except ModuleNotFoundError:
        raise InputError("MNE-LSL is missing: in the clone, pip install '.[lsl]'") from None


class Outlets:
    """The streams NAME, NAME-markers and NAME-annotations, which can be found until `close`.

    Markers are the events' names, as most programs expect. MNE-LSL's epochs take numbers only, so
    annotations follow its player: a channel for each of ``event_names``, holding the duration.
    """

    def __init__(self, name: str, header: Header, event_names: Sequence[str]) -> None:
        lsl = require_lsl()
        self.clock = lsl.local_clock
        self._event_names = list(event_names)

        def described(suffix: str, kind: str, n_channels: int, sfreq: float, dtype: str) -> Any:
            # By the source's id, a client finds the stream again after a restart.
            source = f"eegtwin:{name}{suffix}"
            return lsl.StreamInfo(name + suffix, kind, n_channels, sfreq, dtype, source)

        channels = header.channels
        signal = described("", modality_of(channels.kinds), len(channels), header.sfreq, "float32")
        _describe_channels(signal, header)
        markers = described("-markers", "Markers", 1, 0, "string")
        annotations = described("-annotations", "annotations", len(event_names), 0, "float64")
        annotations.set_channel_names(self._event_names)
        annotations.set_channel_types("misc")
        annotations.set_channel_units("seconds")
        self._signal, self._markers, self._annotations = map(
            lsl.StreamOutlet, (signal, markers, annotations)
        )

    @property
    def signal_is_read(self) -> bool:
        return self._signal.has_consumers

    @property
    def events_are_read(self) -> bool:
        return self._markers.has_consumers or self._annotations.has_consumers

    def push_samples(self, samples: np.ndarray, timestamps: np.ndarray) -> None:
        """(channels, samples), and each sample's time by ``clock``."""
        if len(timestamps) == 1:
            self._signal.push_sample(samples[:, 0], float(timestamps[0]))
        else:
            self._signal.push_chunk(samples.T.copy(), timestamps)

    def push_event(self, event: Event, timestamp: float) -> None:
        self._markers.push_sample([event.name], timestamp)
        durations = np.zeros(len(self._event_names))
        durations[self._event_names.index(event.name)] = event.duration or _NO_DURATION
        self._annotations.push_sample(durations, timestamp)

    def close(self) -> None:
        del self._signal, self._markers, self._annotations


def _describe_channels(info: Any, header: Header) -> None:
    """In MNE-LSL's fields, and in those of the XDF convention that other programs read."""
    channels = header.channels
    info.set_channel_info(make_info(channels, header.sfreq))
    info.set_channel_units([_UNITS.get(kind, "volts") for kind in channels.kinds])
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
