"""All but the samples of a signal as named arrays, for the formats that store any arrays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Event, Header, Recording, Trials

FORMAT_VERSION = 1
VERSION_FIELD = "eegtwin_recording"


def to_fields(signal: Header | Trials, description: str) -> dict[str, np.ndarray]:
    """Arrays of numbers or text, in metres and seconds."""
    channels = signal.channels
    fields = {
        VERSION_FIELD: np.array(FORMAT_VERSION, np.int32),
        "description": np.array(description),
        "sfreq": np.array(signal.sfreq, float),
        "reference": np.array(channels.reference),
        "channel": np.array(channels.names, str),
        "kind": np.array(channels.kinds, str),
        "position": np.array(channels.positions, float),
    }
    if isinstance(signal, Trials):
        # By way of a list, so that the width of the text tells nothing of labels that were hidden.
        labels = np.array(signal.labels.tolist(), str)
        return fields | {"label": labels, "tmin": np.array(signal.tmin, float)}
    return fields | {
        "classes": np.array(signal.classes, str),
        "event_name": np.array([event.name for event in signal.events], str),
        "event_onset": np.array([event.onset for event in signal.events], float),
        "event_duration": np.array([event.duration for event in signal.events], float),
    }


def from_fields(fields: Mapping[str, Any], data: np.ndarray) -> Recording | Trials:
    """The inverse of `to_fields`. Raises a KeyError or ValueError where they do not fit."""
    names, kinds = _texts(fields["channel"]), _texts(fields["kind"])
    positions = np.array(fields["position"], float).reshape(len(names), 3)
    channels = Channels(names, kinds, positions, str(fields["reference"]))
    sfreq, data = float(fields["sfreq"]), np.ascontiguousarray(data, np.float32)
    labels = np.array(_texts(fields["label"])) if "label" in fields else None
    shape = (len(names),) if labels is None else (len(labels), len(names))
    if data.shape[:-1] != shape or len(kinds) != len(names) or not 0 < sfreq < np.inf:
        raise ValueError("the signal does not fit its channels, labels or rate")
    if labels is not None:
        tmin = float(fields["tmin"])
        return Trials(data=data, labels=labels, channels=channels, sfreq=sfreq, tmin=tmin)
    events = zip(fields["event_onset"], fields["event_duration"], fields["event_name"], strict=True)
    return Recording(
        data=data,
        channels=channels,
        sfreq=sfreq,
        events=tuple(Event(float(at), float(length), str(name)) for at, length, name in events),
        classes=_texts(fields["classes"]),
        description=str(fields["description"]),
    )


def check_version(fields: Mapping[str, Any], path: Path) -> None:
    if VERSION_FIELD not in fields:
        raise InputError(f"{path} is not a recording: name one that generate wrote")
    if int(fields[VERSION_FIELD]) > FORMAT_VERSION:
        raise InputError(f"a later eegtwin wrote {path}: upgrade eegtwin")


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged file can trip a reader up in any way.
        raise InputError(f"{path} is truncated or damaged: copy or generate it again") from error


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values))
