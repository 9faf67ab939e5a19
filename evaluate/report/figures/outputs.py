"""Continuous outputs against the truth, for one subject's share of the results."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegtwin.evaluate.report.figures.style import (
    FAINT,
    FONT_SIZE,
    INK,
    RULE,
    TWIN,
    add_axes,
    add_legend,
    new_figure,
    shorten,
)
from eegtwin.evaluate.report.page import NotDrawableError

_SECONDS = 100.0
_TRACE_SECONDS = 60.0
_LEAD_IN = 5.0
_MOST_PIPELINES = 4
_BINS = 21


def draw_outputs(
    results: xr.Dataset, classes: Sequence[str], colours: Mapping[str, str]
) -> tuple[Figure, str]:
    """``classes`` are the names of the targets -1 and +1."""
    names = _ranked(results)[:_MOST_PIPELINES]
    tasks = results["time"].to_numpy()[np.abs(results["target"].to_numpy()) == 1]
    start = max(tasks[0] - _LEAD_IN, 0) if len(tasks) else 0
    part = results.sel(time=slice(start, start + _SECONDS))
    times, target = part["time"].to_numpy(), part["target"].to_numpy()

    figure = new_figure()
    panes = add_axes(figure, len(names), left=0.62, top=0.45, row_gap=0.36)
    for axes, name in zip(panes, names, strict=True):
        for sign, label in zip((-1, 1), classes, strict=True):
            blocks = np.where(target == sign, sign, np.nan)
            axes.fill_between(times, blocks, fc=colours[label], alpha=0.35)
        axes.axhline(0, color=RULE, linewidth=0.8, zorder=0)
        axes.plot(times, part["output"].sel(pipeline=name), color=INK, linewidth=0.8)
        axes.set_title(shorten(name), loc="left", fontsize=FONT_SIZE - 0.5, color=INK, y=1, pad=2)
        axes.set(xlim=(start, max(times[-1], start + 1)), ylim=(-1.1, 1.1), yticks=[-1, 1])
        if axes is not panes[-1]:
            axes.set_xticks([])
            axes.spines["bottom"].set_visible(False)
    panes[-1].set_xlabel("Time in the test recording (s)")
    figure.supylabel("Output", fontsize=FONT_SIZE, color=INK)
    if not len(tasks):
        return figure, "The start of the test recording. Its true labels are not there."
    add_legend(figure, {name: colours[name] for name in classes})
    return figure, (
        "The first tasks of the test recording, with the lowest error on top. Blocks are the "
        "target, which is 0 between them. Transients are not scored and have no block."
    )


def draw_spread(
    results: xr.Dataset, classes: Sequence[str], colours: Mapping[str, str]
) -> tuple[Figure, str]:
    """How the best pipeline's output is distributed in each true state."""
    target = results["target"].to_numpy()
    if np.isnan(target).all():
        raise NotDrawableError("the true labels of the test recording are not there")
    name = _ranked(results)[0]
    output = results["output"].sel(pipeline=name).to_numpy()
    edges = np.linspace(-1, 1, _BINS + 1)
    states = [(-1, classes[0], colours[classes[0]]), (0, "rest", FAINT)]
    states.append((1, classes[1], colours[classes[1]]))

    figure = new_figure()
    (axes,) = add_axes(figure)
    for value, _, colour in states:
        own = np.clip(output[target == value], -1, 1)
        shares = 100 * np.histogram(own, edges)[0] / max(len(own), 1)
        axes.stairs(shares, edges, color=colour, alpha=0.15, fill=True, linewidth=0)
        axes.stairs(shares, edges, color=colour, linewidth=1.5)
    axes.set(xlabel=f"Output of {shorten(name)}", ylabel="Share of the state's time (%)")
    axes.set_xticks([-1, -0.5, 0, 0.5, 1])
    add_legend(figure, {label: colour for _, label, colour in states})
    return figure, (
        f"{name} over the whole test recording. A faultless pipeline would put "
        f"{classes[0]} at \N{MINUS SIGN}1, rest at 0 and {classes[1]} at +1."
    )


def draw_followed_traces(results: xr.Dataset) -> tuple[Figure, str]:
    """The best pipeline's output over each true trace, both in standard deviations."""
    if results["score"].isnull().all():
        raise NotDrawableError("the true traces of the test recording are not there")
    best = results.isel(pipeline=int(results["score"].isel(metric=0).to_numpy().argmax()))
    names = best["trace"].to_numpy().tolist()
    figure = new_figure()
    panes = add_axes(figure, len(names), left=0.15, top=0.45, row_gap=0.5)
    colours = {"true": INK, best["pipeline"].item(): TWIN}
    for axes, name in zip(panes, names, strict=True):
        own = best.sel(trace=name)
        for variable, colour in (("output", TWIN), ("target", INK)):
            scaled = (own[variable] - own[variable].mean()) / (float(own[variable].std()) or 1)
            part = scaled.sel(time=slice(0, _TRACE_SECONDS))
            axes.plot(part["time"], part, color=colour, linewidth=0.7)
        title = f"{shorten(name)}, r = {float(own['by_trace']):z.2f}"
        axes.set_title(title, loc="left", fontsize=FONT_SIZE - 0.5, color=INK, y=1, pad=1)
        axes.set(yticks=[], xlim=part["time"][[0, -1]])
        axes.spines["left"].set_visible(False)
        if axes is not panes[-1]:
            axes.set_xticks([])
            axes.spines["bottom"].set_visible(False)
    panes[-1].set_xlabel("Time in the test recording (s)")
    add_legend(figure, colours)
    return figure, "The start of the test recording. Each line is scaled to the same spread."


def _ranked(results: xr.Dataset) -> list[str]:
    """The pipelines by rising error. One whose output never moves shows nothing, if others do."""
    order = np.argsort(results["score"].sel(metric="mse").to_numpy(), kind="stable")
    output = results["output"].isel(pipeline=order)
    moves = (output.max("time") > output.min("time")).to_numpy()
    names = output["pipeline"].to_numpy()
    return (names[moves] if moves.any() else names).tolist()
