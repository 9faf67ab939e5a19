"""Intervals and tests.

What is said of people treats the subjects as the sample, and is withheld where they are too few.
Only a leaderboard, which is about its own test and no one else, treats the trials as the sample.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

LEVEL = 0.05
FEWEST_FOR_INTERVAL = 3
"""Subjects for the interval of a mean."""
FEWEST_FOR_TEST = 5
"""Subjects for a claim that two pipelines differ, and for a bootstrap."""

_DRAWS = 2000
_ROUNDING = 1e-12


def mean_interval(values: np.ndarray) -> np.ndarray:
    """(2, ...) Student's 95 % interval of the mean of (subjects, ...), or NaN for too few.

    A subject whose value is NaN does not count.
    """
    values = np.asarray(values, float)
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    counts = np.where(counts < FEWEST_FOR_INTERVAL, np.nan, counts)
    mean = np.nansum(values, axis=0) / counts
    error = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (counts - 1) / counts)
    half = stats.t.isf(LEVEL / 2, counts - 1) * error
    return np.array([mean - half, mean + half])


def difference_interval(first: np.ndarray, second: np.ndarray, paired: bool) -> np.ndarray:
    """(2,) of the mean of ``first`` less that of ``second``, which hold a value for each subject.

    Unless they are ``paired``, that is Welch's interval.
    """
    if paired or not (np.ptp(first) and np.ptp(second)) or len(first) < FEWEST_FOR_INTERVAL:
        return mean_interval(first - second)
    return np.array(stats.ttest_ind(first, second, equal_var=False).confidence_interval(1 - LEVEL))


def bootstrap_interval(estimate: float, draws: np.ndarray, n_subjects: int) -> np.ndarray:
    """(2,) the 95 % interval of a statistic, from its values for subjects who were drawn again.

    Plain percentiles are too narrow for few subjects, so they are widened as Student's t would be
    (Hesterberg 2015). Noise weakens a correlation, and that of the draws once more, so the
    interval also takes in its own mirror image about the ``estimate``.
    """
    draws = draws[~np.isnan(draws)]
    if n_subjects < FEWEST_FOR_TEST or not len(draws):
        return np.full(2, np.nan)
    stretch = np.sqrt(n_subjects / (n_subjects - 1))
    tail = stats.norm.sf(stretch * stats.t.isf(LEVEL / 2, n_subjects - 1))
    reach = np.abs(np.quantile(draws, [tail, 1 - tail]) - estimate).max()
    return estimate + np.array([-reach, reach])


def paired_p_values(differences: np.ndarray, least_error: np.ndarray) -> np.ndarray:
    """(pairs,) from t-tests of (subjects, pairs), adjusted after Benjamini and Hochberg.

    A few subjects can agree by luck, so no standard error counts as less than ``least_error``.
    """
    errors = np.maximum(stats.sem(differences, axis=0), np.maximum(least_error, _ROUNDING))
    t = np.abs(differences.mean(axis=0).round(12)) / errors
    return stats.false_discovery_control(2 * stats.t.sf(t, len(differences) - 1))


@dataclass(frozen=True, eq=False)
class TrialScores:
    """An entry's answers to one test, as ``counts`` (trials, k) that add up over the trials.

    ``finish`` turns sums (..., k) into scores (...). ``weight`` is the test's share of the mean.
    ``strata`` is (trials,) and numbers their classes, where they have one.
    """

    counts: np.ndarray
    finish: Callable[[np.ndarray], np.ndarray]
    weight: float = 1.0
    strata: np.ndarray | None = None

    @property
    def score(self) -> float:
        return float(self.finish(self.counts.sum(axis=0)))


def intervals(entries: Sequence[Sequence[TrialScores]]) -> np.ndarray:
    """(entries, 2) bootstrap percentiles of the mean score. Each entry has answered every test."""
    random = np.random.default_rng(0)
    draws = np.zeros((len(entries), _DRAWS))
    for test in zip(*entries, strict=True):
        n_trials = len(test[0].counts)
        repeats = random.multinomial(n_trials, np.full(n_trials, 1 / n_trials), _DRAWS)
        draws += [each.weight * each.finish(repeats @ each.counts) for each in test]
    return np.quantile(draws, [LEVEL / 2, 1 - LEVEL / 2], axis=1).T


def p_values(entries: Sequence[Sequence[TrialScores]]) -> np.ndarray:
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
        given = [swapped @ each.counts for each in test]
        kept = [(1 - swapped) @ each.counts for each in test]
        finish, weight = test[0].finish, test[0].weight
        for gap, (a, b) in zip(gaps, pairs, strict=True):
            gap += weight * (finish(kept[a] + given[b]) - finish(kept[b] + given[a]))
    table = np.ones((len(entries), len(entries)))
    for gap, (a, b) in zip(np.abs(gaps), pairs, strict=True):
        table[a, b] = table[b, a] = np.mean(gap >= gap[0] - _ROUNDING)
    return table
