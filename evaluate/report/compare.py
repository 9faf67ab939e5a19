"""The report of ``eegtwin compare``."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import factorial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.report.figures import agreement as figures
from eegtwin.evaluate.report.figures.agreement import Ranking
from eegtwin.evaluate.report.figures.realism import realism_panels, realism_table
from eegtwin.evaluate.report.fit import Pair
from eegtwin.evaluate.report.methods import compare_methods
from eegtwin.evaluate.report.page import Cell, Row, Table, format_number, make_panel, write_page
from eegtwin.evaluate.report.run import describe_task
from eegtwin.evaluate.splitters import SPLITTERS
from eegtwin.formats.physionet import PHYSIONET

_FEW_PIPELINES = 5
_MEASURES = {
    "spearman": ("Rank correlation", 2),
    "pearson": ("Score correlation", 2),
    "bias": ("Bias", 3),
    "slope": ("Slope", 2),
    "intercept": ("Intercept", 3),
}


def write_compare_report(
    path: Path,
    dataset: Dataset,
    results: xr.Dataset,
    summary: Mapping[str, Any],
    pipelines: Mapping[str, Pipeline],
    responses: Sequence[Pair] = (),
) -> None:
    ranking = Ranking.of(summary)
    forecasts = {ranking.label.capitalize(): summary}
    forecasts |= {"Cross-validation": summary["rival"]} if summary["rival"] else {}
    halves = {name: each["better_half"] for name, each in forecasts.items() if each["better_half"]}
    scores = results["score"].sel(metric=summary["metric"], pipeline=list(ranking.names))
    by_subject = scores.mean("pipeline")
    has_realism = summary["realism"] is not None
    splitter, task = SPLITTERS[summary["split"]], describe_task(dataset)
    split = splitter.in_words(splitter.by_subject(dataset))
    write_page(
        path,
        "compare.html",
        trial_counts=summary.get("trial_counts"),
        title=f"Real against synthetic scores on {dataset.title}",
        methods=compare_methods(dataset, summary, task, split),
        is_physionet=dataset.path is None and dataset.name == PHYSIONET,
        summary=summary,
        ranking=ranking,
        facts={
            "Task": task,
            "Subjects": summary["n_subjects"],
            "Split": split,
            "Real test trials": summary["n_trials"],
            "Pipelines": len(ranking.names),
            "Compared with": summary["against"] or "A twin for each split",
        },
        headlines=_headlines(summary, ranking),
        n_orders=factorial(len(ranking.names))
        if 1 < len(ranking.names) <= _FEW_PIPELINES
        else None,
        scatters=[
            make_panel("Ranks", partial(figures.draw_ranks, ranking)),
            make_panel("Scores", partial(figures.draw_means, ranking)),
        ],
        agreement=_agreement_table(forecasts, summary["ceiling"]),
        better_half=_agreement_table(halves, summary["better_half"]["ceiling"]) if halves else None,
        pipeline_panels=[
            make_panel("Mean scores", partial(figures.draw_pipelines, ranking)),
            make_panel(
                "Pairs that truly differ",
                partial(figures.draw_pairs, ranking, summary["differing_pairs"]),
            ),
        ][: 1 if summary["too_few_subjects"] else 2],
        pipeline_table=_pipeline_table(ranking),
        pipelines={name: pipelines[name].description for name in ranking.names},
        subject_panel=make_panel("Difficulty", partial(figures.draw_subjects, by_subject, ranking)),
        subject_table=_subject_table(by_subject, summary["eyes"], ranking.label),
        responses=responses,
        realism_table=realism_table(results, ranking.label) if has_realism else None,
        realism_panels=realism_panels(results, ranking.label) if has_realism else [],
    )


def _number(value: float | None, digits: int = 3) -> str:
    return format_number(np.nan if value is None else value, digits)


def _interval(forecast: Mapping[str, Any], key: str) -> str:
    interval = forecast["intervals"][key]
    return " to ".join(_number(edge, _MEASURES[key][1]) for edge in interval or ())


def _headlines(summary: Mapping[str, Any], ranking: Ranking) -> list[tuple[str, str, str]]:
    """A title, a number and a note for each."""
    lines = [
        (title, _number(summary[key], digits), _interval(summary, key))
        for key, (title, digits) in list(_MEASURES.items())[:3]
    ]
    lines[2] = f"Bias, {ranking.label} \N{MINUS SIGN} real", *lines[2][1:]
    return [
        *lines,
        (
            "Ceiling",
            _number(summary["ceiling"], 2),
            "rank correlation expected of a faultless forecast",
        ),
    ]


def _agreement_table(forecasts: Mapping[str, Mapping[str, Any]], ceiling: float | None) -> Table:
    rows = [
        Row(
            title,
            [Cell(_number(f[key], digits), note=_interval(f, key)) for f in forecasts.values()],
        )
        for key, (title, digits) in _MEASURES.items()
    ]
    rows.insert(1, Row("Its ceiling", [Cell(_number(ceiling, 2))] * len(forecasts)))
    return Table(["Forecast", *forecasts], rows)


def _pipeline_table(ranking: Ranking) -> Table:
    columns = {"Real": ranking.real, ranking.label.capitalize(): ranking.twin}
    if ranking.rival is not None:
        columns["Cross-validation"] = ranking.rival
    ranked = [(scores, ranking.ranks(scores)) for scores in columns.values()]

    def cell(score: float, rank: float) -> Cell:
        return Cell(_number(score), rank == 1, "" if np.isnan(rank) else f"rank {rank:g}")

    rows = [
        Row(name, [cell(scores[row], ranks[row]) for scores, ranks in ranked])
        for row, name in enumerate(ranking.names)
    ]
    return Table(["Pipeline", *columns], rows)


def _subject_table(scores: xr.DataArray, eyes: Mapping[str, Any] | None, label: str) -> Table:
    def row(name: str, real: float, twin: float, from_eyes: float | None, marked: bool) -> Row:
        cells = [Cell(_number(value)) for value in (real, twin, twin - real)]
        return Row(name, [*cells, Cell(_number(from_eyes), marked)] if eyes else cells)

    seen, above = (eyes["subjects"], eyes["subjects_above_chance"]) if eyes else ({}, [])
    values = scores.transpose("subject", "origin").to_numpy()
    rows = [
        row(name, real, twin, seen.get(name), name in above)
        for name, (real, twin) in zip(scores["subject"].to_numpy(), values, strict=True)
    ]
    real, twin = values.mean(axis=0)
    mean = row("Mean", real, twin, float(np.mean([*seen.values()])) if seen else None, False)
    columns = ["Subject", "Real", label.capitalize(), "Bias", *(["Eyes alone"] if eyes else [])]
    return Table(columns, rows, [mean] if len(rows) > 1 else [])
