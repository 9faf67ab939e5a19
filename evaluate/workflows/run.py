"""Score pipelines on a data set, real or generated, and write the results."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning, blaming
from eegtwin.core.executor import Executor
from eegtwin.core.file_names import file_stems
from eegtwin.core.output import output_folder
from eegtwin.evaluate.accounting import trial_counts
from eegtwin.evaluate.cache import TRIALS
from eegtwin.evaluate.methods import describe_pipelines, needs_isolation, resolve_pipelines
from eegtwin.evaluate.metrics import limits_of
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.runner import evaluate
from eegtwin.evaluate.splitters import Fold, find_splitter
from eegtwin.evaluate.stats import mean_interval
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.workflows.score.entries import entry_name
from eegtwin.evaluate.workflows.transfer import Transfer, forget_cohort, learning_curves, pose
from eegtwin.evaluate.workflows.window_lengths import by_window
from eegtwin.formats.results import FORMAT_VERSION, write_results


def run(
    dataset: Dataset,
    out: Path | None,
    pipelines: Mapping[str, Pipeline] | None,
    split: str,
    executor: Executor,
    overwrite: bool = False,
    transfer: Transfer | None = None,
) -> xr.Dataset:
    """Train and score each pipeline on each subject.

    ``score`` is (subject, pipeline, metric), NaN without test labels, and ``interval`` is (bound,
    pipeline, metric). Trials add ``n_trials`` and ``chance`` (subject). The continuous task adds
    ``output`` (subject, pipeline, time) and ``target`` (subject, time) at 10 Hz. The task "course"
    adds ``course`` (subject, pipeline, metric, time), whose maximum is the score, the mean and the
    95th percentile of that maximum with shuffled classes as ``chance_maximum`` and
    ``chance_limit``, and ``n_trials`` and ``cue``; so does the task "evidence". A speller adds
    ``by_repetitions`` (subject, pipeline, repetitions, metric). Traces add ``by_trace``, and
    ``output`` and ``target`` with the dimension "trace".
    SSVEP adds ``by_window`` (subject, pipeline, window_length, measure).
    With own trials in ``transfer``, `learning_curves` adds its variables.
    ``out`` gets scores.csv, results.nc, report.html and submissions/.
    """
    splitter = find_splitter(split)
    if transfer:
        dataset, splitter, split = pose(dataset, transfer, split)
    dataset = splitter.posed(dataset)
    chosen = pipelines or resolve_pipelines(["constant", *PARADIGMS[dataset.paradigm].pipelines])
    folds = splitter.by_subject(dataset)
    with nullcontext() if out is None else output_folder(out, overwrite) as folder:
        submissions = None if folder is None else folder / "submissions"
        if folder is not None:
            executor.require_shared(folder)
        work = partial(_score_subject, dataset.only(()), chosen, submissions, bool(transfer))
        parts = executor.map(work, folds, "Scoring", isolated=needs_isolation(chosen))
        results = xr.concat(parts, "subject", data_vars="all", join="outer")
        if transfer and transfer.own_trials:
            results = results.merge(learning_curves(dataset, folds, chosen, transfer, executor))
        TRIALS.clear()
        forget_cohort()
        limits = [limits_of(metric) for metric in results["metric"].to_numpy()]
        interval = mean_interval(results["score"].data).clip(*np.transpose(limits))
        results["interval"] = ("bound", "pipeline", "metric"), interval
        results = results.assign_coords(describe_pipelines(chosen)).assign_coords(
            bound=["low", "high"]
        )
        results.attrs = {
            "format_version": FORMAT_VERSION,
            "generator_version": version("eegtwin"),
            "task": dataset.task,
            "paradigm": dataset.paradigm,
            "metric": TASKS[dataset.task].metrics[0],
            "split": split,
            "split_in_words": splitter.in_words(folds),
            "trial_counts": trial_counts(dataset, executor),
            **({"trained_on": splitter.description} if transfer else {}),
        }
        if folder is not None:
            from eegtwin.evaluate.report.run import write_run_report  # Matplotlib is slow.

            write_results(folder, results)
            write_run_report(folder / "report.html", dataset, results, chosen, executor.local)
    return results


def _score_subject(
    dataset: Dataset,
    pipelines: Mapping[str, Pipeline],
    submissions: Path | None,
    reuse: bool,
    folds: Sequence[Fold],
) -> xr.Dataset:
    """The subject's share of the results. Answers go to ``submissions``/pipeline, if given."""
    subject, names = folds[0].subject, list(pipelines)
    metrics = list(TASKS[dataset.task].metrics_of(dataset))
    with blaming(f"subject {subject}"):
        result = evaluate(dataset, folds, pipelines, strict=True, reuse=reuse)
        lost = [f"pipeline {name} failed: {why}" for name, why in result.failures.items()]
        if not result.answers:
            raise InputError(lost[0])
        truth, scores = result.truth, np.full((len(names), len(metrics)), np.nan)
        if truth.is_known:
            scores = result.table(names, metrics)
        else:
            lost.append("the true labels are not there, so the outputs have no score")
    for remark in lost:
        warnings.warn(f"subject {subject}: {remark}", InputWarning, stacklevel=2)
    for name, stem in zip(names, file_stems(names), strict=True):
        if submissions and name in result.answers:
            (submissions / stem).mkdir(parents=True, exist_ok=True)
            truth.write(submissions / stem / entry_name(subject, dataset), result.answers[name])
    details = truth.details(list(result.answers.values()))
    details = details.assign_coords(pipeline=list(result.answers)).reindex(pipeline=names)
    if (
        (lengths := PARADIGMS[dataset.paradigm].window_lengths)
        and truth.is_known
        and dataset.traits.is_classification
    ):
        details["by_window"] = by_window(dataset, folds, pipelines, lengths, result)
    return details.assign(
        score=(("pipeline", "metric"), scores),
        failure=("pipeline", [result.failures.get(name, "") for name in names]),
    ).assign_coords(subject=subject, metric=metrics)
