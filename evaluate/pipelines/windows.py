"""What a pipeline is given: equally long windows on a signal, computed only when asked for.

Trials are one window on each of many segments. A continuous recording is many sliding windows on
one segment. Filters run over whole segments, so a window's value never depends on a later sample.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegtwin.evaluate.pipelines.filtering import Band, band_pass
from eegtwin.formats.recording import Channels

_CACHE_BYTES = 600_000_000
_VALUES_AT_ONCE = 250_000  # windows are gathered in batches that stay in the processor's cache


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
    never depends on what is kept, so neither does a result.
    """

    data: np.ndarray
    sfreq: float
    reused: bool = True
    eog: Eog | None = None
    _kept: dict[tuple[Band, ...], np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def read(self, bands: tuple[Band, ...], weights: np.ndarray | None, span: slice) -> np.ndarray:
        """(segments, outputs, samples in ``span``) after the filters and the projection."""
        if not self.reused:
            projected = _project(weights, self.data[..., : span.stop])
            return self._filter(projected, bands)[..., span]
        if bands not in self._kept:
            # Folds visit their bands in a cycle, where the newest is needed again last.
            while self._kept and (len(self._kept) + 1) * self.data.nbytes > _CACHE_BYTES:
                self._kept.popitem()
            self._kept[bands] = self._filter(self.data, bands)
        return _project(weights, self._kept[bands][..., span])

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
    ``beats`` are each window's beeps, as `Trials` has them, if there are any.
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
    beats: np.ndarray | None = None
    bands: tuple[Band, ...] = ()
    weights: np.ndarray | None = None

    @classmethod
    def of_trials(cls, signal: Signal, channels: Channels, tmin: float = 0.0) -> Self:
        """Each segment as one window."""
        n_trials, _, length = signal.data.shape
        return cls(
            signal=signal,
            channels=channels,
            segments=np.arange(n_trials),
            starts=np.zeros(n_trials, int),
            length=length,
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
        return cls(
            signal=signal,
            channels=channels,
            segments=np.zeros_like(starts),
            starts=starts,
            length=length,
            delays=np.full(len(starts), np.nan) if delays is None else delays,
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
            beats=None if self.beats is None else self.beats[rows],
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
        sums = [np.einsum("wcs,wcs->wc", batch, batch) for batch in self._batches()]
        return np.concatenate(sums, dtype=float) / self.length

    def covariances(self) -> np.ndarray:
        """(windows, channels, channels) of X Xᵀ / samples. No mean is removed."""
        sums = [batch @ batch.swapaxes(1, 2) for batch in self._batches()]
        covariances = np.concatenate(sums, dtype=float)
        covariances /= self.length
        return covariances

    def _batches(self) -> Iterator[np.ndarray]:
        first = self.starts.min()
        data = self.signal.read(
            self.bands, self.weights, slice(first, self.starts.max() + self.length)
        )
        every_window = sliding_window_view(data, self.length, axis=-1)
        size = max(1, _VALUES_AT_ONCE // (len(self.channels) * self.length))
        for row in range(0, len(self), size):
            rows = slice(row, row + size)
            yield every_window[self.segments[rows], :, self.starts[rows] - first]
