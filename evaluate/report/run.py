"""The report of ``eegtwin run``."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.core.executor import Executor
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.report.figures.learning import learning_section
from eegtwin.evaluate.report.figures.scores import (
    Metric,
    baseline_scores,
    draw_scores,
    draw_window_lengths,
    mean_baseline,
    metric_note,
    score_table,
)
from eegtwin.evaluate.report.figures.style import colours_for
from eegtwin.evaluate.report.gallery import in_worker
from eegtwin.evaluate.report.methods import counted, run_methods
from eegtwin.evaluate.report.page import Panel, Table, format_number, make_panel, write_page
from eegtwin.evaluate.report.subject import Overview, subject_panels, survey_subject
from eegtwin.evaluate.stats import FEWEST_FOR_INTERVAL, FEWEST_FOR_TEST, mean_interval
from eegtwin.evaluate.tasks.catalogue import TASKS

_MOST_DRAWN = 12
_SYNTHETIC_MARK = "Synthetic EEG"


def write_run_report(
    path: Path,
    dataset: Dataset,
    results: xr.Dataset,
    pipelines: Mapping[str, Pipeline],
    executor: Executor,
) -> None:
    """Write the scores, and figures of the first dozen subjects, as one self-contained file."""
    overviews = executor.map(partial(survey_subject, dataset), dataset.subjects[:_MOST_DRAWN])
    colours = colours_for(sorted(name for overview in overviews for name in overview.classes))
    shares = [(overview, results.sel(subject=overview.name)) for overview in overviews]
    draw = in_worker(partial(_draw_subject, colours=colours))
    panels = executor.map(draw, shares, "Drawing")
    write_page(
        path,
        "run.html",
        trial_counts=results.attrs.get("trial_counts"),
        title=f"{counted(len(pipelines), 'pipeline')} scored on "
        f"{counted(len(dataset.subjects), 'subject')} of {dataset.title}",
        methods=run_methods(dataset, results, pipelines, describe_task(dataset)),
        synthetic=_synthetic_note(dataset, overviews),
        facts=_facts(dataset, results),
        unscored=results["subject"][results["score"].isnull().all(["pipeline", "metric"])].values,
        scores=[_score_section(results, metric) for metric in results["metric"].to_numpy()],
        pipelines={name: each.description for name, each in pipelines.items()},
        subjects=list(zip(overviews, panels, strict=True)),
        transductive=results["pipeline"][results["uses_unlabelled_test"]].values,
        failures=results["failure"].to_series().loc[lambda why: why != ""].to_dict(),
        has_intervals=len(dataset.subjects) >= FEWEST_FOR_INTERVAL,
        n_subjects=len(dataset.subjects),
        learning=learning_section(results),
        windows="by_window" in results
        and make_panel("Accuracy and ITR", partial(draw_window_lengths, results)),
    )


def _draw_subject(share: tuple[Overview, xr.Dataset], colours: Mapping[str, str]) -> list[Panel]:
    return subject_panels(*share, colours)


def _score_section(results: xr.Dataset, name: str) -> tuple[Metric, Table, Panel]:
    metric = metric_note(results, name)
    shown = results["score"].sel(metric=name), baseline_scores(results, name), metric
    return metric, score_table(*shown), make_panel("Pipelines", partial(draw_scores, *shown))


def describe_task(dataset: Dataset) -> str:
    start, stop = dataset.window
    return TASKS[dataset.task].summary.format(start=start, stop=stop)


def _facts(dataset: Dataset, results: xr.Dataset) -> dict[str, str]:
    facts = {"Task": describe_task(dataset), "Subjects": str(len(dataset.subjects))}
    facts["Split"] = results.attrs["split_in_words"]
    name = results["metric"].to_numpy()[0]
    metric, scores = metric_note(results, name), results["score"].sel(metric=name)
    means = scores.mean("subject")
    if means.notnull().any():
        best = metric.best(means.to_numpy())
        leader = str(means["pipeline"][means == best].to_numpy()[0])
        if len(means) == 1:
            facts["Pipeline"] = leader
        elif beats_all(scores, leader):
            facts["Winner"] = leader
        else:
            leaders = ", ".join(means["pipeline"][means == best].to_numpy())
            facts["Best score, but no proven winner"] = leaders
        facts[metric.title] = format_number(best)
        facts[metric.baseline] = format_number(
            mean_baseline(scores, baseline_scores(results, name))
        )
    return facts


def beats_all(scores: xr.DataArray, leader: str) -> bool:
    """Whether each paired t-test over subjects, of it against another pipeline, is significant."""
    gaps = (scores.sel(pipeline=leader) - scores.drop_sel(pipeline=leader)).dropna("subject")
    if gaps.sizes["subject"] < FEWEST_FOR_TEST:
        return False
    low, high = mean_interval(gaps.transpose("subject", "pipeline").to_numpy())
    return bool((low * high > 0).all())


def _synthetic_note(dataset: Dataset, overviews: Sequence[Overview]) -> str:
    """What is known of a generated origin, or nothing."""
    if not dataset.origin and (
        names := [each.name for each in overviews if _SYNTHETIC_MARK in each.piece.description]
    ):
        return f"The files of these subjects say so: {', '.join(names)}."
    return dataset.origin
