"""Prints the table of docs/twins.md: how well rankings carry over from twins to real recordings.

EEGTWIN_DATA names the folder with graz-2b.toml and physionet.toml. The figures are those of
``eegtwin compare``, beside the same for stationary twins by the paper's recipe.
"""

import argparse
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import joblib
from measure import EEGTWIN, machine, measure

import eegtwin
from eegtwin.commands.console import progress_display, show_warnings_briefly
from eegtwin.core.executor import map_jobs
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.pipelines.catalogue import COMPARED_PIPELINES
from eegtwin.evaluate.realism import tabulate_realism
from eegtwin.evaluate.workflows.compare.cases import Case, list_cases
from eegtwin.evaluate.workflows.compare.outcome import Outcome, fit_twin, score_rival, twin_path
from eegtwin.evaluate.workflows.compare.per_trial import Scored, score_real
from eegtwin.evaluate.workflows.compare.summary import summarise
from eegtwin.evaluate.workflows.compare.synthetic import (
    TWIN_TESTS,
    prepare_twin,
    score_synthetic,
    training_recordings,
)
from eegtwin.formats.reading import open_dataset
from eegtwin.scenarios.loading import load_scenario, parse_change
from eegtwin.scenarios.twins.fitting import stationary

STUDIES = ("graz-2b", "physionet")
PARTS = ("baseline", "rival", "realism", "cost")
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
    add("--pipelines", type=lambda text: text.split(","), default=COMPARED_PIPELINES)
    add("--keep", type=Path, help="a folder for real scores, twins and each row's summary")
    add("--reuse-twins", action="store_true", help="take the kept twins instead of fitting")
    add("--set", action="append", type=parse_change, default=[], metavar="KEY=VALUE")
    add("--tests", type=int, default=TWIN_TESTS, help="test recordings for each twin")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=-1)
    return parser.parse_args()


def work_on(case: Case, folder: Path, options: argparse.Namespace) -> dict[str, Outcome]:
    """An outcome for each model of twin. They share the real scores."""
    pipelines = resolve_pipelines(options.pipelines)
    task, window = case.dataset.task, case.dataset.window
    kept = partial(
        _kept,
        folder / "scores",
        (case, {name: each.fingerprint for name, each in pipelines.items()}),
    )
    with blaming(case.subject):
        real = case.read()
        outcome = Outcome(
            case.subject.name, kept("real", partial(score_real, real, task, window, pipelines))
        )
        if "rival" not in options.skip:
            rival = kept("rival", partial(score_rival, case, real, pipelines))
            outcome = replace(outcome, rival=rival)
        path = twin_path(case, folder / "twins")
        is_reused = options.reuse_twins and path.is_file()
        twin = load_scenario(path) if is_reused else fit_twin(case, real, path.parent)
        models = {"twin": load_scenario(twin, dict(options.set))}
        if "baseline" not in options.skip:
            models["stationary twin"] = stationary(twin)

        outcomes = {}
        for name, model in models.items():
            scenario = prepare_twin(model, case, options.seed, tests=options.tests)
            train = training_recordings(scenario)
            is_judged = "realism" not in options.skip
            outcomes[name] = replace(
                outcome,
                twin=score_synthetic(scenario, train, task, pipelines),
                realism=tabulate_realism(real.train, train, options.seed) if is_judged else None,
            )
    return outcomes


def _kept(folder: Path, key: object, kind: str, score: Callable[[], Scored | None]) -> Any:
    code = hashlib.sha256(repr(key).encode())
    path = folder / f"{kind}-{code.hexdigest()[:20]}.joblib"
    if not path.is_file():
        folder.mkdir(parents=True, exist_ok=True)
        joblib.dump(score(), path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)
    return joblib.load(path)


def study_rows(study: str, keep: Path, options: argparse.Namespace) -> Iterator[str]:
    path = Path(os.environ["EEGTWIN_DATA"], f"{study}.toml") if study in STUDIES else Path(study)
    dataset = open_dataset(path.resolve())
    cases = [case for case in list_cases(dataset) if case.index < (options.subjects or sys.maxsize)]
    folder = keep.resolve() / path.stem
    with progress_display() as progress:
        work = partial(work_on, folder=folder, options=options)
        outcomes = map_jobs(work, cases, jobs=options.jobs, progress=progress, what=path.stem)
    for model in outcomes[0]:
        own = [each[model] for each in outcomes]
        comparison = summarise(own, options.pipelines, dataset.task, seed=options.seed)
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


def fitting_cost(folder: Path) -> str:
    """The whole command, with its report, on generated data at PhysioNet's rate."""
    changes = {"sensors.montage": "biosemi64", "sfreq": 160, "duration": 600}
    eegtwin.generate("continuous", folder / "data", set=changes)
    cost = measure((*EEGTWIN, "fit", folder / "data", "--out", "twins", "--jobs", 1))
    return f"| `eegtwin fit`, 64 channels and 10 minutes at 160 Hz | {cost} |"


if __name__ == "__main__":
    options = read_options()
    show_warnings_briefly()
    with TemporaryDirectory() as name:
        keep, studies = options.keep or Path(name), options.study or STUDIES
        rows = [row for study in studies for row in study_rows(study, keep, options)]
        print(f"{machine()}; {len(options.pipelines)} pipelines\n")
        print(f"| Study | Forecast | {' | '.join(COLUMNS.values())} |")
        print("|---" * (len(COLUMNS) + 2) + "|", *rows, sep="\n", flush=True)
        if "cost" not in options.skip:
            print(f"\n| Work | Time | Peak memory |\n|---|---|---|\n{fitting_cost(Path(name))}")
