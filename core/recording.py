"""Signals in memory: continuous, in pieces, or cut into trials. Volts, metres and seconds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import mne
    import xarray

UNKNOWN = "unknown"
"""The class of a test trial whose true class is withheld."""


class Event(NamedTuple):
    """A named stretch of time, in seconds from the first sample."""

    onset: float
    duration: float
    name: str

    @property
    def end(self) -> float:
        return self.onset + self.duration


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Header:
    """All but the samples of a continuous signal.

    An event whose name is one of ``classes`` is a cue, and lasts as long as its task.
    """

    channels: Channels
    sfreq: float
    events: tuple[Event, ...] = ()
    classes: tuple[str, ...] = ()
    description: str = ""

    @property
    def cues(self) -> tuple[Event, ...]:
        return tuple(event for event in self.events if event.name in self.classes)


@dataclass(frozen=True, eq=False, kw_only=True)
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Trials:
    """Equally long pieces of signal with a class each.

    ``data`` is (trials, channels, samples), float32, in volts. ``labels`` is (trials,) of class
    names. ``tmin`` is the time of the first sample after the cue, in seconds. Trials that were cut
    from streams of beeps have ``beats``: (trials,) tuples of events, timed from the cue.
    """

    data: np.ndarray
    labels: np.ndarray
    channels: Channels
    sfreq: float
    tmin: float = 0.0
    beats: np.ndarray | None = None

    def pick(self, rows: slice | np.ndarray) -> "Trials":
        """The trials that a slice, a mask or an array of indices picks."""
        beats = None if self.beats is None else self.beats[rows]
        return replace(self, data=self.data[rows], labels=self.labels[rows], beats=beats)

    def to_mne(self) -> "mne.EpochsArray":
        """A copy for MNE, with positions, channel types, and the classes as event names."""
        from eegtwin.core.conversion import trials_to_mne

        return trials_to_mne(self)

    def to_xarray(self) -> "xarray.DataArray":
        """The samples with the dimensions "trial", "channel" and "time", and a "label" each."""
        from eegtwin.core.conversion import trials_to_xarray

        return trials_to_xarray(self)
