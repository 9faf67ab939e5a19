"""The commands `run` and `demo`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import eegtwin
from eegtwin.commands.console import format_score, print_table, print_trial_counts, progress_display
from eegtwin.commands.options import (
    Data,
    Figures,
    Jobs,
    Out,
    Overwrite,
    Pipelines,
    Scheduler,
    Split,
    Timeout,
    listed_names,
    saved,
)

if TYPE_CHECKING:
    import xarray as xr


def run(
    data: Data,
    out: Out,
    pipelines: Pipelines = None,
    jobs: Jobs = -1,
    split: Split = "predefined",
    train_on: Annotated[
        str | None,
        Option(metavar="DATA", help="Learn from a preset's virtual people, or other data."),
    ] = None,
    own_trials: Annotated[
        str | None,
        Option(metavar="N,N", help="With --train-on, add so many of each person's trials."),
    ] = None,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    figures: Figures = None,
    overwrite: Overwrite = False,
) -> None:
    """Train and score pipelines on synthetic or real recordings."""
    with saved(figures), progress_display() as progress:
        results = eegtwin.run(
            data,
            out,
            pipelines=listed_names(pipelines),
            jobs=jobs,
            split=split,
            train_on=train_on,
            own_trials=[int(n) if n.isdigit() else n for n in listed_names(own_trials) or ()],  # type: ignore[misc]
            scheduler=scheduler,
            timeout=timeout,
            overwrite=overwrite,
            progress=progress,
        )
    _print_scores(results)
    if "by_window" in results:
        _print_windows(results)
    if "learning_curve" in results:
        _print_curves(results)
    print(f"\nReport: {out / 'report.html'}")


def demo(out: Out = Path("eegtwin-demo"), jobs: Jobs = -1, overwrite: Overwrite = False) -> None:
    """Generate, score and stress a small data set, with reports."""
    with progress_display() as progress:
        results = eegtwin.demo(out, jobs=jobs, overwrite=overwrite, progress=progress)
    _print_scores(results)
    print(f"\nData: {out / 'data'}\nReport: {out / 'results' / 'report.html'}")
    print(f"Sweep: {out / 'sweep' / 'report.html'}")


def _print_scores(results: xr.Dataset) -> None:
    """The headline metric, with a row for each subject and a column for each pipeline."""
    print_trial_counts(results.attrs["trial_counts"])
    metric = results.attrs["metric"]
    scores = results["score"].sel(metric=metric).transpose("subject", "pipeline").to_pandas()
    rows = [*scores.iterrows(), ("mean", scores.mean())]
    cells = [[str(name), *map(format_score, row)] for name, row in rows]
    limits = results["interval"].sel(metric=metric).transpose("pipeline", "bound").to_numpy()
    if has_interval := bool(results["interval"].notnull().any()):
        cells.append(["95 %", *(" to ".join(map(format_score, each)) for each in limits)])
    print_table([[metric, *scores.columns], *cells])
    if not has_interval and scores.notna().any(axis=None):
        print("The subjects are too few for an interval.")
    if len(names := results["pipeline"][results["uses_unlabelled_test"]].to_numpy()):
        print(f"Uses the test signal, though none of its labels: {', '.join(names)}")


def _print_curves(results: xr.Dataset) -> None:
    means = results["learning_curve"].mean("subject").transpose("pipeline", "training", ...)
    rows = [["accuracy with own trials", "", *map(str, results["own_trials"].to_numpy())]]
    for name in means["pipeline"].to_numpy():
        curves = means.sel(pipeline=name).to_pandas().iterrows()
        rows += [[name, str(training), *map(format_score, row)] for training, row in curves]
    print()
    print_table(rows)


def _print_windows(results: xr.Dataset) -> None:
    means = results["by_window"].mean("subject").transpose("pipeline", "window_length", "measure")
    lengths = [f"{length:g} s" for length in means["window_length"].to_numpy()]
    rows = [
        [str(name), *(f"{format_score(right)} ({rate:.0f})" for right, rate in own)]
        for name, own in zip(means["pipeline"].to_numpy(), means.to_numpy(), strict=True)
    ]
    print()
    print_table([["accuracy (bits a minute)", *lengths], *rows])
