"""Each class's mean response, for the paradigms that rest on no mu rhythm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import welch

from eegtwin.core.recording import Recording, Signals, Trials
from eegtwin.core.trials import all_trials
from eegtwin.evaluate.pipelines.steps.spatial import pick_channels
from eegtwin.evaluate.report.figures import rhythms as measures
from eegtwin.evaluate.report.figures.channels import brain_rows, unit_of
from eegtwin.evaluate.report.figures.style import (
    RULE,
    add_axes,
    add_legend,
    add_title,
    new_figure,
    shorten,
)
from eegtwin.evaluate.report.page import NotDrawableError
from eegtwin.evaluate.views import View

_BASELINE_SHARE = 0.1
_SPECTRUM = (4, 45)


@dataclass(frozen=True)
class Responses:
    """``courses`` has each class's mean and standard error, both (channels, times) in ``unit``.

    In a spectrum, ``times`` are frequencies and the values decibels.
    """

    view: View
    channels: tuple[str, ...]
    unit: str
    times: np.ndarray
    courses: dict[str, tuple[np.ndarray, np.ndarray]]
    n_trials: int


def measure_responses(
    signals: Signals, window: tuple[float, float], view: View, named: Sequence[str] = ()
) -> Responses:
    """At the ``named`` channels, or else the two where the classes explain most of the variance."""
    trials = _trials(signals, window, view)
    rows = brain_rows(trials.channels)
    channels, labels = pick_channels(trials.channels, rows), trials.labels
    if view.band and view.band[1] >= trials.sfreq / 2:
        raise NotDrawableError(f"a rate of {trials.sfreq:g} Hz cannot hold that band")
    unit, classes = unit_of(channels.kinds[0]), np.unique(labels).tolist()

    def spectrum(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bins, power = welch(data, trials.sfreq, nperseg=min(data.shape[1], round(2 * trials.sfreq)))
        shown = (bins >= _SPECTRUM[0]) & (bins <= _SPECTRUM[1])
        return bins[shown], power[:, shown]

    def course(row: int) -> np.ndarray:
        data = trials.data[:, row].astype(float) * unit.factor
        if view.is_spectrum:
            return 10 * np.log10(np.maximum(spectrum(data)[1], np.finfo(float).tiny))
        if view.band:
            return measures.band_amplitude(data, trials.sfreq, view.band)
        if view.keeps_level:
            return data
        return data - data[:, : 1 + round(_BASELINE_SHARE * data.shape[1])].mean(1, keepdims=True)

    def explained(row: int) -> float:
        data = course(row)
        means = np.array([data[labels == name].mean(axis=0) for name in classes])
        return float(means.var(axis=0).sum() / (data.var(axis=0).sum() or np.inf))

    shown = [row for name in named for row in rows if trials.channels.names[row] == name]
    shown = shown or sorted(sorted(rows, key=explained)[-2:])
    data = np.stack([course(row) for row in shown], axis=1)
    by_class = {name: data[labels == name] for name in classes}
    times = trials.tmin + np.arange(data.shape[2]) / trials.sfreq
    return Responses(
        view,
        tuple(trials.channels.names[row] for row in shown),
        unit.name,
        spectrum(trials.data[:, 0])[0] if view.is_spectrum else times,
        {name: (own.mean(0), own.std(0) / np.sqrt(len(own))) for name, own in by_class.items()},
        len(labels),
    )


def draw_responses(responses: Responses, colours: Mapping[str, str]) -> tuple[Figure, str]:
    figure = new_figure()
    panes = add_axes(figure, 1, len(responses.channels), left=0.74, top=0.5, column_gap=0.14)
    plot_responses(panes, responses, colours)
    add_legend(figure, {name: colours[name] for name in responses.courses})
    view = responses.view
    start = (
        "" if view.band or view.keeps_level or view.is_spectrum else ", less the level at its start"
    )
    return figure, (
        f"Each class's mean{start}, with its standard error, from {responses.n_trials} "
        f"{'epochs' if view.epoching else 'trials'} in all. "
        "The channels are those where the classes differ most, which flatters the gap."
    )


def plot_responses(panes: Sequence[Axes], responses: Responses, colours: Mapping[str, str]) -> None:
    times, view, unit = responses.times, responses.view, responses.unit
    across, upward = (
        f"Time from the {view.event} (s)",
        f"{'Amplitude' if view.band else 'Mean'} ({unit})",
    )
    if view.is_spectrum:
        across, upward = "Frequency (Hz)", f"Power (dB of {unit}²/Hz)"
    for row, (axes, channel) in enumerate(zip(panes, responses.channels, strict=True)):
        axes.axvline(0, color=RULE, linewidth=0.8)
        for name, (mean, error) in responses.courses.items():
            low, high = mean[row] - error[row], mean[row] + error[row]
            axes.fill_between(times, low, high, fc=colours[name], alpha=0.2)
            axes.plot(times, mean[row], color=colours[name], linewidth=1.2)
        add_title(axes, shorten(channel, 22))
        axes.set(xlim=times[[0, -1]], xlabel=across)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        if row:
            axes.sharey(panes[0])
            axes.tick_params(labelleft=False)
    panes[0].set_ylabel(upward)


def _trials(signals: Signals, window: tuple[float, float], view: View) -> Trials:
    if view.epoching:
        signals = [view.epoching(each) for each in signals if isinstance(each, Recording)]
    if not signals:
        raise NotDrawableError("it needs uncut recordings")
    first = signals[0]
    if isinstance(first, Trials):
        return all_trials(signals, (first.tmin, first.tmin + first.data.shape[2] / first.sfreq))
    return all_trials(signals, view.span or window)
