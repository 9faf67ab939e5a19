"""A few seconds of signal, with the cues."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegtwin.core.recording import Event, Recording, Trials
from eegtwin.evaluate.pipelines.steps.spatial import pick_channels
from eegtwin.evaluate.report.figures.channels import brain_rows, trace_rows, unit_of
from eegtwin.evaluate.report.figures.style import (
    FONT_SIZE,
    INK,
    MUTED,
    add_axes,
    add_legend,
    label_width,
    new_figure,
    shorten,
)

SCALE_MARGIN = 0.32
"""Inches that the scale bar takes to the right of the axes."""

_LEAD_IN = 2.0
_MOST_TRIALS = 8


def excerpt(
    signal: Recording | Trials, seconds: float = 16.0, n_channels: int = 8
) -> tuple[Recording, float]:
    """A copy of some channels from just before the first cue, and the time at which it starts.

    Each channel's mean is taken off. Each class's first trials are laid end to end, as cues.
    """
    rows = trace_rows(signal.channels, n_channels)
    channels = pick_channels(signal.channels, rows)
    if isinstance(signal, Trials):
        length = signal.data.shape[-1] / signal.sfreq
        chosen = _classes_in_turn(signal.labels)[: np.clip(int(seconds / length), 2, _MOST_TRIALS)]
        trials, labels = signal.data[chosen][:, rows], signal.labels[chosen].tolist()
        joined = Recording(
            data=np.hstack(list(trials - trials.mean(axis=-1, keepdims=True))),
            channels=channels,
            sfreq=signal.sfreq,
            events=tuple(Event(index * length, length, name) for index, name in enumerate(labels)),
            classes=tuple(labels),
        )
        return joined, 0.0
    count = round(seconds * signal.sfreq)
    wanted = min((cue.onset for cue in signal.cues), default=0) - _LEAD_IN
    first = max(min(round(wanted * signal.sfreq), signal.n_samples - count), 0)
    data, start = signal.data[rows, first : first + count], first / signal.sfreq
    cues = tuple(
        cue._replace(onset=cue.onset - start)
        for cue in signal.cues
        if cue.end >= start and cue.onset < start + seconds
    )
    data = data - data.mean(axis=-1, keepdims=True)
    return replace(signal, data=data, channels=channels, events=cues), start


def trace_spacing(piece: Recording) -> float:
    """The distance between neighbouring traces that suits this piece, in the screen's unit."""
    levels = piece.data[brain_rows(piece.channels)].std(axis=1, dtype=float)
    usual = 5.5 * np.median(levels)
    # Larger channels get more room, but a faulty one must not flatten the others.
    spacing = np.clip(4 * levels.max(), usual, 2 * usual)
    return float(spacing) * unit_of(piece.channels.kinds[0]).factor or 1.0


def trace_labels(piece: Recording, spacing: float | None = None) -> list[str]:
    """The channels' names, each with what its trace is divided by, if anything."""
    divisors = _divisors(piece, spacing or trace_spacing(piece))
    return [
        shorten(name) + (f" ÷{divisor:g}" if divisor > 1 else "")
        for name, divisor in zip(piece.channels.names, divisors, strict=True)
    ]


def plot_traces(
    axes: Axes,
    piece: Recording,
    start: float,
    colours: Mapping[str, str],
    spacing: float | None = None,
) -> None:
    """The brain's channels on one scale, with a bar, and each cue's span in its class's colour."""
    unit = unit_of(piece.channels.kinds[0])
    spacing = spacing or trace_spacing(piece)
    data = piece.data.astype(float) * unit.factor / _divisors(piece, spacing)[:, None]
    times = start + np.arange(piece.n_samples) / piece.sfreq
    rows = np.arange(len(data))
    for cue in piece.cues:
        onset, colour = start + cue.onset, colours[cue.name]
        axes.axvspan(onset, onset + cue.duration, color=colour, alpha=0.14, linewidth=0)
        axes.axvline(onset, color=colour, linewidth=1)
    axes.plot(times, (rows[:, None] - data / spacing).T, color=INK, linewidth=0.45)
    axes.set_yticks(rows, trace_labels(piece, spacing))
    axes.set(xlim=(start, start + piece.n_samples / piece.sfreq), ylim=(len(data) - 0.2, -0.8))
    axes.set_xlabel("Time (s)")
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)

    size, bottom, place = _round_down(spacing), rows[-1] + 0.5, axes.get_yaxis_transform()
    bar = [bottom - size / spacing, bottom]
    axes.plot([1.015] * 2, bar, color=INK, solid_capstyle="butt", transform=place, clip_on=False)
    style = {"fontsize": FONT_SIZE - 0.5, "color": MUTED, "rotation": 90, "va": "center"}
    axes.text(1.028, sum(bar) / 2, f"{size:g} {unit.name}", style, transform=place)


def draw_traces(
    piece: Recording, start: float, colours: Mapping[str, str], spacing: float | None = None
) -> Figure:
    figure = new_figure()
    left = label_width(trace_labels(piece, spacing))
    (axes,) = add_axes(figure, left=left, right=SCALE_MARGIN)
    plot_traces(axes, piece, start, colours, spacing)
    add_legend(figure, {name: colours[name] for name in sorted({cue.name for cue in piece.cues})})
    return figure


def _divisors(piece: Recording, spacing: float) -> np.ndarray:
    """1 for each channel, or a round number for an EOG whose blinks would cross the others."""
    reaches = np.abs(piece.data).max(axis=1) * unit_of("eog").factor / spacing
    is_large = (np.array(piece.channels.kinds) == "eog") & (reaches > 1)
    divisors = np.ones(len(reaches))
    divisors[is_large] = [1 / _round_down(1 / reach) for reach in reaches[is_large].astype(float)]
    return divisors


def _classes_in_turn(labels: np.ndarray) -> np.ndarray:
    """The first trial of each class, then the second of each, and so on."""
    ranks = np.zeros(len(labels), int)
    for name in np.unique(labels):
        ranks[labels == name] = np.arange(np.count_nonzero(labels == name))
    return np.argsort(ranks, kind="stable")


def _round_down(value: float) -> float:
    """The nearest 1, 2 or 5 times a power of ten that is not greater."""
    decade = 10.0 ** np.floor(np.log10(value))
    return max((step for step in (2, 5) if step * decade <= value), default=1) * decade
