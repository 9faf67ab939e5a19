"""Score a folder of entries, and say which gaps between them are more than luck."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning, blaming
from eegtwin.core.executor import Executor
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.metrics import lower_is_better
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.runner import evaluate, known_truth
from eegtwin.evaluate.splitters import SPLITTERS, Fold
from eegtwin.evaluate.stats import LEVEL, TrialScores, intervals, p_values
from eegtwin.evaluate.tasks.catalogue import TASKS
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

    def __repr__(self) -> str:
        best = f"first {self.entries[0].name!r} with {self.metric} {self.entries[0].score:.3f}"
        return f"<Leaderboard | {len(self.entries)} entries, {best}; {len(self.failures)} failed>"


@dataclass(frozen=True)
class _Entry:
    name: str
    subjects: dict[str, float]
    tests: list[TrialScores]
    warnings: list[str]

    @property
    def score(self) -> float:
        return float(np.mean(list(self.subjects.values())))


def leaderboard(
    dataset: Dataset, folder: Path, executor: Executor, with_baseline: bool = True
) -> Leaderboard:
    """Each sub-folder of ``folder`` is an entry, and must answer for every subject."""
    truths = {}
    for subject in dataset.subjects:
        with blaming(f"subject {subject}"):
            truths[subject] = known_truth(dataset, subject)
    entries, failures = [], {}
    for name, place in entry_folders(dataset, folder).items():
        try:
            entries.append(_read(name, place, dataset, truths))
        except (ValueError, OSError, MemoryError) as error:
            failures[name] = " ".join(str(error).split()) or type(error).__name__
    metric = TASKS[dataset.task].metrics[0]
    if not entries:
        name, reason = next(iter(failures.items()))
        raise InputError(f"no entry in {folder} can be scored. The first is {name!r}: {reason}")
    baseline = _baseline(dataset, truths, executor) if with_baseline else None
    standings, threshold = _rank(entries, baseline, sign=-1 if lower_is_better(metric) else 1)
    return Leaderboard(metric, standings, threshold, failures)


def _read(name: str, folder: Path, dataset: Dataset, truths: Mapping[str, Truth]) -> _Entry:
    with warnings.catch_warnings(record=True, action="always") as caught:
        files = match_entries(dataset, [folder])
        if missing := [subject for subject in truths if subject not in files]:
            raise InputError(f"no submission for subject {', '.join(missing)}: give one for each")
        answers = {
            subject: read_entry(files[subject], truth, subject, dataset)
            for subject, truth in truths.items()
        }
    return _scored(name, answers, truths, [str(warning.message) for warning in caught or ()])


def _scored(
    name: str, answers: Mapping[str, np.ndarray], truths: Mapping[str, Truth], caught: list[str]
) -> _Entry:
    by_subject = {subject: truth.by_trial(answers[subject]) for subject, truth in truths.items()}
    scores = {s: float(np.mean([each.score for each in own])) for s, own in by_subject.items()}
    if not np.isfinite(list(scores.values())).all():
        raise InputError("its score is not a finite number: check the size of its values")
    tests = [
        replace(each, weight=1 / (len(truths) * len(own)))
        for own in by_subject.values()
        for each in own
    ]
    return _Entry(name, scores, tests, caught)


def _baseline(dataset: Dataset, truths: Mapping[str, Truth], executor: Executor) -> _Entry | None:
    """The standard method takes part like any entry."""
    name = PARADIGMS[dataset.paradigm].baseline
    try:
        folds = SPLITTERS["predefined"].by_subject(dataset)
        answers = executor.map(partial(_answer, dataset.only(()), name), folds, "Baseline")
    except InputError as error:
        warnings.warn(f"there is no baseline: {error}", InputWarning, stacklevel=2)
        return None
    return _scored(name, dict(zip(dataset.subjects, answers, strict=True)), truths, [])


def _answer(dataset: Dataset, name: str, folds: Sequence[Fold]) -> np.ndarray:
    with blaming(f"subject {folds[0].subject}"):
        result = evaluate(dataset, folds, resolve_pipelines([name]), strict=True)
        for reason in result.failures.values():
            raise InputError(reason)
    return result.answers[name]


def _rank(
    entries: Sequence[_Entry], baseline: _Entry | None, sign: int
) -> tuple[list[Standing], Standing | None]:
    """``sign`` is -1 where a lower score is better."""

    def merit(entry: _Entry) -> float:
        return round(sign * entry.score, 12)

    entries = sorted(entries, key=merit, reverse=True)
    everyone = [*entries, *([baseline] if baseline else [])]
    tests = [each.tests for each in everyone]
    is_tie = p_values(tests) > LEVEL
    standings = [
        Standing(each.name, each.score, (low, high), each.subjects, warnings=each.warnings)
        for each, (low, high) in zip(everyone, intervals(tests).tolist(), strict=True)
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
