"""How much of a score, and of the gap between two, is the luck of the test trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

LEVEL = 0.05
_DRAWS = 2000
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Marks:
    """An entry's answers to one test, as ``counts`` (trials, k) that add up over the trials.

    ``finish`` turns sums (..., k) into scores (...). ``weight`` is the test's share of the mean.
    """

    counts: np.ndarray
    finish: Callable[[np.ndarray], np.ndarray]
    weight: float = 1.0

    @property
    def score(self) -> float:
        return float(self.finish(self.counts.sum(axis=0)))


def intervals(entries: Sequence[Sequence[Marks]]) -> np.ndarray:
    """(entries, 2) bootstrap percentiles of the mean score. Each entry has marks for every test."""
    random = np.random.default_rng(0)
    draws = np.zeros((len(entries), _DRAWS))
    for test in zip(*entries, strict=True):
        n_trials = len(test[0].counts)
        repeats = random.multinomial(n_trials, np.full(n_trials, 1 / n_trials), _DRAWS)
        draws += [marks.weight * marks.finish(repeats @ marks.counts) for marks in test]
    return np.quantile(draws, [LEVEL / 2, 1 - LEVEL / 2], axis=1).T


def p_values(entries: Sequence[Sequence[Marks]]) -> np.ndarray:
    """(entries, entries) from a two-sided, paired permutation test.

    If two entries are equally good, it makes no odds which of them gave which answer to a trial.
    So their answers are swapped at random, and p is how often the gap is as wide as the true one.
    """
    random = np.random.default_rng(0)
    pairs = list(combinations(range(len(entries)), 2))
    gaps = np.zeros((len(pairs), 1 + _DRAWS))
    for test in zip(*entries, strict=True):
        swapped = random.integers(2, size=(1 + _DRAWS, len(test[0].counts))).astype(float)
        swapped[0] = 0  # the true gap
        given = [swapped @ marks.counts for marks in test]
        kept = [(1 - swapped) @ marks.counts for marks in test]
        finish, weight = test[0].finish, test[0].weight
        for gap, (a, b) in zip(gaps, pairs, strict=True):
            gap += weight * (finish(kept[a] + given[b]) - finish(kept[b] + given[a]))
    table = np.ones((len(entries), len(entries)))
    for gap, (a, b) in zip(np.abs(gaps), pairs, strict=True):
        table[a, b] = table[b, a] = np.mean(gap >= gap[0] - _ROUNDING)
    return table
