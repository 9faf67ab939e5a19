"""Signals in memory: continuous, in pieces, or cut into trials. Volts, metres and seconds."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import mne
    import xarray
    from matplotlib.figure import Figure

UNKNOWN = "unknown"
"""The class of a test trial whose true class is withheld."""
TARGET_RATE = 1000
"""Samples a second of the continuous task's labels in the competition's files."""

_MOST_SHOWN = 6


class Event(NamedTuple):
    """A named stretch of time, in seconds from the first sample."""

    onset: float
    duration: float
    name: str

    @property
    def end(self) -> float:
        return self.onset + self.duration


@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """What is known of each row of a signal.

    ``kinds`` are MNE's channel types, such as "eeg" and "eog". ``positions`` is (channels, 3) in
    metres, in the head frame, and NaN where unknown. ``reference`` is empty where unknown.
    """

    names: tuple[str, ...]
    kinds: tuple[str, ...]
    positions: np.ndarray
    reference: str = ""

    def __len__(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return ", ".join(f"{count} {kind.upper()}" for kind, count in Counter(self.kinds).items())

    def __repr__(self) -> str:
        return f"<Channels | {self}: {_some(self.names)}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Header:
    """All but the samples of a continuous signal.

    An event whose name is one of ``classes`` is a cue, and lasts as long as its task. ``group`` is
    the subject and the session, where the signal is part of a data set.
    """

    channels: Channels
    sfreq: float
    events: tuple[Event, ...] = ()
    classes: tuple[str, ...] = ()
    description: str = ""
    group: tuple[str, str] = ("", "")

    @property
    def cues(self) -> tuple[Event, ...]:
        return tuple(event for event in self.events if event.name in self.classes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recording(Header):
    """A continuous signal. ``data`` is (channels, samples), float32, in volts."""

    data: np.ndarray

    @property
    def n_samples(self) -> int:
        return self.data.shape[1]

    def to_mne(self) -> "mne.io.RawArray":
        """A copy for MNE, with positions, channel types, and the events as annotations."""
        from eegtwin.core.conversion import recording_to_mne

        return recording_to_mne(self)

    def to_xarray(self) -> "xarray.DataArray":
        """The samples with the dimensions "channel" and "time"."""
        from eegtwin.core.conversion import recording_to_xarray

        return recording_to_xarray(self)

    def plot(self) -> "Figure":
        """The traces around the first cues, with each task shaded. See `eegtwin.plot`."""
        return import_module("eegtwin").plot(self)

    def __repr__(self) -> str:
        length = f"{self.n_samples / self.sfreq:g} s at {self.sfreq:g} Hz"
        cues = _counted(cue.name for cue in self.cues) or "none"
        return f"<Recording | {self.channels}, {length}, cues: {cues}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Stream(Header):
    """A continuous signal that is made piece by piece, so that it need not fit in memory.

    Each call of ``blocks`` starts from the first sample and yields (channels, samples) float32
    arrays in volts, of any lengths that add up to ``n_samples``.
    """

    n_samples: int
    blocks: Callable[[], Iterator[np.ndarray]]

    def load(self) -> Recording:
        data = np.empty((len(self.channels), self.n_samples), np.float32)
        start = 0
        for block in whole_blocks(self):
            data[:, start : start + block.shape[1]] = block
            start += block.shape[1]
        return Recording(
            data=data,
            channels=self.channels,
            sfreq=self.sfreq,
            events=self.events,
            classes=self.classes,
            description=self.description,
        )


def whole_blocks(stream: Stream) -> Iterator[np.ndarray]:
    """The stream's blocks, held to the length that a header has already stated."""
    n_samples = 0
    for block in stream.blocks():
        n_samples += block.shape[1]
        yield block
    if n_samples != stream.n_samples:
        raise RuntimeError(f"the stream gave {n_samples} samples in place of {stream.n_samples}")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trials:
    """Equally long pieces of signal with a class each.

    ``data`` is (trials, channels, samples), float32, in volts. ``labels`` is (trials,) of class
    names. ``tmin`` is the time of the first sample after the cue, in seconds. Trials that were cut
    from streams of beeps have ``stimuli``: (trials,) tuples of events, timed from the cue.
    ``groups`` is (trials, 2): each one's subject and session, where they are part of a data set.
    """

    data: np.ndarray
    labels: np.ndarray
    channels: Channels
    sfreq: float
    tmin: float = 0.0
    stimuli: np.ndarray | None = None
    groups: np.ndarray | None = None

    def pick(self, rows: slice | np.ndarray) -> "Trials":
        """The trials that a slice, a mask or an array of indices picks."""
        stimuli = None if self.stimuli is None else self.stimuli[rows]
        groups = None if self.groups is None else self.groups[rows]
        data, labels = self.data[rows], self.labels[rows]
        return replace(self, data=data, labels=labels, stimuli=stimuli, groups=groups)

    def to_mne(self) -> "mne.EpochsArray":
        """A copy for MNE, with positions, channel types, and the classes as event names."""
        from eegtwin.core.conversion import trials_to_mne

        return trials_to_mne(self)

    def to_xarray(self) -> "xarray.DataArray":
        """The samples with the dimensions "trial", "channel" and "time", and a "label" each."""
        from eegtwin.core.conversion import trials_to_xarray

        return trials_to_xarray(self)

    def plot(self) -> "Figure":
        """The first trials of each class, laid end to end. See `eegtwin.plot`."""
        return import_module("eegtwin").plot(self)

    def __repr__(self) -> str:
        span = f"{self.tmin:g} to {self.tmin + self.data.shape[2] / self.sfreq:g} s"
        counts = _counted(self.labels.tolist())
        return f"<Trials | {counts}; {self.channels}, {span} at {self.sfreq:g} Hz>"


Signals = Sequence[Recording | Trials]


@dataclass(frozen=True, eq=False)
class Targets:
    """The continuous task's labels, which the Berlin competition calls ``true_y``.

    ``values`` is (samples,): -1 or +1 in the first or second class, 0 at rest, NaN unscored.
    """

    values: np.ndarray
    sfreq: float = TARGET_RATE

    def at_rate(self, sfreq: float) -> np.ndarray:
        """The mean over each whole sample at another rate; NaN where any part of it is."""
        n_samples = int(round(len(self.values) * sfreq / self.sfreq, 6))
        edges = (np.arange(n_samples + 1) * self.sfreq / sfreq).astype(int)
        if sfreq >= self.sfreq or not n_samples:
            return self.values[edges[:-1]]
        return np.add.reduceat(self.values[: edges[-1]], edges[:-1]) / np.diff(edges)


def _counted(names: Iterable[str]) -> str:
    return _some([f"{count} {name}" for name, count in sorted(Counter(names).items())])


def _some(texts: Sequence[str]) -> str:
    return ", ".join(texts[:_MOST_SHOWN]) + ", ..." * (len(texts) > _MOST_SHOWN)
