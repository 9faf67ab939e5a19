"""Results trial by trial: of a fold, of a subject and of all, and the ways to draw from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eegtwin.core.dataset import TaskName
from eegtwin.core.errors import InputError
from eegtwin.evaluate.runner import Evaluation
from eegtwin.evaluate.tasks.catalogue import TASKS


@dataclass(frozen=True, eq=False)
class Scored:
    """``scores`` is (pipelines, metrics), and NaN for those in ``failures``, which says why.

    ``values`` is (pipelines, trials): 1 or 0 for a right or wrong class, a trial's part in ROC-AUC,
    or its mean squared error. Their mean with ``weights``, which add up to 1, is the headline
    score. Trials of the same fold and class have the same number in ``strata``.
    """

    scores: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    strata: np.ndarray
    failures: Mapping[str, str]

    @classmethod
    def of(cls, fold: Evaluation, pipelines: Sequence[str], task: TaskName) -> Self:
        if not fold.answers:
            name, reason = next(iter(fold.failures.items()))
            raise InputError(f"no pipeline is left to compare: {name} failed ({reason})")
        by_name = {name: fold.by_trial(name)[0] for name in fold.answers}
        first = next(iter(by_name.values()))
        assert first.strata is not None
        rows = np.flatnonzero(first.counts[:, 1])
        sizes, values = first.counts[rows, 1], np.full((len(pipelines), len(rows)), np.nan)
        for name, own in by_name.items():
            values[pipelines.index(name)] = own.counts[rows, 0] / sizes
        scores = fold.table(pipelines, TASKS[task].metrics)
        return cls(scores, values, sizes / sizes.sum(), first.strata[rows], fold.failures)

    @classmethod
    def mean(cls, parts: Sequence[Self]) -> Self:
        """Several folds as one, in which each counts the same."""
        offsets = np.cumsum([0, *(part.strata.max() + 1 for part in parts)])
        return cls(
            np.mean([part.scores for part in parts], axis=0),
            np.hstack([part.values for part in parts]),
            np.concatenate([part.weights for part in parts]) / len(parts),
            np.concatenate([part.strata + at for part, at in zip(parts, offsets, strict=False)]),
            {name: why for part in reversed(parts) for name, why in part.failures.items()},
        )


@dataclass(frozen=True, eq=False)
class Pooled:
    """``values`` is (pipelines, trials). Their mean with ``weights`` is the mean over subjects.

    ``subjects`` numbers each trial's subject, and ``strata`` its test recording and class.
    """

    values: np.ndarray
    weights: np.ndarray
    subjects: np.ndarray
    strata: np.ndarray

    @classmethod
    def of(cls, subjects: Sequence[Scored]) -> Self:
        whole = Scored.mean(subjects)
        numbers = np.repeat(np.arange(len(subjects)), [len(each.weights) for each in subjects])
        return cls(whole.values, whole.weights, numbers, whole.strata)

    @property
    def n_subjects(self) -> int:
        return int(self.subjects.max()) + 1

    def of_pipelines(self, rows: np.ndarray) -> Self:
        return replace(self, values=self.values[rows])

    def means(self, counts: np.ndarray | float = 1.0) -> np.ndarray:
        """(..., pipelines) scores, where each trial counts as often as ``counts`` (..., trials)."""
        weights = self.weights * counts
        with np.errstate(invalid="ignore"):
            means = weights @ self.values.T / weights.sum(axis=-1, keepdims=True)
        # Equal scores must tie in a ranking, in whatever order they were added up.
        return means.round(12)

    def by_subject(self) -> np.ndarray:
        """(subjects, pipelines)."""
        return self.means(self.subjects == np.arange(self.n_subjects)[:, None])

    def partition(self, parts: int, draws: int, random: np.random.Generator) -> np.ndarray:
        """(parts, draws, trials) counts: each stratum dealt out at random, keeping its weight."""
        counts = np.empty((parts, draws, len(self.strata)), np.float32)
        for members in self._members():
            order = random.permuted(np.tile(np.arange(len(members)), (draws, 1)), axis=1)
            dealt = (order + random.integers(parts, size=(draws, 1))) % parts
            inside = dealt == np.arange(parts)[:, None, None]
            sizes = np.maximum(inside.sum(axis=2, keepdims=True), 1)
            counts[..., members] = inside * len(members) / sizes
        return counts

    def _members(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.strata == stratum) for stratum in np.unique(self.strata)]
