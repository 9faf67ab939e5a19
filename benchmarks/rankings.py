"""Prints tables of docs/validation.md: how well rankings carry over from twins to real recordings.

EEGTWIN_DATA names the folder with graz-2b.toml and physionet.toml. The figures are those of
``eegtwin compare``, beside the same for stationary twins by the paper's recipe.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from measure import machine

from eegtwin.commands.console import progress_display, show_warnings_briefly
from eegtwin.core.executor import Executor
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.splitters import SPLITTERS
from eegtwin.evaluate.workflows.compare.compare import jobs_of
from eegtwin.evaluate.workflows.compare.outcome import TWIN_TESTS, Job, Outcome, Plan, work_on
from eegtwin.evaluate.workflows.compare.summary import summarise
from eegtwin.formats.reading import open_dataset
from eegtwin.scenarios.loading import parse_change
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.twins.fitting import stationary

STUDIES = ("graz-2b", "physionet")
PARTS = ("baseline", "rival")
COLUMNS = {
    "spearman": "Rank correlation",
    "ceiling": "Ceiling",
    "share": "Share of it",
    "pearson": "Score correlation",
    "bias": "Bias (points)",
    "half": "Rank correlation, better half",
    "pairs": "Differing pairs in order",
    "auc": "Detector AUC",
}


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--study", action="append", help=f"{' or '.join(STUDIES)}, or a study file; repeatable")
    add("--skip", action="append", choices=PARTS, default=[], help="repeatable")
    add("--subjects", type=int, help="only the first so many")
    add(
        "--pipelines",
        type=lambda text: text.split(","),
        default=PARADIGMS["motor-imagery"].compared,
    )
    add("--keep", type=Path, help="a folder for the twins and each row's summary")
    add("--set", action="append", type=parse_change, default=[], metavar="KEY=VALUE")
    add("--tests", type=int, default=TWIN_TESTS, help="test recordings for each twin")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=-1)
    return parser.parse_args()


@dataclass(frozen=True)
class Stationary(Plan):
    def twin(self, fitted: Scenario, subject: str, number: int) -> Scenario:
        return super().twin(stationary(fitted), subject, number)


def both_models(plan: Plan, with_baseline: bool, job: Job) -> dict[str, Outcome]:
    outcomes = {"twin": work_on(plan, job)}
    if with_baseline:
        plain = work_on(Stationary(**vars(plan) | {"with_rival": False}), job)
        outcomes["stationary twin"] = replace(plain, rival=outcomes["twin"].rival)
    return outcomes


def study_rows(study: str, keep: Path, options: argparse.Namespace) -> Iterator[str]:
    path = Path(os.environ["EEGTWIN_DATA"], f"{study}.toml") if study in STUDIES else Path(study)
    dataset, folder = open_dataset(path, subjects=options.subjects), keep.resolve() / path.stem
    terms = dict(options.set), options.seed, options.tests, "rival" not in options.skip
    plan = Plan(dataset.only(()), resolve_pipelines(options.pipelines), folder / "twins", *terms)
    with progress_display() as progress:
        work = partial(both_models, plan, "baseline" not in options.skip)
        jobs = jobs_of(SPLITTERS["predefined"].by_subject(dataset))
        outcomes = Executor(options.jobs, progress=progress).map(work, jobs, path.stem)
    about = {"against": None, "seed": options.seed, "split": "predefined"}
    for model in outcomes[0]:
        own = [each[model] for each in outcomes]
        comparison = summarise(own, options.pipelines, dataset.task, True, about)
        summary, stem = comparison.summary, folder / model.replace(" ", "-")
        stem.with_suffix(".json").write_text(json.dumps(summary, indent=2) + "\n")
        comparison.results.to_netcdf(stem.with_suffix(".nc"), engine="h5netcdf")
        for warning in summary["warnings"]:
            print(f"warning: {path.stem}, {model}: {warning}", file=sys.stderr)
        yield _row(path.stem, model, summary, summary)
    if summary["rival"]:
        yield _row(path.stem, "cross-validation", summary["rival"], summary)


def _row(study: str, name: str, forecast: dict[str, Any], summary: dict[str, Any]) -> str:
    def number(value: float | None, form: str = "z.2f") -> str:
        return "–" if value is None else format(value, form)

    def with_interval(key: str, factor: float = 1, form: str = "z.2f") -> str:
        if forecast[key] is None or forecast["intervals"][key] is None:
            return "–"
        values = forecast[key], *forecast["intervals"][key]
        return "{} ({} to {})".format(*(number(factor * value, form) for value in values))

    rank, ceiling = forecast["spearman"], summary["ceiling"]
    cells = {
        "spearman": with_interval("spearman"),
        "ceiling": number(ceiling),
        "share": number(rank / ceiling if rank is not None and ceiling else None, ".0%"),
        "pearson": with_interval("pearson"),
        "bias": with_interval("bias", 100, "+z.1f"),
        "half": number((forecast["better_half"] or {}).get("spearman")),
        "pairs": f"{forecast['pairs_in_order']} of {len(summary['differing_pairs'])}",
        "auc": number((forecast.get("realism") or {}).get("detector_auc")),
    }
    return f"| {study} | {name} | {' | '.join(cells[key] for key in COLUMNS)} |"


if __name__ == "__main__":
    options = read_options()
    show_warnings_briefly()
    with TemporaryDirectory() as name:
        keep, studies = options.keep or Path(name), options.study or STUDIES
        rows = [row for study in studies for row in study_rows(study, keep, options)]
        print(f"{machine()}; {len(options.pipelines)} pipelines\n")
        print(f"| Study | Forecast | {' | '.join(COLUMNS.values())} |")
        print("|---" * (len(COLUMNS) + 2) + "|", *rows, sep="\n", flush=True)
