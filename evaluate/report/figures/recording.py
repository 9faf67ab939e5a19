"""The picture of ``eegtwin inspect --plot``: traces, events and spectra of one recording."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegtwin.core.recording import Event, Recording, Trials
from eegtwin.evaluate.report.figures.channels import brain_rows, unit_of
from eegtwin.evaluate.report.figures.rhythms import decibels, power_spectra
from eegtwin.evaluate.report.figures.style import (
    FAINT,
    FONT_SIZE,
    INK,
    MUTED,
    add_legend,
    add_title,
    colours_for,
    label_width,
    new_figure,
    require_image_name,
    save,
    shorten,
    style_axes,
)
from eegtwin.evaluate.report.figures.traces import excerpt, plot_traces, trace_labels

_SIZE = (11.0, 8.0)
_SECONDS = 20.0
_CHANNELS = 16
_MOST_EVENT_NAMES = 10
_HIGHEST_FREQUENCY = 100.0


def plot_recording(signal: Recording | Trials, path: Path) -> None:
    """Write a PNG, PDF or SVG file, by the ending of ``path``."""
    require_image_name(path)
    save(draw_recording(signal), path)


def draw_recording(signal: Recording | Trials) -> Figure:
    """Traces, spectra and events."""
    piece, start = excerpt(signal, _SECONDS, _CHANNELS)
    is_cut = isinstance(signal, Trials)
    if isinstance(signal, Trials):
        events = [Event(index + 0.5, 1, name) for index, name in enumerate(signal.labels.tolist())]
        classes, length = signal.labels.tolist(), len(events) + 0.5
    else:
        events, length = list(signal.events), signal.n_samples / signal.sfreq
        classes = list(signal.classes)
    colours = colours_for(sorted(classes))

    width, height = _SIZE
    figure = new_figure(height, width)
    left = max(label_width(trace_labels(piece)), 0.7) / width
    traces = style_axes(figure.add_axes((left, 0.42, 0.95 - left, 0.53)))
    plot_traces(traces, piece, start, colours)
    shown = f"{len(piece.channels)} of {len(signal.channels)} channels"
    add_title(traces, f"Each class's first trials, {shown}" if is_cut else f"Traces of {shown}")
    add_legend(figure, {name: colours[name] for name in sorted({cue.name for cue in piece.cues})})

    _plot_spectra(style_axes(figure.add_axes((left, 0.07, 0.45 - left, 0.24))), signal)
    timeline = style_axes(figure.add_axes((0.6, 0.07, 0.35, 0.24)))
    timeline.set(xlim=(0, length), xlabel="Trial" if is_cut else "Time (s)")
    _plot_events(timeline, events, colours)
    return figure


def _plot_spectra(axes: Axes, signal: Recording | Trials) -> None:
    rows = brain_rows(signal.channels)
    unit = unit_of(signal.channels.kinds[rows[0]])
    frequencies, spectra = power_spectra(signal.data, signal.sfreq, segment=2.0)
    spectra = spectra.reshape(-1, *spectra.shape[-2:]).mean(axis=0)[rows] * unit.factor**2
    # The lowest bins have lost the mean, and the last is one-sided.
    within = (frequencies <= _HIGHEST_FREQUENCY) & (frequencies < signal.sfreq / 2)
    within[:2] = False
    frequencies, spectra = frequencies[within], spectra[:, within]
    axes.plot(frequencies, decibels(spectra).T, color=FAINT, linewidth=0.4, alpha=0.7)
    axes.plot(frequencies, decibels(np.median(spectra, axis=0)), color=INK, linewidth=1.5)
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {unit.squared}/Hz)")
    axes.set_xlim(0, min(signal.sfreq / 2, _HIGHEST_FREQUENCY))
    add_title(axes, "Spectra, and their median")


def _plot_events(axes: Axes, events: list[Event], colours: Mapping[str, str]) -> None:
    """A row for each event name, the classes first."""
    counts = Counter(event.name for event in events)
    names = sorted(counts, key=lambda name: (name not in colours, name))[:_MOST_EVENT_NAMES]
    for row, name in enumerate(names):
        spans = [(event.onset, event.duration) for event in events if event.name == name]
        axes.broken_barh(spans, (row - 0.3, 0.6), color=colours.get(name, MUTED), linewidth=0.3)
    axes.set_yticks(range(len(names)), [f"{shorten(name, 16)} ({counts[name]})" for name in names])
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    is_whole = len(names) == len(counts)
    add_title(axes, "Events" if is_whole else f"Events, {len(names)} of {len(counts)} kinds")
    if not names:
        style = {"fontsize": FONT_SIZE, "color": MUTED, "ha": "center"}
        axes.text(0.5, 0.5, "none", style, transform=axes.transAxes)
