import numpy as np
import pytest
from scipy.stats import binom, binomtest

from eegtwin.evaluate.stats import TrialScores, intervals, p_values


def accuracy(hits, weight=1.0):
    counts = np.column_stack([hits, np.ones(len(hits))])
    return TrialScores(counts, lambda sums: sums[..., 0] / sums[..., 1], weight)


def test_an_interval_is_the_binomial_one():
    (interval,) = intervals([[accuracy(np.arange(200) < 140)]])
    assert interval == pytest.approx(binom.ppf([0.025, 0.975], 200, 0.7) / 200, abs=0.008)


def test_subjects_narrow_the_interval_of_their_mean():
    hits = np.arange(200) < 140
    one, four = (np.ptp(intervals([[accuracy(hits, 1 / n)] * n])) for n in (1, 4))
    assert four / one == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(("wins", "losses"), [(0, 0), (4, 0), (8, 0), (14, 7), (20, 18)])
def test_a_gap_is_judged_as_by_mcnemars_exact_test(wins, losses):
    first = np.r_[np.ones(wins), np.zeros(losses), np.arange(100) % 2]
    second = np.r_[np.zeros(wins), np.ones(losses), np.arange(100) % 2]
    exact = binomtest(wins, wins + losses).pvalue if wins else 1
    found = p_values([[accuracy(first)], [accuracy(second)]])[0, 1]
    assert found == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 2000) + 1e-3)
