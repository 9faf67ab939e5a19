"""Events from a trigger channel or a column of markers."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from eegtwin.core.recording import Event, Recording

_NOT_CLASSES = ("bad", "edge", "boundary", "new segment", "/muse/")
_MOST_CHANGES, _MOST_CODES = 0.25, 32


def classes_among(events: Iterable[Event]) -> tuple[str, ...]:
    names = {event.name for event in events}
    return tuple(sorted(name for name in names if not name.lower().startswith(_NOT_CLASSES)))


def marker_name(value: object) -> str:
    """Without the ".0" that a code gets in a table. No marker, NaN and zero give no name."""
    text = "" if value is None else str(value).strip()
    try:
        number = float(text)
    except ValueError:
        return text
    return f"{number:.12g}" if number and np.isfinite(number) else ""


def marker_events(values: np.ndarray, samples: np.ndarray, sfreq: float) -> list[Event]:
    """An event wherever a new marker begins, for as long as it is held.

    ``values`` are numbers or texts, and ``samples`` the sample that each belongs to. Zero is no
    marker, unless most cells are empty: then somebody has written it.
    """
    if not len(values):
        return []
    is_empty = np.isnan(values) if values.dtype.kind == "f" else values == ""
    has_zero = np.mean(is_empty) > 0.5
    values = (
        np.where(is_empty, np.inf if has_zero else 0, values)
        if values.dtype.kind == "f"
        else values
    )
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    events = []
    for first, last in zip(starts, np.r_[starts[1:], len(values)] - 1, strict=True):
        if name := marker_name(values[first]) or "0" * bool(has_zero and _is_zero(values[first])):
            length = samples[last] + 1 - samples[first] if last > first else 0
            events.append(Event(float(samples[first] / sfreq), float(length / sfreq), name))
    return events


def _is_zero(value: object) -> bool:
    return str(value).strip() in ("0", "0.0")


def holds_codes(name: str, row: np.ndarray, notes: list[str]) -> bool:
    """False, with a note, for a trigger channel that changes all the time as an analogue one."""
    if np.mean(np.diff(row) != 0) < _MOST_CHANGES or len(np.unique(row)) < _MOST_CODES:
        return True
    notes.append(f"{name} holds no codes, but a signal, and gives no events")
    return False


def trigger_events(row: np.ndarray, sfreq: float, volts: float | None) -> list[Event]:
    """The steps of a channel of whole codes.

    Without channel types, the codes were scaled like voltages: by the ``volts`` of the file's
    unit, or as microvolts by whoever wrote it.
    """
    row = np.nan_to_num(row.astype(float), posinf=0, neginf=0)
    scales = 1.0, 1 / (volts or 1), 1e6
    scale = next((each for each in scales if np.abs(row).max() * each > 0.5), 1.0)
    return marker_events(np.rint(row * scale), np.arange(len(row)), sfreq) if np.ptp(row) else []


def merged(sources: Iterable[tuple[str, Sequence[Event]]]) -> list[Event]:
    """The events of several named channels, columns or streams. A copy of another is left out.

    If they share a code, it may mean two things, so each event is named "source/code".
    """
    by_contents: dict[tuple[tuple[float, str], ...], tuple[str, Sequence[Event]]] = {}
    for source, events in sources:
        by_contents.setdefault(tuple((each.onset, each.name) for each in events), (source, events))
    names = [name for contents in by_contents for name in {name for _, name in contents}]
    is_shared = len(set(names)) < len(names)
    return [
        event._replace(name=f"{source}/{event.name}") if is_shared else event
        for source, events in by_contents.values()
        for event in events
    ]


def with_triggers(recording: Recording, triggers: Sequence[Event]) -> Recording:
    """Codes that are annotated already are not added again. Annotations keep the classes."""
    known = {event.name for event in recording.events}
    added = [event for event in dict.fromkeys(triggers) if event.name not in known]
    if not added:
        return recording
    events = tuple(sorted([*recording.events, *added], key=lambda event: event.onset))
    return replace(recording, events=events, classes=recording.classes or classes_among(added))
