"""Scores as tables and figures: by subject, over the trial, and over repetitions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eegtwin.core.dataset import TASK_TRAITS
from eegtwin.evaluate.report.figures.style import (
    FAINT,
    FONT_SIZE,
    INK,
    MUTED,
    RULE,
    add_axes,
    add_legend,
    colours_for,
    label_width,
    new_figure,
    shorten,
)
from eegtwin.evaluate.report.page import Cell, NotDrawableError, Row, Table, format_number
from eegtwin.evaluate.stats import FEWEST_FOR_INTERVAL, mean_interval


@dataclass(frozen=True)
class Metric:
    """``baseline`` names the level that needs no look at the signal."""

    title: str
    meaning: str
    baseline: str
    lower_is_better: bool = False

    @property
    def direction(self) -> str:
        return "lower is better" if self.lower_is_better else "higher is better"

    def best(self, scores: np.ndarray) -> float:
        """NaN if there is no score."""
        return float((np.fmin if self.lower_is_better else np.fmax).reduce(scores))


METRIC_NOTES = {
    "mse": Metric(
        "Mean squared error",
        "The squared distance between output and target, averaged over the test recording without "
        "its transients. The target is \N{MINUS SIGN}1 or +1 during the two classes and 0 at rest. "
        "A pipeline is of use if it beats an output that is always 0.",
        "zero output",
        lower_is_better=True,
    ),
    "accuracy": Metric(
        "Accuracy",
        "The share of held-out trials that were given the right class. Chance is the accuracy of "
        "always answering with the commonest class.",
        "chance",
    ),
    "kappa": Metric(
        "Cohen's kappa",
        "Accuracy on a scale where guessing gets 0 and a faultless pipeline gets 1.",
        "chance",
    ),
    "balanced_accuracy": Metric(
        "Balanced accuracy",
        "The share of a class's trials that were given that class, as a mean over the classes. "
        "Answering with the commonest class gains nothing here.",
        "chance",
    ),
    "roc_auc": Metric(
        "ROC-AUC",
        "The probability that a trial of a class gets a higher decision value for it than a trial "
        "of another class does. It needs no threshold, so it forgives a shifted one.",
        "chance",
    ),
    "bits_per_minute": Metric(
        "Bits per minute",
        "Wolpaw's information transfer rate: the bits in a decision at this accuracy among this "
        "many classes, times the decisions in a minute.",
        "chance",
    ),
    "mutual_information": Metric(
        "Maximum of mutual information",
        "The bits that the signed output tells of a trial's class, at its best time in the trial. "
        "The competition's formula goes by the output's signal-to-noise ratio, and can exceed 1.",
        "chance",
    ),
    "correlation": Metric(
        "Correlation",
        "Pearson's r between the output and the true trace over the test recording, as a mean over "
        "the traces. A ring finger does not count, as in the competition.",
        "chance",
    ),
}


_COURSE_CHANCE = (
    " A maximum lies above guessing, so chance is its mean with the trials' classes shuffled, for "
    "the pipeline that gains most from that."
)
_COURSE_NOTES = {
    "mutual_information": replace(
        METRIC_NOTES["mutual_information"],
        meaning=METRIC_NOTES["mutual_information"].meaning + _COURSE_CHANCE,
    ),
    "kappa": Metric(
        "Maximum of kappa",
        "Cohen's kappa over the trials that are not rejected, at its best time in the trial. A "
        f"faultless pipeline gets 1.{_COURSE_CHANCE}",
        "chance",
    ),
    "accuracy": Metric(
        "Maximum of accuracy",
        "The share of the scored trials that have the right class, at its best "
        f"time in the trial.{_COURSE_CHANCE}",
        "chance",
    ),
}
_SPELLING = Metric(
    "Accuracy",
    "The share of the test characters that were spelt right, after all repetitions. Chance is one "
    "in 36.",
    "chance",
)


def metric_note(results: xr.Dataset, metric: str) -> Metric:
    """What the metric means in the task of a run's or a sweep's results."""
    traits = TASK_TRAITS[results.attrs.get("task", "trials")]
    if traits.answers == "characters" and metric == "accuracy":
        return _SPELLING
    return (_COURSE_NOTES if traits.is_time_course else METRIC_NOTES)[metric]


def baseline_scores(results: xr.Dataset, metric: str) -> np.ndarray:
    """What each subject's test data yield without a look at the signal."""
    if "course" in results:
        return results["chance_maximum"].sel(metric=metric).max("pipeline").to_numpy()
    if metric == "mse":
        # The target is kept at 10 Hz only, but a pipeline that stays at 0 has the exact error.
        is_silent = ~(abs(results["output"]) > 0).any("time")
        exact = results["score"].sel(metric=metric).where(is_silent).mean("pipeline")
        return exact.fillna((results["target"].astype(float) ** 2).mean("time")).to_numpy()
    if name := {"accuracy": "chance", "balanced_accuracy": "balanced_chance"}.get(metric):
        return results[name].to_numpy()
    return np.full(results.sizes["subject"], 0.5 if metric == "roc_auc" else 0.0)


