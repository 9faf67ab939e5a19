"""Score pipelines on real recordings and on synthetic ones, and write how well the two agree."""

import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.executor import Progress, map_jobs
from eegtwin.core.output import output_folder
from eegtwin.evaluate.counts import first_subjects, whole_number
from eegtwin.evaluate.methods import Methods, resolve_pipelines
from eegtwin.evaluate.pipelines.catalogue import COMPARED_PIPELINES, reference_pipelines
from eegtwin.evaluate.training_data import as_twin_task
from eegtwin.evaluate.workflows.compare.cases import list_cases
from eegtwin.evaluate.workflows.compare.outcome import Outcome, Plan, work_on
from eegtwin.evaluate.workflows.compare.physionet import PHYSIONET, open_physionet
from eegtwin.evaluate.workflows.compare.scoring import Pipelines
from eegtwin.evaluate.workflows.compare.summary import Comparison, summarise
from eegtwin.evaluate.workflows.compare.synthetic import TWIN_TESTS, with_tests_for
from eegtwin.evaluate.workflows.target_score import solve_target
from eegtwin.formats.reading import open_dataset
from eegtwin.formats.results import write_results
from eegtwin.scenarios.loading import ScenarioLike, load_scenario
from eegtwin.scenarios.schema import Scenario


def compare(
    data: str | Path,
    out: Path | None = None,
    *,
    pipelines: Methods = None,
    against: ScenarioLike | None = None,
    changes: Mapping[str, Any] | None = None,
    subjects: int | None = None,
    data_dir: Path | None = None,
    tests: int | None = None,
    with_rival: bool = True,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """``out`` gets scores.csv, results.nc, summary.json, report.html and each split's twin."""
    named = None if pipelines is None else resolve_pipelines(pipelines)
    changes = changes or {}
    scenario = None if against is None else load_scenario(against, changes)
    seed = whole_number("seed", changes.get("seed", 0), 0) if scenario is None else scenario.seed
    tests = TWIN_TESTS if tests is None else whole_number("tests", tests, 1)
    subjects = None if subjects is None else whole_number("subjects", subjects, 1)

    place: AbstractContextManager[str | Path] = (
        TemporaryDirectory() if out is None else output_folder(out, overwrite)
    )
    with place as name:
        folder = Path(name)
        dataset = _open(data, subjects, data_dir, progress)
        chosen = named or resolve_pipelines(_default_pipelines(dataset))
        cases = list_cases(dataset)
        if scenario is not None:
            scenario = _as_stand_in(scenario, dataset, jobs, progress)
        twins = folder / "twins"
        plan = Plan(chosen, twins, scenario, changes, seed, tests, with_rival)
        work = partial(work_on, plan=plan)
        outcomes = map_jobs(work, cases, jobs=jobs, progress=progress, what="Comparing splits")
        comparison = summarise(
            outcomes, list(chosen), dataset.task, against=_name_of(against), seed=seed
        )
        for message in comparison.summary["warnings"]:
            warnings.warn(message, InputWarning, stacklevel=2)
        if out is not None:
            _write(folder, dataset, comparison, chosen, outcomes)
    return comparison


def _default_pipelines(dataset: Dataset) -> tuple[str, ...]:
    is_imagery = dataset.paradigm == "motor-imagery"
    return COMPARED_PIPELINES if is_imagery else reference_pipelines(dataset.paradigm)


def _open(
    data: str | Path, subjects: int | None, data_dir: Path | None, progress: Progress | None
) -> Dataset:
    if isinstance(data, str) and data.lower() == PHYSIONET:
        return open_physionet(subjects, data_dir, progress=progress)
    if data_dir is not None:
        raise InputError(f"--data-dir says where '{PHYSIONET}' is kept: leave it out for {data}")
    return first_subjects(as_twin_task(open_dataset(data)), subjects)


def _as_stand_in(
    scenario: Scenario, dataset: Dataset, jobs: int, progress: Progress | None
) -> Scenario:
    """With as many subjects as the real data, and the same task."""
    if scenario.task in ("speller", "traces"):
        raise InputError(
            f"the scenario poses the task '{scenario.task}': compare against one of cued trials"
        )
    scenario = load_scenario(scenario, {"subjects": len(dataset.subjects)})
    if scenario.target_score is not None:
        scenario = solve_target(scenario, jobs=jobs, progress=progress)
    return with_tests_for(dataset.task, scenario)


def _name_of(scenario: ScenarioLike | None) -> str | None:
    if isinstance(scenario, Scenario):
        return scenario.description or "a scenario"
    return None if scenario is None else Path(scenario).name


def _write(
    folder: Path,
    dataset: Dataset,
    comparison: Comparison,
    pipelines: Pipelines,
    outcomes: Sequence[Outcome],
) -> None:
    from eegtwin.evaluate.report.compare import write_compare_report  # Matplotlib is slow.

    write_results(folder, comparison.results)
    text = json.dumps(comparison.summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_bytes(f"{text}\n".encode())
    write_compare_report(
        folder / "report.html", dataset, comparison, pipelines, outcomes[0].responses
    )
