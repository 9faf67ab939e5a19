"""Every pipeline on one subject's files, which are read and filtered once for all of them."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from eegtwin.core.dataset import Dataset, Subject
from eegtwin.core.errors import InputWarning
from eegtwin.core.file_names import file_stems
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.tasks.task import Truth
from eegtwin.evaluate.workflows.score.entries import entry_name


def run_subject(
    subject: Subject, dataset: Dataset, pipelines: Mapping[str, Pipeline], submissions: Path | None
) -> xr.Dataset:
    """The subject's share of the results. Answers go to ``submissions``/pipeline, if given."""
    metrics = TASKS[dataset.task].metrics_of(dataset)
    with blaming(subject):
        answers, truth = _sit_exams(subject, dataset, pipelines)
        scores = np.full((len(pipelines), len(metrics)), np.nan)
        if truth.is_known:
            scores[:] = [[own[name] for name in metrics] for own in map(truth.scores, answers)]
        else:
            warnings.warn(
                f"subject {subject.name}: the true labels are not there, so the outputs have no "
                "score",
                InputWarning,
                stacklevel=2,
            )
    if submissions:
        for stem, own in zip(file_stems(list(pipelines)), answers, strict=True):
            (submissions / stem).mkdir(parents=True, exist_ok=True)
            truth.write(submissions / stem / entry_name(subject.name, dataset.task), own)
    results = xr.Dataset({"score": (("pipeline", "metric"), scores)}).merge(truth.details(answers))
    return results.assign_coords(
        subject=subject.name, pipeline=list(pipelines), metric=list(metrics)
    )


def _sit_exams(
    subject: Subject, dataset: Dataset, pipelines: Mapping[str, Pipeline]
) -> tuple[list[np.ndarray], Truth]:
    """Each pipeline's answers to all of the subject's splits."""
    rules, truths = TASKS[dataset.task], []
    answers: dict[str, list[np.ndarray]] = {name: [] for name in pipelines}
    for split in rules.splits(subject):
        sit, truth = rules.exam(split, dataset)
        truths.append(truth)
        for name, pipeline in pipelines.items():
            with blaming(name):
                answers[name].append(sit(rules.build(pipeline)))
    return [np.concatenate(own) for own in answers.values()], rules.joined(truths)
