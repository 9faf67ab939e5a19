"""What the two Wadsworth sets share: 64 channels, and states with a value for each sample."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from eegtwin.core.recording import Event, Header
from eegtwin.formats.competitions.contests import storage

_NAMES = (
    "FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6 Fp1 Fpz Fp2 "
    "AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8 P7 P5 P3 P1 Pz "
    "P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
)
CHANNELS = tuple(_NAMES.split())


def initials(subject: str) -> str:
    """AA for a, and BB for b."""
    return subject.upper() * 2


def named(header: Header, *names: str) -> list[Event]:
    return sorted(event for event in header.events if event.name in names)


def samples(event: Event, sfreq: float) -> slice:
    return slice(round(event.onset * sfreq), round(event.end * sfreq))


def state(values: Iterable[tuple[Event, int]], length: int, sfreq: float) -> np.ndarray:
    """(length,): each event's value while it lasts, and otherwise 0."""
    course = np.zeros(length, int)
    for event, value in values:
        course[samples(event, sfreq)] = value
    return course


def counter(events: Iterable[Event], length: int, sfreq: float) -> np.ndarray:
    """(length,): how many of the events have begun."""
    starts = [samples(event, sfreq).start for event in events]
    return np.searchsorted(starts, np.arange(length), "right")


def as_event(start: int, stop: int, name: str, sfreq: float) -> Event:
    return Event(float(start / sfreq), float((stop - start) / sfreq), name)


def save(path: Path, counts: np.ndarray, states: Mapping[str, np.ndarray]) -> Path:
    """``counts`` is (channels, samples)."""
    variables = {"signal": counts.T, **states}
    return storage.save(path, (storage.whole(*each) for each in variables.items()))


def read_signal(file: Path) -> np.ndarray:
    return storage.in_si(storage.load(file, "signal", None, len(CHANNELS)).T, storage.COUNT)


def read_state(file: Path, name: str, length: int | None) -> np.ndarray:
    return storage.load(file, name, length, 1)[:, 0].astype(int)
