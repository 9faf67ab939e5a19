"""The command `stress`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import eegtwin
from eegtwin.commands.console import format_score, print_table, print_trial_counts, progress_display
from eegtwin.commands.options import (
    Changes,
    Figures,
    Jobs,
    Load,
    Out,
    Overwrite,
    Pipelines,
    Scheduler,
    Seed,
    Split,
    Timeout,
    listed_names,
    loaded,
    parsed_changes,
    saved,
)

if TYPE_CHECKING:
    import xarray as xr

    from eegtwin.evaluate.curves import Curve


def stress(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="A preset's name, a file, or a study file.")
    ],
    out: Out,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=V1,V2",
            help="A key and its levels. Several make a grid, and none the standard battery.",
        ),
    ] = None,
    pipelines: Pipelines = None,
    cleaners: Annotated[
        str | None, Option(metavar="A,B", help="Also score these; see 'list cleaners'.")
    ] = None,
    subjects: Annotated[
        int | None, Option(metavar="N", help="How many subjects; 3 for the battery.")
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    load: Load = None,
    jobs: Jobs = -1,
    split: Split = "predefined",
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    figures: Figures = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the levels at which pipelines break. Run it again to resume."""
    from eegtwin.evaluate.workflows.stress.design import parse_vary

    with loaded(load), saved(figures), progress_display() as progress:
        results = eegtwin.stress(
            scenario,
            out,
            vary=parse_vary(vary or []),
            pipelines=listed_names(pipelines),
            cleaners=listed_names(cleaners),
            subjects=subjects,
            set=parsed_changes(changes),
            seed=seed,
            jobs=jobs,
            split=split,
            scheduler=scheduler,
            timeout=timeout,
            overwrite=overwrite,
            progress=progress,
        )
    print_trial_counts(results.attrs["trial_counts"])
    _print_curves(results)
    _print_cleaners(results)
    _print_plans(results)
    print(f"Reused {results.attrs['cells_reused']} of {results.attrs['cells']} cells.")
    print(f"Report: {out / 'report.html'}")


def _print_curves(results: xr.Dataset) -> None:
    """The mean scores at each level and the breaking points. Of the battery, only the latter."""
    from eegtwin.evaluate.curves import is_battery, main_curves

    curves = main_curves(results)
    names = curves[0].pipelines
    if is_battery(results):
        rows = [
            [f"{curve.title} ({curve.unit})", *(_verdict(curve, name) for name in names)]
            for curve in curves
        ]
        print_table([["breaking point", *names], *rows])
        print()
        return
    for curve in curves:
        references = results["reference"].to_numpy().tolist()
        lines = [(name, curve.scores(name), _verdict(curve, name)) for name in names]
        lines += [(f"({name})", curve.reference(name), "") for name in references]
        rows = [
            [name, *(f"{mean:.3f}" for mean in scores.mean(axis=1)), verdict]
            for name, scores, verdict in lines
        ]
        if curve.others:
            print(f"{curve.key}, as the {curve.others}:")
        print_table([[f"{results.attrs['metric']} at {curve.key}", *curve.labels, "breaks"], *rows])
        print()


def _print_cleaners(results: xr.Dataset) -> None:
    from eegtwin.evaluate.curves import cleaning_table, main_curves

    for curve in main_curves(results) if "cleaning" in results else ():
        measures, cleaners = cleaning_table(curve)
        columns = zip(measures, *cleaners.values(), strict=True)
        rows = [[name, *map(format_score, values)] for name, *values in columns]
        alone = curve.reference("baseline")[curve.order[-1]].mean()
        print_table([[f"at {curve.key} = {curve.labels[curve.order[-1]]}", *cleaners], *rows])
        print(f"Without a cleaner, the last is {alone:.3f}.\n")


def _verdict(curve: Curve, pipeline: str) -> str:
    point = curve.breaking_point(pipeline)
    return f"{point.text} ({point.limits})" if point.limits else point.text


def _print_plans(results: xr.Dataset) -> None:
    """How many trials are needed, and which electrodes to keep, where those were swept."""
    from eegtwin.evaluate import planning

    needed: dict[str, list[str]] = {}
    for row in (rows := planning.trials_needed(results)):
        needed.setdefault(row["pipeline"], []).append(
            planning.trials_in_words(row["trials"], results)
        )
    if needed:
        titles = dict.fromkeys(f"{row['accuracy']:.0%}" for row in rows)
        print_table(
            [["trials needed for", *titles], *([name, *own] for name, own in needed.items())]
        )
        print()
    if kept := [r for r in planning.channels_to_keep(results) if r["subject"] == planning.EVERYONE]:
        print_table(
            [["channels", "chosen most often"], *([str(r["count"]), r["channels"]] for r in kept)]
        )
        print()
