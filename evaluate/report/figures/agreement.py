"""Real scores against forecast ones. Each function returns a figure and its caption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.stats import rankdata

from eegtwin.evaluate.report.figures.scores import METRIC_NOTES, Metric
from eegtwin.evaluate.report.figures.style import (
    FAINT,
    FONT_SIZE,
    INK,
    MUTED,
    REAL,
    RIVAL,
    RULE,
    SHADE,
    TWIN,
    add_axes,
    add_legend,
    label_width,
    new_figure,
    shorten,
)
from eegtwin.evaluate.report.page import NotDrawableError

_SQUARE = 4.9
_MOST_NAMED = 8
_NOTE = {"fontsize": FONT_SIZE - 1.5, "color": MUTED}


@dataclass(frozen=True, eq=False)
class Ranking:
    """The pipelines' mean scores, the best on real data first. ``label`` names the twin's side."""

    names: Sequence[str]
    real: np.ndarray
    twin: np.ndarray
    rival: np.ndarray | None
    metric: Metric
    label: str

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> Self:
        metric, scores = METRIC_NOTES[summary["metric"]], summary["pipelines"]
        names = sorted(scores, key=lambda n: scores[n]["real"], reverse=not metric.lower_is_better)
        real, twin, rival = (
            np.array([scores[name].get(side) for name in names], float)
            for side in ("real", "twin", "rival")
        )
        label = "synthetic" if summary["against"] else "twin"
        return cls(names, real, twin, rival if summary["rival"] else None, metric, label)

    def ranks(self, scores: np.ndarray) -> np.ndarray:
        return rankdata(scores if self.metric.lower_is_better else -scores, nan_policy="omit")


def draw_ranks(ranking: Ranking) -> tuple[Figure, str]:
    real, twin = ranking.ranks(ranking.real), ranking.ranks(ranking.twin)
    figure, axes = _scatter(real, twin, "Rank", ranking.label)
    for axis in (axes.xaxis, axes.yaxis):
        ticks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]).tick_values(1, max(len(real), 2))
        axis.set_ticks([1, *(tick for tick in ticks if 1 < tick <= len(real))])
    return figure, (
        "Each dot is a pipeline, and rank 1 is the best. On the dashed diagonal the two rankings "
        "agree. The solid line is the regression."
    )


def draw_means(ranking: Ranking) -> tuple[Figure, str]:
    figure, axes = _scatter(ranking.real, ranking.twin, ranking.metric.title, ranking.label)
    is_named = len(ranking.names) <= _MOST_NAMED
    labels = [
        shorten(name, 18) if is_named else str(place)
        for place, name in enumerate(ranking.names, start=1)
    ]
    _name_dots(axes, ranking.real, ranking.twin, labels)
    key = "" if is_named else " Where there is room, a dot has its number in the list of pipelines."
    side = "below" if ranking.metric.lower_is_better else "above"
    return figure, (
        f"Means over subjects. A dot {side} the diagonal does better on {ranking.label} data than "
        f"on real data.{key}"
    )


def draw_subjects(scores: xr.DataArray, ranking: Ranking) -> tuple[Figure, str]:
    """``scores`` is (subject, origin)."""
    if scores.sizes["subject"] < 2:
        raise NotDrawableError("there is only one subject")
    real, twin = scores.transpose("origin", "subject").to_numpy()
    figure, axes = _scatter(real, twin, ranking.metric.title, ranking.label)
    _name_dots(axes, real, twin, [shorten(name, 12) for name in scores["subject"].to_numpy()])
    return figure, (
        "Each dot is a subject's mean over the pipelines. On the diagonal, the "
        f"{ranking.label} data are as hard as the person's own."
    )


def draw_pipelines(ranking: Ranking) -> tuple[Figure, str]:
    names = [f"{shorten(name, 22)}  {place}" for place, name in enumerate(ranking.names, start=1)]
    rows = np.arange(len(names))
    figure = new_figure(height=0.9 + len(names) * (0.36 if len(names) < 9 else 0.235))
    (axes,) = add_axes(figure, left=label_width(names))
    axes.hlines(rows, ranking.real, ranking.twin, color=TWIN, alpha=0.35, linewidth=2.5)
    key = {"real": REAL, ranking.label: TWIN}
    if ranking.rival is not None:
        axes.scatter(ranking.rival, rows, s=70, marker="|", color=RIVAL, linewidths=2, zorder=3)
        key["cross-validation"] = RIVAL
    axes.scatter(ranking.twin, rows, s=36, color=TWIN, linewidths=0, zorder=4)
    axes.scatter(ranking.real, rows, s=26, marker="D", color=REAL, linewidths=0, zorder=5)
    axes.set_yticks(rows, names)
    metric = ranking.metric
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=f"{metric.title} ({metric.direction})")
    axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    axes.tick_params(axis="y", length=0, pad=6, labelcolor=INK)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y", color=RULE)
    axes.set_axisbelow(True)
    add_legend(figure, key)
    return figure, "Means over subjects, with the best on real data at the top."


def draw_pairs(ranking: Ranking, pairs: Sequence[Mapping[str, Any]]) -> tuple[Figure, str]:
    if not pairs:
        raise NotDrawableError("no pair of pipelines differs by more than chance allows")
    count, ranks = len(ranking.names), ranking.ranks(ranking.twin)
    cells = np.where(np.triu(np.ones((count, count)), 1), 0, np.nan)
    for pair in pairs:
        better, worse = (ranking.names.index(pair[role]) for role in ("better", "worse"))
        cells[better, worse] = 1 if ranks[better] < ranks[worse] else 2
    names = [f"{shorten(name, 22)}  {place}" for place, name in enumerate(ranking.names, start=1)]
    figure = new_figure(height=0.9 + count * (0.36 if count < 9 else 0.235))
    (axes,) = add_axes(figure, left=label_width(names))
    edges, colours = np.arange(count + 1) + 0.5, ListedColormap([SHADE, TWIN, RIVAL])
    axes.pcolormesh(edges, edges, cells, cmap=colours, vmin=0, vmax=2, ec="white", linewidth=0.8)
    axes.set_yticks(range(1, count + 1), names)
    axes.set_xticks(range(2, count + 1, 1 + count // 12))
    axes.set(xlim=(1.5, count + 0.5), ylim=(count + 0.6, 0.4), xlabel="Is better than number")
    axes.tick_params(length=0)
    axes.tick_params(axis="y", pad=6, labelcolor=INK)
    axes.spines[:].set_visible(False)
    add_legend(figure, {f"{ranking.label} agrees": TWIN, "disagrees": RIVAL, "undecided": RULE})
    return figure, "A coloured cell is a pair whose real scores differ by more than chance allows."


def _scatter(real: np.ndarray, twin: np.ndarray, what: str, label: str) -> tuple[Figure, Axes]:
    """On equal scales, with the diagonal and the regression line."""
    figure = new_figure(height=_SQUARE + 0.2)
    (axes,) = add_axes(figure, left=0.72, right=0.2, top=0.32)
    low, high = min(real.min(), twin.min()), max(real.max(), twin.max())
    margin = 0.07 * (high - low) or 0.05
    limits = np.array([low - margin, high + margin])
    marks: dict[str, Artist] = {}
    (marks["equal"],) = axes.plot(limits, limits, color=FAINT, linestyle=(0, (4, 3)), linewidth=1)
    if len(real) > 2 and np.ptp(real) > 0:
        line = np.polyval(np.polyfit(real, twin, 1), limits)
        (marks["regression"],) = axes.plot(limits, line, color=INK, linewidth=1)
    add_legend(figure, {}, marks)
    axes.scatter(real, twin, s=52, color=TWIN, edgecolors="white", linewidths=0.7, zorder=3)
    axes.set(xlim=limits, ylim=limits)
    axes.set(xlabel=f"{what} on real data", ylabel=f"{what} on {label} data")
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return figure, axes


def _name_dots(axes: Axes, x: np.ndarray, y: np.ndarray, names: Sequence[str]) -> None:
    """Each name on a side of its dot where it covers nothing, or not at all."""
    points = axes.transData.transform(np.column_stack([x, y])) * 72 / axes.figure.dpi
    left_edge, right_edge = np.array([axes.bbox.x0, axes.figure.bbox.x1]) * 72 / axes.figure.dpi
    centres, halves = list(points), [np.array([3.5, 3.5])] * len(points)
    for point, place, name in zip(points, zip(x, y, strict=True), names, strict=True):
        half = np.array([2.7 * len(name) + 2, 4.0])
        for direction in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            offset = np.multiply(direction, half + 5)
            covers = (np.abs(point + offset - centres) < half + halves).all(axis=1).any()
            if not covers and left_edge + half[0] < point[0] + offset[0] < right_edge - half[0]:
                style: dict[str, Any] = {"ha": "center", "va": "center_baseline", **_NOTE}
                axes.annotate(name, place, tuple(offset), textcoords="offset points", **style)
                centres.append(point + offset)
                halves.append(half)
                break
