"""Score pipelines on real recordings and on synthetic ones, and write how well the two agree."""

import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from eegtwin.core.dataset import Dataset, Window
from eegtwin.core.errors import InputError, InputWarning, blaming, whole_number
from eegtwin.core.executor import Executor
from eegtwin.core.file_names import file_stems
from eegtwin.core.output import output_folder
from eegtwin.evaluate.accounting import trial_counts
from eegtwin.evaluate.cache import TRIALS
from eegtwin.evaluate.fold_data import read_sources
from eegtwin.evaluate.methods import Methods, describe_pipelines, needs_isolation, resolve_pipelines
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.splitters import Fold, Splitter, find_splitter
from eegtwin.evaluate.workflows.compare.outcome import TWIN_TESTS, Job, Plan, Synthetic, work_on
from eegtwin.evaluate.workflows.compare.summary import Comparison, summarise
from eegtwin.evaluate.workflows.data import Classes, DataLike, as_scenario, open_data, solved
from eegtwin.evaluate.workflows.twinning import (
    chosen_prior,
    fit_twin,
    for_twins,
    stimulus_by_stimulus,
)
from eegtwin.formats.blind import require_truth
from eegtwin.formats.physionet import PHYSIONET, open_physionet
from eegtwin.formats.results import write_results
from eegtwin.scenarios.dataset import as_dataset, with_a_test
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario

_StandIns = Sequence[Sequence[Synthetic]]
"""For each real subject, the synthetic folds that take the place of their twins."""


def compare(
    data: DataLike,
    out: Path | None,
    executor: Executor,
    *,
    pipelines: Methods = None,
    against: DataLike = None,
    changes: Mapping[str, Any],
    subjects: int | None = None,
    data_dir: Path | None = None,
    tests: int | None = None,
    with_rival: bool = True,
    prior: bool | str | Path = True,
    split: str,
    classes: Classes = None,
    window: Window | None = None,
    overwrite: bool = False,
) -> Comparison:
    """``out`` gets scores.csv, results.nc, summary.json, report.html and each fold's twin."""
    named, splitter = (
        None if pipelines is None else resolve_pipelines(pipelines),
        find_splitter(split),
    )
    scenario = None if against is None else as_scenario(against, changes)
    seed = whole_number("seed", changes.get("seed", 0), 0) if scenario is None else scenario.seed
    tests = TWIN_TESTS if tests is None else whole_number("tests", tests, 1)
    subjects = None if subjects is None else whole_number("subjects", subjects, 1)

    place: AbstractContextManager[str | Path] = (
        TemporaryDirectory() if out is None else output_folder(out, overwrite)
    )
    with place as name:
        if isinstance(data, str) and data.lower() == PHYSIONET:
            dataset = open_physionet(subjects, data_dir, progress=executor.progress)
        elif data_dir is not None:
            raise InputError(f"--data-dir says where '{PHYSIONET}' is kept: leave it out here")
        else:
            dataset = open_data(data, executor, subjects=subjects, classes=classes, window=window)
        require_truth(dataset.path)
        dataset = splitter.posed(
            for_twins(stimulus_by_stimulus(dataset), is_fitted=scenario is None)
        )
        chosen = named or resolve_pipelines(PARADIGMS[dataset.paradigm].compared)
        folds, folder = splitter.by_subject(dataset), Path(name)
        is_across = folds[0][0].is_across_people
        twins = folder / "twins" if scenario is None and (out or is_across) else None
        if twins:
            executor.require_shared(folder)
        plan = Plan(
            dataset.only(()), chosen, twins, changes, seed, tests, with_rival, chosen_prior(prior)
        )
        stand_ins: _StandIns | None = None
        if scenario is not None:
            stand_ins = _scenario_folds(scenario, dataset, splitter, executor)
        elif is_across:
            stand_ins = _others_twins(plan, dataset, executor)
        work, jobs = partial(work_on, plan), jobs_of(folds, stand_ins)
        outcomes = executor.map(work, jobs, "Comparing splits", isolated=needs_isolation(chosen))
        TRIALS.clear()
        terms = {"against": _name_of(against), "seed": seed, "split": split}
        terms["trial_counts"] = trial_counts(dataset, executor)
        comparison = summarise(outcomes, list(chosen), dataset.task, stand_ins is None, terms)
        comparison.results.coords.update(describe_pipelines(chosen))
        for message in comparison.summary["warnings"]:
            warnings.warn(message, InputWarning, stacklevel=2)
        if out is not None:
            from eegtwin.evaluate.report.compare import write_compare_report  # Matplotlib is slow.

            results, summary = comparison.results, comparison.summary
            write_results(folder, results)
            text = json.dumps(summary, indent=2, allow_nan=False)
            (folder / "summary.json").write_bytes(f"{text}\n".encode())
            shown = dataset, results, summary, chosen, outcomes[0].responses
            write_compare_report(folder / "report.html", *shown)
    return comparison