def score_table(scores: xr.DataArray, baseline: np.ndarray, metric: Metric) -> Table:
    """``scores`` is (subject, pipeline). The best of each row is marked."""

    def row(name: str, values: np.ndarray, level: float, notes: Sequence[str] = ()) -> Row:
        best = format_number(metric.best(values))
        texts = [format_number(value) for value in values]
        is_contest = len(values) > 1 and not np.isnan(values).all()
        cells = [
            Cell(t, is_contest and t == best, n) for t, n in zip_longest(texts, notes, fillvalue="")
        ]
        return Row(name, [*cells, Cell(format_number(level))])

    values = scores.transpose("subject", "pipeline").to_numpy()
    rows = list(map(row, scores["subject"].to_numpy(), values, baseline))
    halves = np.diff(mean_interval(values), axis=0)[0] / 2
    notes = ["" if np.isnan(half) else f"±{half:.3f}" for half in halves]
    mean = row("Mean", scores.mean("subject").to_numpy(), mean_baseline(scores, baseline), notes)
    columns = ["Subject", *scores["pipeline"].to_numpy(), metric.baseline]
    return Table(columns, rows, [mean] if len(rows) > 1 else [])


def draw_scores(scores: xr.DataArray, baseline: np.ndarray, metric: Metric) -> tuple[Figure, str]:
    """A row for each pipeline, the best on top, with a dot for each subject."""
    if scores.isnull().all():
        raise NotDrawableError("there are no scores without the true labels of the test data")
    means = scores.mean("subject")
    scores = scores.sortby(means if metric.lower_is_better else -means)
    values = scores.transpose("pipeline", "subject").to_numpy()
    means = scores.mean("subject")
    names = [shorten(name) for name in scores["pipeline"].to_numpy()]
    rows = np.arange(len(names))

    figure = new_figure(height=0.85 + len(names) * (0.4 if len(names) < 9 else 0.26))
    (axes,) = add_axes(figure, left=label_width(names), right=0.78)
    spread = np.linspace(-0.2, 0.2, values.shape[1] + 2)[1:-1]
    axes.scatter(values, rows[:, None] + spread, s=20, color=FAINT, linewidths=0, zorder=2)
    axes.scatter(means, rows, s=190, marker="|", color=INK, linewidths=2.4, zorder=3)
    axes.hlines(rows, *mean_interval(values.T), color=INK, linewidth=1.2, zorder=3)
    level = mean_baseline(scores, baseline)
    axes.axvline(level, color=MUTED, linestyle=(0, (4, 3)), linewidth=1)
    note = {"fontsize": FONT_SIZE, "color": MUTED}
    axes.text(level, 1.02, metric.baseline, note, ha="center", transform=axes.get_xaxis_transform())
    is_alone = values.shape[1] == 1
    axes.text(1.08, 1.02, "score" if is_alone else "mean", note, transform=axes.transAxes)
    for row, mean in enumerate(means.to_numpy()):
        place = axes.get_yaxis_transform()
        axes.text(1.08, row, format_number(mean), note, color=INK, va="center", transform=place)
    axes.set_yticks(rows, names)
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=f"{metric.title} ({metric.direction})")
    axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    axes.margins(x=0.1)
    axes.tick_params(axis="y", length=0, pad=6, labelcolor=INK, labelsize=FONT_SIZE)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y", color=RULE)
    if is_alone:
        return figure, "Each bar is the one subject's score."
    limits = ", with its 95 % interval" * (values.shape[1] >= FEWEST_FOR_INTERVAL)
    return figure, f"Each dot is a subject, and the bar is their mean{limits}."


def mean_baseline(scores: xr.DataArray, baseline: np.ndarray) -> float:
    """The mean over the subjects that have a score."""
    is_scored = scores.notnull().any("pipeline").to_numpy()
    return float(baseline[is_scored].mean()) if is_scored.any() else np.nan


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
    axes.text(0.01, limit + 0.02, "chance limit", note, transform=axes.get_yaxis_transform())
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
    figure = _draw_accuracy_and_rate(shown, "Repetitions")
    return figure, (
        f"The {int(results['n_trials'])} test characters, had the speller stopped after so many "
        "rounds of flashes. The rate counts the pause between characters."
    )


def draw_window_lengths(results: xr.Dataset) -> tuple[Figure, str]:
    shown = _best(results[["by_window"]].mean("subject"), "by_window")["by_window"]
    figure = _draw_accuracy_and_rate(shown.rename(measure="metric"), "Window length (s)")
    return figure, (
        "The mean over subjects, with each pipeline trained anew on that much of the window. The "
        "rate (ITR) counts the time from the cue, and half a second to find the next target."
    )


def _draw_accuracy_and_rate(curves: xr.DataArray, across: str) -> Figure:
    """``curves`` is (pipeline, what lies ``across``, metric)."""
    colours, figure = colours_for(curves["pipeline"].to_numpy().tolist()), new_figure()
    panes = add_axes(figure, 1, 2, column_gap=0.36)
    for axes, metric, label in zip(
        panes, ("accuracy", "bits_per_minute"), ("Accuracy", "ITR, bits per minute"), strict=True
    ):
        for name, colour in colours.items():
            curve = curves.sel(pipeline=name, metric=metric)
            axes.plot(curve[curve.dims[0]], curve, "o-", color=colour, linewidth=1.2, markersize=3)
        axes.set(xlabel=across, ylabel=label)
        axes.set_ylim(0, 1.03 if metric == "accuracy" else None)
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    add_legend(figure, colours)
    return figure


def _best(results: xr.Dataset, variable: str) -> xr.Dataset:
    """The pipelines with the highest mean of the variable, in their own order."""
    values = results[variable].transpose("pipeline", ...).to_numpy()
    if np.isnan(values).all():
        raise NotDrawableError("the true labels of the test recordings are not there")
    means = values.reshape(len(values), -1).mean(axis=1)
    return results.isel(pipeline=np.sort(np.argsort(-means, kind="stable")[:_MOST_PIPELINES]))
