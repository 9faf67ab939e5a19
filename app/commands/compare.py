"""The command `compare`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import eegtwin
from eegtwin.commands.console import format_score, print_table, print_trial_counts, progress_display
from eegtwin.commands.options import (
    Changes,
    Figures,
    Jobs,
    NoPrior,
    Out,
    Overwrite,
    Pipelines,
    Prior,
    Scheduler,
    Seed,
    Split,
    Timeout,
    listed_names,
    parsed_changes,
    saved,
)

_AGREEMENT = {"spearman": "rank correlation", "pearson": "score correlation", "bias": "bias"}


def compare(
    data: Annotated[
        str, Argument(metavar="DATA", help="A study file, a data set, moabb:NAME, or physionet.")
    ],
    out: Out,
    pipelines: Pipelines = None,
    against: Annotated[
        str | None, Option(metavar="SCENARIO", help="Use this scenario in place of twins.")
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    subjects: Annotated[
        int | None, Option(metavar="N", help="The first N subjects; 12 for physionet.")
    ] = None,
    data_dir: Annotated[
        Path | None, Option(metavar="DIR", help="Where physionet is, or is downloaded to.")
    ] = None,
    tests: Annotated[
        int | None, Option(metavar="N", help="Test recordings for each twin; 4 by default.")
    ] = None,
    no_rival: Annotated[
        bool, Option("--no-rival", help="Skip the forecast by cross-validation, which is slow.")
    ] = False,
    prior: Prior = "physionet",
    no_prior: NoPrior = False,
    jobs: Jobs = -1,
    split: Split = "predefined",
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    figures: Figures = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure whether pipelines rank alike on real and synthetic data."""
    with saved(figures), progress_display() as progress:
        comparison = eegtwin.compare(
            data,
            out,
            pipelines=listed_names(pipelines),
            against=against,
            set=parsed_changes(changes),
            seed=seed,
            subjects=subjects,
            data_dir=data_dir,
            tests=tests,
            rival=not no_rival,
            prior=False if no_prior else prior,
            jobs=jobs,
            split=split,
            scheduler=scheduler,
            timeout=timeout,
            overwrite=overwrite,
            progress=progress,
        )
    print_trial_counts(comparison.summary["trial_counts"])
    _print_comparison(comparison.summary)
    print(f"\nReport: {out / 'report.html'}")


def _print_comparison(summary: Mapping[str, Any]) -> None:
    """Each pipeline's mean scores, the best on real data first, and how well they agree."""
    from eegtwin.evaluate.metrics import lower_is_better

    forecasts, sides = {summary["against"] or "twin": summary}, ["real", "twin"]
    if summary["rival"]:
        forecasts["cross-validation"] = summary["rival"]
        sides.append("rival")
    scores = sorted(
        summary["pipelines"].items(),
        key=lambda item: item[1]["real"],
        reverse=not lower_is_better(summary["metric"]),
    )
    rows = [[name, *(format_score(own[side]) for side in sides)] for name, own in scores]
    print_table([[summary["metric"], "real", *forecasts], *rows])
    print()
    rows = [
        [title, *(_with_interval(forecast, key) for forecast in forecasts.values())]
        for key, title in _AGREEMENT.items()
    ]
    print_table([["agreement (95 % interval)", *forecasts], *rows])
    if summary["too_few_subjects"]:
        print(f"{summary['too_few_subjects']}.")
    ceiling = format_score(summary["ceiling"])
    print(f"\nCeiling of the rank correlation: {ceiling} (expected of a faultless forecast)")
    if realism := summary["realism"]:
        auc = format_score(realism["detector_auc"])
        print(f"Detector's AUC, real against synthetic: {auc} (0.5 if they cannot be told apart)")


def _with_interval(forecast: Mapping[str, Any], key: str) -> str:
    if forecast[key] is None or forecast["intervals"][key] is None:
        return format_score(forecast[key])
    return "{} ({} to {})".format(*map(format_score, (forecast[key], *forecast["intervals"][key])))
