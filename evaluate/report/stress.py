"""The report of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import starmap
from pathlib import Path

import numpy as np
import xarray as xr

from eegtwin.evaluate.cleaners.scoring import CLEANING_METRICS
from eegtwin.evaluate.curves import (
    Curve,
    cleaning_table,
    grid_curves,
    interval_in_words,
    is_battery,
    list_failures,
    list_warnings,
    main_curves,
    paired_half_width,
)
from eegtwin.evaluate.planning import EVERYONE, channels_to_keep, trials_in_words, trials_needed
from eegtwin.evaluate.report.figures.scores import metric_note
from eegtwin.evaluate.report.figures.style import colours_for
from eegtwin.evaluate.report.figures.sweeps import (
    Colours,
    draw_cleaning,
    draw_ranks,
    draw_scores,
    score_limits,
)
from eegtwin.evaluate.report.methods import counted, stress_methods
from eegtwin.evaluate.report.page import (
    Cell,
    Panel,
    Row,
    Table,
    format_number,
    make_panel,
    write_page,
)
from eegtwin.evaluate.stats import FEWEST_FOR_INTERVAL

_MOST_GRID_PANELS = 12
_DRAWN_MEASURES = ("residual", "distortion", "erd_preserved")


@dataclass(frozen=True)
class _CardLine:
    """``percent`` of the margin over chance is kept at the worst level. None where undefined."""

    title: str
    percent: int | None
    verdict: str
    breaks: bool
    limits: str


@dataclass(frozen=True)
class _Card:
    name: str
    colour: str
    lines: list[_CardLine]


def write_stress_report(path: Path, results: xr.Dataset, descriptions: Mapping[str, str]) -> None:
    """``descriptions`` has a line for each pipeline and cleaner."""
    curves, combinations = main_curves(results), grid_curves(results)
    names = curves[0].pipelines
    colours = colours_for(names)
    limits = score_limits([*curves, *combinations[:_MOST_GRID_PANELS]])

    def score_panel(curve: Curve) -> Panel:
        return make_panel(_title(curve), partial(draw_scores, curve, colours, limits))

    changing = [curve for curve in curves if _ranks_change(curve)]
    keys = " and ".join(curve.quantity.partition(",")[0] for curve in curves)
    swept = "under the standard battery" if is_battery(results) else f"by level of: {keys}"
    write_page(
        path,
        "stress.html",
        trial_counts=results.attrs.get("trial_counts"),
        title=f"{counted(len(names), 'pipeline')} on {results.attrs['source']}, {swept}",
        facts=_facts(results, curves),
        methods=stress_methods(results, curves),
        metric=metric_note(results, results.attrs["metric"]),
        baseline=results.attrs["baseline"],
        has_oracle="oracle" in results["reference"],
        has_intervals=results.sizes["subject"] >= FEWEST_FOR_INTERVAL,
        transductive=results["pipeline"][results["uses_unlabelled_test"]].values,
        trials_table=_trials_table(results),
        channels_table=_channels_table(results),
        n_subjects=results.sizes["subject"],
        is_battery=is_battery(results),
        cards=[_card(name, curves, colours) for name in names],
        score_panels=list(map(score_panel, curves)),
        grid_panels=list(map(score_panel, combinations[:_MOST_GRID_PANELS])),
        n_combinations=len(combinations),
        rank_panels=[make_panel(_title(c), partial(draw_ranks, c, colours)) for c in changing],
        steady=[curve.title for curve in curves if curve not in changing],
        tables={_title(curve): _table(curve) for curve in curves},
        cleaning=_cleaning_panels(curves) if "cleaning" in results else {},
        cleaning_tables={_title(c): _cleaning_table(c) for c in curves if "cleaning" in results},
        problems=list_warnings(results),
        failures=list_failures(results),
        descriptions=descriptions,
    )


def _title(curve: Curve) -> str:
    name = curve.title if curve.unit else curve.quantity
    return f"{name}, {curve.others}" if curve.others else name


def _facts(results: xr.Dataset, curves: list[Curve]) -> dict[str, object]:
    swept = (
        {"Disturbances": len(curves)}
        if is_battery(results)
        else {"Levels": " × ".join(str(len(curve.labels)) for curve in curves)}
    )
    return {
        "Data": f"{results.attrs['source']} ({results.attrs['origin']})",
        "Task": results.attrs["task"],
        "Subjects": results.sizes["subject"],
        "Split": results.attrs["split_in_words"],
        **swept,
        "Cells reused": f"{results.attrs['cells_reused']} of {results.attrs['cells']}",
        "Seed": results.attrs["seed"],
        **({"Set": results.attrs["changes"]} if results.attrs["changes"] else {}),
    }


def _card(name: str, curves: list[Curve], colours: Colours) -> _Card:
    lines = []
    for curve in curves:
        kept, point = curve.kept(name).min(), curve.breaking_point(name)
        percent = None if np.isnan(kept) else round(100 * max(kept, 0))
        verdict = f"{point.text} {curve.unit}" if point.breaks else point.text
        # Beside the percentage, a bare "at 20" would read as the level at which that is kept.
        verdict = f"breaks {verdict}" if verdict.startswith("at ") else verdict
        lines.append(_CardLine(curve.title, percent, verdict.strip(), point.breaks, point.limits))
    return _Card(name, colours[name], lines)


def _ranks_change(curve: Curve) -> bool:
    ranks = np.nan_to_num(curve.ranks())
    return len(ranks) > 1 and bool((ranks != ranks[:, :1]).any())


def _table(curve: Curve) -> Table:
    rows = []
    for name in curve.pipelines:
        scores = curve.scores(name)
        halves = paired_half_width(scores, curve.start)
        cells = [
            Cell(format_number(mean), bool(passes), f"±{half:.3f}" if half > 0 else "")
            for mean, half, passes in zip(
                scores.mean(axis=1), halves, curve.beats_baseline(name), strict=True
            )
        ]
        rows.append(Row(name, cells))
    footer = [
        Row(name, [Cell(format_number(mean)) for mean in curve.reference(name).mean(axis=1)])
        for name in curve.results["reference"].to_numpy().tolist()
    ]
    labels = curve.labels
    if "severity" in curve.results.coords:
        labels = [
            f"{a} ({b})" for a, b in zip(labels, curve.results["severity"].values, strict=True)
        ]
    return Table([f"Level ({curve.unit})" if curve.unit else "Level", *labels], rows, footer)


def _trials_table(results: xr.Dataset) -> Table | None:
    by_pipeline: dict[str, list[Cell]] = {}
    for row in (rows := trials_needed(results)):
        limits = interval_in_words(row["interval_low"], row["interval_high"])
        cell = Cell(trials_in_words(row["trials"], results), note=limits)
        by_pipeline.setdefault(row["pipeline"], []).append(cell)
    titles = dict.fromkeys(f"{row['accuracy']:.0%}" for row in rows)
    return Table(["Accuracy", *titles], list(starmap(Row, by_pipeline.items()))) if rows else None


def _channels_table(results: xr.Dataset) -> Table | None:
    rows = [
        Row(str(row["count"]), [Cell(row["channels"]), Cell(f"{row['share']:.0%}")])
        for row in channels_to_keep(results)
        if row["subject"] == EVERYONE
    ]
    return Table(["How many", "Chosen most often", "In so many trainings"], rows) if rows else None


def _cleaning_panels(curves: list[Curve]) -> dict[str, list[Panel]]:
    colours = colours_for(curves[0].results["cleaner"].to_numpy().tolist())
    return {
        _title(curve): [
            make_panel(measure.label, partial(draw_cleaning, curve, name, colours))
            for name, measure in CLEANING_METRICS.items()
            if name in _DRAWN_MEASURES
        ]
        for curve in curves
    }


def _cleaning_table(curve: Curve) -> Table:
    measures, cleaners = cleaning_table(curve)
    rows = [
        Row(
            CLEANING_METRICS[name].label if name in CLEANING_METRICS else name,
            [Cell(format_number(value, 2)) for value in values],
        )
        for name, *values in zip(measures, *cleaners.values(), strict=True)
    ]
    alone = curve.reference("baseline")[curve.order[-1]].mean()
    footer = [Row("The same without a cleaner", [Cell(format_number(alone, 2))] * len(cleaners))]
    return Table([f"At {curve.labels[curve.order[-1]]} {curve.unit}", *cleaners], rows, footer)
