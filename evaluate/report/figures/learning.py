"""Accuracy against the number of a person's own trials, with and without synthetic ones."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegtwin.evaluate.planning import TRAININGS
from eegtwin.evaluate.report.figures.style import (
    REAL,
    RIVAL,
    TWIN,
    add_axes,
    add_legend,
    new_figure,
)
from eegtwin.evaluate.report.page import Cell, Panel, Row, Table, format_number, make_panel
from eegtwin.evaluate.stats import mean_interval

_COLOURS = dict(zip(TRAININGS, (REAL, TWIN, RIVAL), strict=True))


def learning_section(results: xr.Dataset) -> tuple[list[Panel], Table] | None:
    if "learning_curve" not in results:
        return None
    panels, rows = [], []
    for name in results["pipeline"].to_numpy().tolist():
        own = results.sel(pipeline=name)
        panels.append(make_panel(name, partial(draw_learning_curves, own["learning_curve"])))
        limits = own["trials_saved_interval"].transpose("own_trials", "bound").to_numpy()
        cells = [
            Cell(format_number(saved, 0), note=" to ".join(format_number(x, 0) for x in interval))
            for saved, interval in zip(own["trials_saved"].to_numpy(), limits, strict=True)
        ]
        rows.append(Row(name, cells))
    counts = [f"with {count} own trials" for count in results["own_trials"].to_numpy()]
    return panels, Table(["Pipeline", *counts], rows)


def draw_learning_curves(curves: xr.DataArray) -> tuple[Figure, str]:
    figure, counts = new_figure(), curves["own_trials"].to_numpy()
    (axes,) = add_axes(figure)
    for training, colour in _COLOURS.items():
        scores = 100 * curves.sel(training=training).transpose("subject", "own_trials").to_numpy()
        known = ~np.isnan(scores).all(axis=0)
        axes.fill_between(
            counts[known], *mean_interval(scores[:, known]), color=colour, alpha=0.1, lw=0
        )
        axes.plot(counts[known], np.nanmean(scores[:, known], axis=0), "o-", color=colour, ms=4)
    axes.set(xlabel="The person's own training trials", ylabel="Accuracy, %", xticks=counts)
    add_legend(figure, _COLOURS)
    return figure, "The mean over people, with its 95 % interval. Without any trial, one guesses."
