"""One person's training recordings, continuous or epoched, in the one form that fitting takes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Recording, Trials
from eegtwin.core.trials import match_channels


def relative_to(values: np.ndarray | float, sizes: np.ndarray) -> np.ndarray:
    """values / sizes, and 0 where a size is 0."""
    out = np.zeros(np.broadcast(values, sizes).shape, np.result_type(values, sizes))
    return np.divide(values, sizes, out=out, where=sizes > 0)


_LEAST_SECONDS = 20.0


@dataclass(frozen=True, eq=False)
class Run:
    """``data`` is (segments, channels, samples), float32: one segment, or one for each epoch.

    Cue i has the class ``labels[i]``, and comes ``onsets[i]`` samples into segment
    ``segments[i]``. Its task lasts ``durations[i]`` seconds, or 0 where that is unknown.
    """

    data: np.ndarray
    labels: np.ndarray
    segments: np.ndarray
    onsets: np.ndarray
    durations: np.ndarray


class Cut(NamedTuple):
    """Trials: ``data`` is (trials, channels, samples), and ``runs`` numbers each one's run."""

    data: np.ndarray
    labels: np.ndarray
    runs: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Observed:
    """``window`` is the seconds after a cue that decoders use, and ``epochs`` those recorded.

    ``epochs`` is None for continuous recordings. A rest recording has no cues and no classes.
    """

    runs: tuple[Run, ...]
    channels: Channels
    sfreq: float
    classes: tuple[str, ...]
    window: tuple[float, float]
    epochs: tuple[float, float] | None

    @property
    def duration(self) -> float:
        """The recorded seconds of all runs together."""
        return sum(len(run.data) * run.data.shape[2] for run in self.runs) / self.sfreq

    @property
    def run_edges(self) -> np.ndarray:
        """Where each run starts, and the last one ends, with all segments laid end to end."""
        return np.cumsum([0, *(run.data[:, 0].size for run in self.runs)])

    def require_length(self) -> None:
        if self.duration < _LEAST_SECONDS:
            raise InputError(
                f"the recordings last {self.duration:.3g} s: fit at least {_LEAST_SECONDS:g} s"
            )

    def with_data(self, data: Iterable[np.ndarray]) -> Self:
        """The same cues, with new samples for each run."""
        runs = (replace(run, data=each) for run, each in zip(self.runs, data, strict=True))
        return replace(self, runs=tuple(runs))

    def mixed(self, weights: np.ndarray) -> Self:
        """The same runs through (outputs, channels) ``weights``. ``channels`` stays as it is."""
        return self.with_data(weights.astype(np.float32) @ run.data for run in self.runs)

    def cut(self, start: float, stop: float) -> Cut:
        """The seconds ``start`` to ``stop`` after each cue for which they were recorded."""
        offsets = np.arange(round(start * self.sfreq), round(stop * self.sfreq))
        parts = []
        for number, run in enumerate(self.runs):
            fits = (run.onsets + offsets[0] >= 0) & (run.onsets + offsets[-1] < run.data.shape[2])
            data = run.data[run.segments[fits, None], :, run.onsets[fits, None] + offsets]
            parts.append((data.swapaxes(1, 2), run.labels[fits], np.full(len(data), number)))
        return Cut(*map(np.concatenate, zip(*parts, strict=True)))


def observe(signals: Sequence[Recording | Trials], window: tuple[float, float]) -> Observed:
    """Recordings whose cues or labels already bear the class names."""
    first = signals[0]
    spans = {_epoch_span(signal) for signal in signals}
    if len(spans) > 1:
        raise InputError(
            "a twin needs recordings that are all continuous, or all epochs of the same span: "
            "fit them apart"
        )
    runs = tuple(_run(match_channels(signal, first)) for signal in signals)
    return Observed(
        runs=runs,
        channels=first.channels,
        sfreq=first.sfreq,
        classes=tuple(sorted({str(label) for run in runs for label in run.labels})),
        window=window,
        epochs=spans.pop(),
    )


def _epoch_span(signal: Recording | Trials) -> tuple[float, float] | None:
    if isinstance(signal, Recording):
        return None
    first = round(signal.tmin * signal.sfreq)
    return first / signal.sfreq, (first + signal.data.shape[2]) / signal.sfreq


def _run(signal: Recording | Trials) -> Run:
    if isinstance(signal, Trials):
        count = len(signal.data)
        onsets = np.full(count, -round(signal.tmin * signal.sfreq))
        return Run(signal.data, signal.labels, np.arange(count), onsets, np.zeros(count))
    # Some files are padded to a whole second with constant samples.
    moving = np.flatnonzero(np.diff(signal.data).any(axis=0))
    if not len(moving):
        raise InputError("a recording is flat in every channel: leave it out")
    start, stop = moving[0] + (moving[0] > 0), moving[-1] + 1 + (moving[-1] == signal.n_samples - 2)
    cues = sorted(signal.cues)
    return Run(
        signal.data[None, :, start:stop],
        np.array([cue.name for cue in cues], str),
        np.zeros(len(cues), int),
        np.array([round(cue.onset * signal.sfreq) - start for cue in cues], int),
        np.array([cue.duration for cue in cues]),
    )
