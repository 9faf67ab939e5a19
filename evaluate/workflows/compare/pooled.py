"""All subjects' results trial by trial, and the ways to draw from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eegtwin.evaluate.workflows.compare.scoring import Scored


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

    def resample_trials(self, draws: int, random: np.random.Generator) -> np.ndarray:
        """(draws, trials) counts of a bootstrap within each stratum."""
        counts = np.empty((draws, len(self.strata)), np.float32)
        for members in self._members():
            shares = np.full(len(members), 1 / len(members))
            counts[:, members] = random.multinomial(len(members), shares, draws)
        return counts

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
