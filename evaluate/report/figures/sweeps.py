"""A sweep's curves: scores, ranks and what cleaners leave behind, level by level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eegtwin.evaluate.cleaners.scoring import CLEANING_METRICS
from eegtwin.evaluate.curves import Curve, paired_half_width
from eegtwin.evaluate.report.figures.scores import metric_note
from eegtwin.evaluate.report.figures.style import (
    FONT_SIZE,
    INK,
    MUTED,
    RULE,
    add_axes,
    add_legend,
    label_width,
    new_figure,
    shorten,
)
from eegtwin.evaluate.report.page import NotDrawableError

Colours = Mapping[str, str]

_SHIFT = 0.011  # of the axis, between two pipelines
_MOST_SHIFTS = 6
_CROWDED = 0.07  # of the axis, between two levels
_CHARACTERS_ACROSS = 48
_DIAMOND: dict[str, Any] = {"marker": "D", "ls": "", "ms": 6, "mfc": "white", "mew": 1.6}


def draw_scores(curve: Curve, colours: Colours, limits: tuple[float, float]) -> tuple[Figure, str]:
    figure = new_figure(3.3)
    (axes,) = add_axes(figure, top=0.4, left=0.7)
    x = _level_axis(axes, curve)
    metric = metric_note(curve.results, curve.results.attrs["metric"])
    threshold = curve.reference("baseline").mean(axis=1)
    worst = limits[metric.lower_is_better]
    shade = axes.fill_between(x, threshold, worst, color=INK, alpha=0.055, linewidth=0)
    axes.plot(x, threshold, color=MUTED, linewidth=0.6)
    (chance,) = axes.plot(x, curve.reference("chance").mean(axis=1), ":", color=MUTED, lw=1.3)
    marks: dict[str, Artist] = {metric.baseline: chance, "below threshold": shade}
    if "oracle" in curve.results["reference"]:
        oracle = curve.reference("oracle").mean(axis=1)
        (marks["oracle"],) = axes.plot(x, oracle, "--", color=INK, linewidth=1.1)
    names = curve.pipelines
    # Side by side, or the intervals would hide each other.
    shifts = (np.arange(len(names)) - (len(names) - 1) / 2) * _SHIFT * np.ptp(x)
    for name, shift in zip(names, shifts * min(_MOST_SHIFTS / len(names), 1), strict=True):
        scores, colour = curve.scores(name), colours[name]
        mean, half = scores.mean(axis=1), paired_half_width(scores, curve.start)
        axes.vlines(x + shift, mean - half, mean + half, color=colour, alpha=0.4, linewidth=1.6)
        _draw_line(axes, x + shift, mean, colour)
        if not np.isnan(level := curve.breaking_point(name).level):
            across = np.interp(level, curve.results["level"], x)
            place = across + shift, np.interp(across, x, mean)
            axes.plot(*place, **_DIAMOND, mec=colour, zorder=4)
            marks["breaking point"] = Line2D([], [], **_DIAMOND, mec=INK)
    axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    axes.set(ylim=limits, ylabel=metric.title)
    add_legend(figure, {name: colours[name] for name in curve.pipelines}, marks)
    return figure, _breaks_in_words(curve)


def score_limits(curves: list[Curve]) -> tuple[float, float]:
    """One scale for all curves, which holds every mean."""
    means = np.concatenate(
        [
            curve.results[name].sel(metric=curve.results.attrs["metric"]).mean("subject").data.flat
            for curve in curves
            for name in ("score", "reference_score")
        ]
    )
    low, high = np.nanmin(means), np.nanmax(means)
    room = max(0.1 * (high - low), 0.01)
    is_share = curves[0].results.attrs["metric"] in ("accuracy", "correlation")
    return max(low - room, min(low, 0)), min(high + room, 1.01) if is_share else high + room


def draw_ranks(curve: Curve, colours: Colours) -> tuple[Figure, str]:
    ranks, names = curve.ranks(), curve.pipelines
    figure = new_figure(1.0 + 0.3 * len(names))
    texts = [shorten(name, 20) for name in names]
    (axes,) = add_axes(figure, top=0.1, left=0.5, right=label_width(texts) + 0.05)
    x = _level_axis(axes, curve, evenly=True)
    rows = np.argsort(np.argsort(ranks[:, -1], kind="stable")) + 1
    for name, text, own, row in zip(names, texts, ranks, rows, strict=True):
        axes.plot(x, own, "o-", color=colours[name], linewidth=2.2, ms=6.5, mec="white")
        margin = axes.get_yaxis_transform()
        axes.text(
            1.01, row, text, color=colours[name], va="center", size=FONT_SIZE, transform=margin
        )
    axes.set(ylim=(len(names) + 0.5, 0.5), yticks=range(1, len(names) + 1), ylabel="Rank")
    first, last = (_leaders(names, ranks[:, curve.order[at]]) for at in (0, -1))
    begin, end = (curve.labels[curve.order[at]] for at in (0, -1))
    if first == last:
        return figure, f"Best at both {begin} and {end}: {first}."
    return figure, f"Best at {begin}: {first}. At {end}: {last}."


def draw_cleaning(curve: Curve, measure: str, colours: Colours) -> tuple[Figure, str]:
    values = curve.results["cleaning"].sel(measure=measure).transpose("cleaner", "level", "subject")
    if not np.isfinite(values.to_numpy().mean(axis=2)).any():
        raise NotDrawableError("it is not defined for these data")
    figure = new_figure(2.7, 4.2)
    (axes,) = add_axes(figure, top=0.4)
    x = _level_axis(axes, curve)
    names = values["cleaner"].to_numpy().tolist()
    for name, own in zip(names, values.to_numpy(), strict=True):
        _draw_line(axes, x, own.mean(axis=1), colours[name])
    label, unit, higher_is_better = CLEANING_METRICS[measure]
    axes.set_ylabel(label)
    axes.update_datalim([(x[0], 0), (x[0], 1)])
    axes.autoscale_view()
    add_legend(figure, {name: colours[name] for name in names})
    return figure, f"As a {unit}. {'Higher' if higher_is_better else 'Lower'} is better."


def _draw_line(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str) -> None:
    axes.plot(x, y, "o-", color=colour, linewidth=1.8, ms=3.5, zorder=3)


def _level_axis(axes: Axes, curve: Curve, evenly: bool = False) -> np.ndarray:
    """Where the levels lie: to scale, unless they are words or would crowd each other."""
    x = np.arange(len(curve.labels), dtype=float)
    name = curve.quantity
    if curve.is_numeric and len(x) > 1 and not evenly:
        levels = curve.results["level"].to_numpy().astype(float)
        gaps = np.diff(levels)
        if gaps.min() >= min(_CROWDED * np.ptp(levels), 0.9 * gaps.max()):
            x = levels
        else:
            name += ", not to scale"
    longest = max(_CHARACTERS_ACROSS // len(x), 8)
    labels = [shorten(text, longest) for text in curve.labels]
    every = -(-sum(len(text) + 1 for text in labels) // (_CHARACTERS_ACROSS + len(x)))
    axes.set_xticks(x[::every], labels[::every])
    axes.set_xlabel(shorten(name, 56))
    axes.grid(axis="y", color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.margins(x=0.04)
    return x


def _breaks_in_words(curve: Curve) -> str:
    points = {name: curve.breaking_point(name) for name in curve.pipelines}
    broken = [f"{name} {point.text}" for name, point in points.items() if point.breaks]
    why = ", the end with the better scores" if curve.start else ""
    found = f"Breaking points: {', '.join(broken)}" if broken else "No breaking point in this range"
    return f"The starting level is {curve.labels[curve.start]}{why}. {found}."


def _leaders(names: list[str], ranks: np.ndarray) -> str:
    best = np.fmin.reduce(ranks)
    leaders = [name for name, rank in zip(names, ranks, strict=True) if rank == best]
    return f"a tie of {len(leaders)}" if len(leaders) > 2 else " and ".join(leaders) or "none"
