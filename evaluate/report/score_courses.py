"""How a score develops over the trial or the repetitions, for one subject's results."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegtwin.evaluate.report.figures import FONT_SIZE, add_axes, add_legend, new_figure
from eegtwin.evaluate.report.page import NotDrawableError
from eegtwin.evaluate.report.palette import MUTED, RULE, colours_for

_MOST_PIPELINES = 5
_LABELS = {"kappa": "Kappa", "mutual_information": "Mutual information (bit)"}


def draw_course(results: xr.Dataset) -> tuple[Figure, str]:
    shown = _best(results.isel(metric=0), "score")
    colours = colours_for(shown["pipeline"].to_numpy().tolist())
    times = shown["time"].to_numpy() - float(results["cue"])

    figure = new_figure()
    (axes,) = add_axes(figure)
    axes.axvline(0, color=RULE, linewidth=0.8, zorder=0)
    for name, colour in colours.items():
        course = shown["course"].sel(pipeline=name).to_numpy()
        axes.plot(times, course, color=colour, linewidth=1.2)
        axes.plot(times[np.nanargmax(course)], np.nanmax(course), "o", color=colour, markersize=4)
    limit = float(shown["chance_limit"].max())
    axes.axhline(limit, color=MUTED, linestyle=(0, (4, 3)), linewidth=1)
    note = {"fontsize": FONT_SIZE, "color": MUTED}
    axes.text(0.01, limit + 0.02, "luck", note, transform=axes.get_yaxis_transform())
    axes.set(xlabel="Time after the cue (s)", ylabel=_LABELS[shown["metric"].item()])
    axes.set_xlim(times[0], times[-1])
    axes.set_ylim(top=max(axes.get_ylim()[1], 1.03))
    add_legend(figure, colours)
    return figure, (
        f"The best pipelines on {int(results['n_trials'])} test trials. Dots are the scores. "
        "With shuffled classes, a course's maximum passes the dashed line at most one time in 20."
    )


def draw_repetitions(results: xr.Dataset) -> tuple[Figure, str]:
    shown = _best(results, "by_repetitions")["by_repetitions"]
    colours = colours_for(shown["pipeline"].to_numpy().tolist())
    figure = new_figure()
    panes = add_axes(figure, 1, 2, column_gap=0.36)
    for axes, metric, label in zip(
        panes, ("accuracy", "bits_per_minute"), ("Accuracy", "Bits per minute"), strict=True
    ):
        for name, colour in colours.items():
            curve = shown.sel(pipeline=name, metric=metric)
            axes.plot(shown["repetitions"], curve, "o-", color=colour, linewidth=1.2, markersize=3)
        axes.set(xlabel="Repetitions", ylabel=label)
        axes.set_ylim(0, 1.03 if metric == "accuracy" else None)
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    add_legend(figure, colours)
    return figure, (
        f"The {int(results['n_trials'])} test characters, had the speller stopped after so many "
        "rounds of flashes. The rate counts the pause between characters."
    )


def _best(results: xr.Dataset, variable: str) -> xr.Dataset:
    """The pipelines with the highest mean of the variable, in their own order."""
    values = results[variable].transpose("pipeline", ...).to_numpy()
    if np.isnan(values).all():
        raise NotDrawableError("the true labels of the test recordings are not there")
    means = values.reshape(len(values), -1).mean(axis=1)
    return results.isel(pipeline=np.sort(np.argsort(-means, kind="stable")[:_MOST_PIPELINES]))