def jobs_of(folds: Sequence[Sequence[Fold]], stand_ins: _StandIns | None = None) -> list[Job]:
    """A subject's stand-ins go with their first fold."""
    jobs: list[Job] = []
    stems = file_stems([own[0].subject for own in folds])
    for index, (own, stem) in enumerate(zip(folds, stems, strict=True)):
        number = 0
        for fold in own:
            instead = None if stand_ins is None else () if number else stand_ins[index]
            jobs.append(Job(fold, number, stem, instead, is_first=not jobs))
            number += max(fold.n_blocks, 1)
    return jobs


def _scenario_folds(
    scenario: Scenario, dataset: Dataset, splitter: Splitter, executor: Executor
) -> _StandIns:
    """With as many subjects as the real data, and the same task and split."""
    by_stimulus = PARADIGMS[scenario.paradigm].twin.cued
    if not (scenario.traits.has_classes or by_stimulus):
        raise InputError(
            f"the scenario poses the task '{scenario.task}': compare against one of cued trials"
        )
    scenario = solved(load_scenario(scenario, {"subjects": len(dataset.subjects)}), executor)
    synthetic = stimulus_by_stimulus(as_dataset(with_a_test(scenario, dataset.traits.is_cued)))
    if dataset.traits.is_classification:
        synthetic = replace(synthetic, task=dataset.task)  # Both sides get the same score.
    task = synthetic.only(())
    return [[(task, fold) for fold in own] for own in splitter.by_subject(synthetic)]


def _others_twins(plan: Plan, dataset: Dataset, executor: Executor) -> _StandIns:
    """All of a left-out person's recordings are test data, so no twin of theirs may forecast them.

    The next person's twin is tested in their place, and the remaining twins are learnt from.
    """
    names = dataset.subjects
    if len(names) < 3:
        raise InputError("twins across people need three subjects: add some, or use --against")
    twins = executor.map(partial(_own_twin, plan, dataset), names, "Fitting")
    stand_ins = []
    for index in range(len(names)):
        tested, *learnt = twins[index + 1 :] + twins[:index]
        train = [source for twin in learnt for source in twin.sources if source.role == "train"]
        name = tested.subjects[0]
        stand_ins.append([(tested.only(()), Fold(name, tuple(train), tested.of(name, "test")))])
    return stand_ins


def _own_twin(plan: Plan, dataset: Dataset, subject: str) -> Dataset:
    """Fitted to all that the real folds of other people learn from this one."""
    assert plan.twins is not None
    stem = file_stems(dataset.subjects)[dataset.subjects.index(subject)]
    with blaming(f"subject {subject}"):
        learnt = dataset.of(subject) if dataset.traits.has_trials else dataset.of(subject, "train")
        train = read_sources(learnt, dataset)
        fitted = fit_twin(plan.twins / f"{stem}.nc", train, dataset, subject, plan.prior)
    twin = as_dataset(plan.twin(fitted, subject, 0))
    return replace(twin, sources=tuple(replace(each, subject=subject) for each in twin.sources))


def _name_of(scenario: DataLike) -> str | None:
    if scenario is None or isinstance(scenario, str | Path):
        return None if scenario is None else Path(scenario).name
    return as_scenario(scenario).description or "a scenario"
