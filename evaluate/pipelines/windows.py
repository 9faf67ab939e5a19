"""What a pipeline is given: equally long windows on a signal, computed only when asked for.

Trials are one window on each of many segments. A continuous recording is many sliding windows on
one segment. Filters run over whole segments, so a window's value never depends on a later sample.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.filtering import Band, band_pass

REST = "rest"
"""The name of the continuous task's class between the cues."""

_CACHE_BYTES = 600_000_000
_VALUES_AT_ONCE = 250_000  # windows are gathered in batches that stay in the processor's cache
_SPARSE_SHARE = 1 / 3
_SHORTEST_PIECE = 10  # samples; shorter ones cost more to add up than they save


@dataclass(frozen=True, eq=False)
class Eog:
    """A signal's EOG channels, which are for cleaners alone. No window shows them."""

    data: np.ndarray
    channels: Channels


@dataclass(frozen=True, eq=False)
class Signal:
    """``data`` is (segments, channels, samples), float32.

    A ``reused`` signal keeps each band of all its channels for the next fold or pipeline. Any
    other is projected first and filtered after, which is cheaper for a single pass. The order
    never depends on what is kept, so neither does a result. ``groups`` has, by its first sample,
    the subject and session of each recording that a signal of one segment was joined from. It
    ``is_reduced`` if it was recorded at a higher rate.
    """

    data: np.ndarray
    sfreq: float
    reused: bool = True
    eog: Eog | None = None
    groups: Mapping[int, tuple[str, str]] = field(default_factory=dict)
    is_reduced: bool = False
    _kept: dict[Hashable, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def read(self, bands: tuple[Band, ...], weights: np.ndarray | None, span: slice) -> np.ndarray:
        """(segments, outputs, samples in ``span``) after the filters and the projection."""
        if not self.reused:
            projected = _project(weights, self.data[..., : span.stop])
            return self._filter(projected, bands)[..., span]
        filtered = self._keep(bands, lambda: self._filter(self.data, bands))
        return _project(weights, filtered[..., span])

    def cut(self, bands: tuple[Band, ...], starts: np.ndarray, length: int) -> np.ndarray:
        """(windows, channels, ``length``) of the only segment, filtered. The rest is not kept."""

        def windows() -> np.ndarray:
            filtered = self._kept[bands] if bands in self._kept else self._filter(self.data, bands)
            return sliding_window_view(filtered[0], length, axis=-1).swapaxes(0, 1)[starts]

        return self._keep((bands, starts.tobytes(), length), windows)

    def _keep(self, key: Hashable, make: Callable[[], np.ndarray]) -> np.ndarray:
        if key not in self._kept:
            # Folds visit their bands in a cycle, where the newest is needed again last.
            room = _CACHE_BYTES - self.data.nbytes
            while self._kept and sum(each.nbytes for each in self._kept.values()) > room:
                self._kept.popitem()
            self._kept[key] = make()
        return self._kept[key]

    def _filter(self, data: np.ndarray, bands: tuple[Band, ...]) -> np.ndarray:
        for band in bands:
            data = band_pass(data, band, self.sfreq)
        return data


def _project(weights: np.ndarray | None, data: np.ndarray) -> np.ndarray:
    return data if weights is None else weights.astype(np.float32) @ data


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows:
    """Window i is ``length`` samples of segment ``segments[i]``, from sample ``starts[i]``.

    ``delays`` are the seconds from each window's cue to its start, NaN where the cue is secret.
    ``stimuli`` are each window's beeps, as `Trials` has them, if there are any. ``groups`` is
    (windows, 2): each one's subject and session, if known. Where labels are numbers, they are
    places in ``class_names``.
    ``bands`` and ``weights`` are the filters and the projection still to be applied, and
    ``channels`` describes their outputs. To scikit-learn this is an array of
    (windows, channels, samples).
    """

    signal: Signal
    channels: Channels
    segments: np.ndarray
    starts: np.ndarray
    length: int
    delays: np.ndarray
    stimuli: np.ndarray | None = None
    groups: np.ndarray | None = None
    class_names: tuple[str, ...] = ()
    bands: tuple[Band, ...] = ()
    weights: np.ndarray | None = None

    @classmethod
    def of_trials(
        cls, signal: Signal, channels: Channels, tmin: float = 0.0, start: int = 0
    ) -> Self:
        """Each segment as one window, from its sample ``start``, ``tmin`` s after the cue."""
        n_trials, _, length = signal.data.shape
        return cls(
            signal=signal,
            channels=channels,
            segments=np.arange(n_trials),
            starts=np.full(n_trials, start),
            length=length - start,
            delays=np.full(n_trials, tmin),
        )

    @classmethod
    def sliding(
        cls,
        signal: Signal,
        channels: Channels,
        starts: np.ndarray,
        length: int,
        delays: np.ndarray | None = None,
    ) -> Self:
        """Windows on a signal of one segment."""
        groups = None
        if signal.groups:
            rows = np.searchsorted(list(signal.groups), starts, "right") - 1
            groups = np.array(list(signal.groups.values()))[rows]
        return cls(
            signal=signal,
            channels=channels,
            segments=np.zeros_like(starts),
            starts=starts,
            length=length,
            delays=np.full(len(starts), np.nan) if delays is None else delays,
            groups=groups,
        )

    @property
    def sfreq(self) -> float:
        return self.signal.sfreq

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), len(self.channels), self.length

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Any) -> Self:
        """The windows that a slice, a mask or an array of indices picks."""
        return replace(
            self,
            segments=self.segments[rows],
            starts=self.starts[rows],
            delays=self.delays[rows],
            stimuli=None if self.stimuli is None else self.stimuli[rows],
            groups=None if self.groups is None else self.groups[rows],
        )

    def band_pass(self, band: Band) -> Self:
        return replace(self, bands=(*self.bands, band))

    def project(self, weights: np.ndarray, channels: Channels | None = None) -> Self:
        """Mix the channels by (outputs, channels) weights. Outputs are unlocated by default."""
        count = len(weights)
        if channels is None:
            names = tuple(f"component {number + 1}" for number in range(count))
            channels = Channels(names, ("misc",) * count, np.full((count, 3), np.nan))
        combined = weights if self.weights is None else weights @ self.weights
        return replace(self, weights=combined, channels=channels)

    def crop(self, start: int, stop: int) -> Self:
        """Samples ``start`` to ``stop`` of each window."""
        delays = self.delays + start / self.sfreq
        return replace(self, starts=self.starts + start, length=stop - start, delays=delays)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.concatenate(list(self._batches()), dtype=dtype)

    def measure(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """``function`` of float64 (windows, channels, samples), a batch of windows at a time."""
        return np.concatenate([function(batch.astype(float)) for batch in self._batches()])

    def powers(self) -> np.ndarray:
        """(windows, channels) mean squares, which after a band-pass are variances."""
        return self._mean_products(lambda data: np.einsum("wcs,wcs->wc", data, data))

    def covariances(self) -> np.ndarray:
        """(windows, channels, channels) of X Xᵀ / samples. No mean is removed."""
        return self._mean_products(lambda data: data @ data.mT)

    def _mean_products(self, summed: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """``summed`` over each window's samples, divided by their number.

        Sliding windows are made of the same short pieces, so each piece is summed only once. Unlike
        differences of a running sum, this loses no precision after a large artifact.
        """
        first = self.starts.min()
        piece = int(np.gcd.reduce(self.starts - first, initial=self.length))
        span = self.starts.max() + self.length - first
        if np.ptp(self.segments) or piece < _SHORTEST_PIECE or len(self) * self.length < 2 * span:
            sums = np.concatenate([summed(batch) for batch in self._batches()], dtype=float)
        else:
            data = self.signal.read(self.bands, self.weights, slice(first, first + span))
            pieces = data[self.segments[0]].reshape(len(self.channels), -1, piece).swapaxes(0, 1)
            sums = _sum_runs(summed(pieces), (self.starts - first) // piece, self.length // piece)
        sums /= self.length
        return sums

    def _batches(self) -> Iterator[np.ndarray]:
        size = max(1, _VALUES_AT_ONCE // (len(self.channels) * self.length))
        batches = [slice(row, row + size) for row in range(0, len(self), size)]
        if self._are_far_apart():
            cut = self.signal.cut(self.bands, self.starts, self.length)
            return (_project(self.weights, cut[rows]) for rows in batches)
        first = self.starts.min()
        data = self.signal.read(
            self.bands, self.weights, slice(first, self.starts.max() + self.length)
        )
        every_window = sliding_window_view(data, self.length, axis=-1)
        return (every_window[self.segments[rows], :, self.starts[rows] - first] for rows in batches)

    def _are_far_apart(self) -> bool:
        """Whether so little of a reused recording is needed that it is best cut out first."""
        is_recording = self.signal.reused and len(self.signal.data) == 1
        return is_recording and len(self) * self.length < _SPARSE_SHARE * np.ptp(self.starts)


def _sum_runs(pieces: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
    """Row i is the float64 sum of ``count`` rows of ``pieces``, from row ``starts[i]``."""
    members = (starts[:, None] + np.arange(count)).ravel()
    edges = np.arange(0, len(members) + 1, count)
    adding = csr_array((np.ones(len(members)), members, edges), (len(starts), len(pieces)))
    return (adding @ pieces.reshape(len(pieces), -1)).reshape(len(starts), *pieces.shape[1:])
