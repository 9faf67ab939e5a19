"""The command `stress`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import eegtwin
from eegtwin.commands.console import print_table, progress_display
from eegtwin.commands.options import (
    Changes,
    Jobs,
    Load,
    Out,
    Overwrite,
    Pipelines,
    Seed,
    listed_names,
    loaded,
    parsed_changes,
)

if TYPE_CHECKING:
    import xarray as xr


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
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the levels at which pipelines break. Run it again to resume."""
    from eegtwin.evaluate.workflows.stress.design import parse_vary

    with loaded(load), progress_display() as progress:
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
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    _print_curves(results)
    print(f"Report: {out / 'report.html'}")


def _print_curves(results: xr.Dataset) -> None:
    """The mean scores at each level and the breaking points. Of the battery, only the latter."""
    from eegtwin.evaluate.curves import is_battery, main_curves

    curves = main_curves(results)
    names = curves[0].pipelines
    if is_battery(results):
        rows = [
            [f"{curve.title} ({curve.unit})", *(curve.breaking_point(name).text for name in names)]
            for curve in curves
        ]
        print_table([["breaking point", *names], *rows])
        print()
        return
    for curve in curves:
        references = results["reference"].to_numpy().tolist()
        lines = [(name, curve.scores(name), curve.breaking_point(name).text) for name in names]
        lines += [(f"({name})", curve.reference(name), "") for name in references]
        rows = [
            [name, *(f"{mean:.3f}" for mean in scores.mean(axis=1)), verdict]
            for name, scores, verdict in lines
        ]
        if curve.others:
            print(f"{curve.key}, as the {curve.others}:")
        print_table([[f"{results.attrs['metric']} at {curve.key}", *curve.labels, "breaks"], *rows])
        print()
