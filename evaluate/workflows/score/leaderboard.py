"""Score a folder of entries, and say which gaps between them are more than luck."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import numpy as np

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.executor import Progress, map_jobs
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.metrics import lower_is_better
from eegtwin.evaluate.pipelines.catalogue import baseline_pipeline
from eegtwin.evaluate.significance import LEVEL, Marks, intervals, p_values
from eegtwin.evaluate.subject_run import run_subject
from eegtwin.evaluate.tasks.catalogue import TASKS, known_truth
from eegtwin.evaluate.tasks.task import Truth
from eegtwin.evaluate.workflows.score.entries import entry_folders, match_entries
from eegtwin.evaluate.workflows.score.native import read_entry

Verdict = Literal["better", "within luck", "worse"]


@dataclass(frozen=True)
class Standing:
    """``score`` is the mean of ``subjects``, with its 95 % ``interval``.

    ``ties`` names the entries whose gap to this one is within luck.
    """

    name: str
    score: float
    interval: tuple[float, float]
    subjects: dict[str, float]
    rank: int | None = None
    ties: list[str] = field(default_factory=list)
    against_baseline: Verdict | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Leaderboard:
    """``entries`` has the best first. ``failures`` says of each other entry why it has no score."""

    metric: str
    entries: list[Standing]
    baseline: Standing | None
    failures: dict[str, str]


@dataclass(frozen=True)
class _Marked:
    name: str
    subjects: dict[str, float]
    marks: list[Marks]
    warnings: list[str]

    @property
    def score(self) -> float:
        return float(np.mean(list(self.subjects.values())))


def leaderboard(
    dataset: Dataset,
    folder: Path,
    *,
    with_baseline: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Leaderboard:
    """Each sub-folder of ``folder`` is an entry, and must answer for every subject."""
    truths = {}
    for subject in dataset.subjects:
        with blaming(subject):
            truths[subject.name] = known_truth(dataset, subject)
    entries, failures = [], {}
    for name, place in entry_folders(dataset, folder).items():
        try:
            entries.append(_mark(name, place, dataset, truths))
        except (ValueError, OSError, MemoryError) as error:
            failures[name] = " ".join(str(error).split()) or type(error).__name__
    metric = TASKS[dataset.task].metrics[0]
    if not entries:
        name, reason = next(iter(failures.items()))
        raise InputError(f"no entry in {folder} can be scored. The first is {name!r}: {reason}")
    baseline = _baseline(dataset, truths, jobs, progress) if with_baseline else None
    standings, threshold = _rank(entries, baseline, sign=-1 if lower_is_better(metric) else 1)
    return Leaderboard(metric, standings, threshold, failures)


def _mark(name: str, folder: Path, dataset: Dataset, truths: Mapping[str, Truth]) -> _Marked:
    with warnings.catch_warnings(record=True, action="always") as caught:
        files = match_entries(dataset, [folder])
        if missing := [subject for subject in truths if subject not in files]:
            raise InputError(f"no submission for subject {', '.join(missing)}: give one for each")
        tests = {}
        for each in dataset.subjects:
            truth = truths[each.name]
            tests[each.name] = truth.marks(read_entry(files[each.name], truth, each, dataset))
    scores = {subject: float(np.mean([m.score for m in own])) for subject, own in tests.items()}
    if not np.isfinite(list(scores.values())).all():
        raise InputError("its score is not a finite number: check the size of its values")
    marks = [
        replace(each, weight=1 / (len(tests) * len(own))) for own in tests.values() for each in own
    ]
    return _Marked(name, scores, marks, [str(warning.message) for warning in caught or ()])


def _baseline(
    dataset: Dataset, truths: Mapping[str, Truth], jobs: int, progress: Progress | None
) -> _Marked | None:
    """The standard method takes part like any entry."""
    name = baseline_pipeline(dataset.paradigm)
    with TemporaryDirectory() as scratch:
        pipelines = resolve_pipelines([name])
        work = partial(run_subject, dataset=dataset, pipelines=pipelines, submissions=Path(scratch))
        try:
            map_jobs(work, dataset.subjects, jobs=jobs, progress=progress, what="Baseline")
        except InputError as error:
            warnings.warn(f"there is no baseline: {error}", InputWarning, stacklevel=2)
            return None
        return _mark(name, Path(scratch) / name, dataset, truths)


def _rank(
    entries: Sequence[_Marked], baseline: _Marked | None, sign: int
) -> tuple[list[Standing], Standing | None]:
    """``sign`` is -1 where a lower score is better."""

    def merit(entry: _Marked) -> float:
        return round(sign * entry.score, 12)

    entries = sorted(entries, key=merit, reverse=True)
    everyone = [*entries, *([baseline] if baseline else [])]
    marks = [each.marks for each in everyone]
    is_tie = p_values(marks) > LEVEL
    standings = [
        Standing(each.name, each.score, (low, high), each.subjects, warnings=each.warnings)
        for each, (low, high) in zip(everyone, intervals(marks).tolist(), strict=True)
    ]
    for row, entry in enumerate(entries):
        verdict: Verdict | None = None
        if baseline:
            is_ahead = merit(entry) > merit(baseline)
            verdict = "within luck" if is_tie[row, -1] else "better" if is_ahead else "worse"
        standings[row] = replace(
            standings[row],
            rank=1 + sum(merit(other) > merit(entry) for other in entries),
            ties=[each.name for at, each in enumerate(entries) if at != row and is_tie[row, at]],
            against_baseline=verdict,
        )
    return standings[: len(entries)], standings[-1] if baseline else None
