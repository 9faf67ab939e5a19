"""Spectra, ERD time course and scalp maps. Each function returns a figure and its caption."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegtwin.evaluate.report.figures.channels import placed_rows, unit_of
from eegtwin.evaluate.report.figures.rhythms import MU_BAND, REST, SHORTEST_COURSE, Rhythms
from eegtwin.evaluate.report.figures.scalp import FEWEST_ELECTRODES, plot_scalp
from eegtwin.evaluate.report.figures.style import (
    DIVERGING,
    FAINT,
    MUTED,
    SEQUENTIAL,
    SHADE,
    add_axes,
    add_legend,
    add_title,
    new_figure,
    shorten,
)
from eegtwin.evaluate.report.page import NotDrawableError

_FREQUENCIES = (2.0, 40.0)
_MOST_DECIBELS = 45.0
# Scales do not shrink below these, or noise would fill them and pass for an effect.
_LEAST_CONTRAST = 1.5
_LEAST_CHANGE = 25.0
_BAND = f"{MU_BAND[0]:g} to {MU_BAND[1]:g} Hz"


def draw_spectra(rhythms: Rhythms, colours: Mapping[str, str]) -> tuple[Figure, str]:
    spectra = rhythms.spectra
    within = (spectra.frequencies >= _FREQUENCIES[0]) & (spectra.frequencies <= _FREQUENCIES[1])
    frequencies = spectra.frequencies[within]
    figure, panes = _channel_panes(rhythms, "Frequency (Hz)")
    for row, axes in enumerate(panes):
        axes.axvspan(*MU_BAND, color=SHADE, linewidth=0)
        if spectra.at_rest is not None:
            axes.plot(frequencies, spectra.at_rest[row, within], color=FAINT, linewidth=1.5)
        for name, levels in spectra.levels.items():
            axes.plot(frequencies, levels[row, within], color=colours[name], linewidth=1.5)
        axes.set_xlim(0, frequencies[-1])
    low, high = panes[0].get_ylim()
    panes[0].set_ylim(max(low, high - _MOST_DECIBELS), high)
    panes[0].set_ylabel(f"Power (dB re 1 {unit_of(rhythms.channels.kinds[0]).squared}/Hz)")
    key = {name: colours[name] for name in spectra.levels}
    add_legend(figure, key | ({"before the cue": FAINT} if rhythms.has_rest else {}))
    place = (
        "over the hand areas"
        if rhythms.is_hand_area
        else "at the channels whose mu power differs most between the classes, a choice that "
        "flatters the difference"
    )
    start, stop = rhythms.window
    return figure, (
        f"Mean of {sum(rhythms.counts.values())} trials from {start:g} to {stop:g} s after the "
        f"cue, {place}. The mu band is shaded.{_reference_note(rhythms)}"
    )


def draw_courses(rhythms: Rhythms, colours: Mapping[str, str]) -> tuple[Figure, str]:
    courses = rhythms.courses
    if courses is None:
        raise NotDrawableError(f"trials under {SHORTEST_COURSE:g} s are too short to show it")
    figure, panes = _channel_panes(rhythms, "Time after the cue (s)")
    for row, axes in enumerate(panes):
        axes.axvspan(*rhythms.window, color=SHADE, linewidth=0)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        for name, change in courses.changes.items():
            mean, error = (100 * values[row] for values in change)
            colour = colours[name]
            axes.fill_between(courses.times, mean - error, mean + error, fc=colour, alpha=0.2)
            axes.plot(courses.times, mean, color=colour, linewidth=1.4)
        axes.set_xlim(courses.times[0], courses.times[-1])
    low, high = panes[0].get_ylim()
    panes[0].set_ylim(min(low, -_LEAST_CHANGE), max(high, _LEAST_CHANGE))
    panes[0].set_ylabel("Change of amplitude (%)")
    add_legend(figure, {name: colours[name] for name in courses.changes})
    reference = (
        f"its level {-REST[0]:g} to {-REST[1]:g} s before the cue. A dip is desynchronisation (ERD)"
        if rhythms.has_rest
        else "its mean over all trials, which hold no rest before the cue"
    )
    return figure, (
        f"Amplitude at {_BAND}, with its standard error, against {reference}. "
        "The trial window is shaded."
    )


def draw_maps(rhythms: Rhythms) -> tuple[Figure, str]:
    values = np.array([rhythms.level, *rhythms.contrasts.values()])
    rows = placed_rows(rhythms.channels)
    if len(rows) < FEWEST_ELECTRODES:
        raise NotDrawableError(
            f"a map needs {FEWEST_ELECTRODES} EEG channels with known positions, "
            f"and there are {len(rows) or 'none'}"
        )
    rows = rows[np.isfinite(values[:, rows]).all(axis=0)]
    if len(rows) < FEWEST_ELECTRODES:
        raise NotDrawableError("too many channels are flat in some trial")
    positions, (level, *contrasts) = rhythms.channels.positions[rows], values[:, rows]
    limit = float(np.max(np.abs(contrasts), initial=_LEAST_CONTRAST))

    n_rows = (len(values) + 1) // 2
    figure = new_figure(height=3.1 * n_rows)
    panes = add_axes(figure, n_rows, 2, left=0.1, right=0.1, bottom=0.68, row_gap=0.5)
    add_title(panes[0], "Before the cue" if rhythms.has_rest else "All trials")
    limits = level.min(), level.max()
    plot_scalp(panes[0], positions, level, SEQUENTIAL, limits, "Power (dB re 1 µV²)")
    other = list(rhythms.counts)[-1] if len(rhythms.counts) == 2 else "others"
    for axes, name, contrast in zip(panes[1:], rhythms.contrasts, contrasts, strict=False):
        add_title(axes, f"{shorten(name, 12)} \N{MINUS SIGN} {shorten(other, 12)}")
        plot_scalp(axes, positions, contrast, DIVERGING, (-limit, limit), "Difference (dB)")
    for axes in panes[len(values) :]:
        axes.remove()
    return figure, (
        f"Power at {_BAND}, from above with the nose up. Green is where the first-named class has "
        f"less of it in the trial window, and purple more.{_reference_note(rhythms)}"
    )


def _channel_panes(rhythms: Rhythms, label: str) -> tuple[Figure, list[Axes]]:
    """Axes side by side on one scale, titled with the channels' names."""
    figure = new_figure()
    panes = add_axes(figure, 1, len(rhythms.shown), top=0.5, column_gap=0.14)
    for axes, name in zip(panes, rhythms.shown, strict=True):
        add_title(axes, shorten(name, 22))
        axes.set_xlabel(label)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    for axes in panes[1:]:
        axes.sharey(panes[0])
        axes.tick_params(labelleft=False)
    return figure, panes


def _reference_note(rhythms: Rhythms) -> str:
    return " Average reference." if rhythms.is_averaged else ""
