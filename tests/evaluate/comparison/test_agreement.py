"""The statistics, on constructed scores whose answers are known."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from eegtwin.evaluate.workflows.compare import agreement
from eegtwin.evaluate.workflows.compare.pooled import Pooled
from eegtwin.evaluate.workflows.compare.scoring import Scored


def marks(values):
    """From (subjects, pipelines, trials), whose trials are of two classes in turn."""
    n = np.shape(values)[2]
    return Pooled.of(
        [
            Scored(own.mean(axis=1)[:, None], own, np.full(n, 1 / n), np.arange(n) % 2, {})
            for own in np.asarray(values, float)
        ]
    )


def guesses(skills, subjects, trials, random):
    return marks(random.random((subjects, len(skills), trials)) < skills[:, None])


def exact(skills, subjects=6):
    return marks(np.broadcast_to(skills[:, None], (subjects, len(skills), 2)))


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_the_measures_agree_with_scipy_even_with_ties(random):
    real, twin = random.integers(10, size=(2, 24)) / 10
    line = stats.linregress(real, twin)
    expected = stats.spearmanr(real, twin)[0], line.rvalue, np.mean(twin - real), *line[:2]
    np.testing.assert_allclose(agreement.measures(real, twin), expected)


@pytest.mark.parametrize("twin", [[0.7, 0.7, 0.7], [0.6, 0.7]])
def test_equal_scores_and_two_pipelines_have_no_correlation(twin):
    found = agreement.measures(np.linspace(0.5, 0.7, len(twin)), np.array(twin))
    assert np.isnan(found[:2]).all()
    assert found[2] == pytest.approx(np.mean(twin) - 0.6)


def test_each_subject_and_each_split_counts_the_same_whatever_its_size():
    def split(value, n):
        return Scored(
            np.array([[value]]), np.full((1, n), value), np.full(n, 1 / n), np.zeros(n, int), {}
        )

    found = Pooled.of([Scored.mean([split(0.0, 3), split(1.0, 30)]), split(0.9, 100)])
    np.testing.assert_allclose(found.by_subject(), [[0.5], [0.9]])
    assert found.means() == pytest.approx([0.7])
    assert len(set(found.strata)) == 3


def test_halves_share_no_trial_and_keep_each_class_its_weight(random):
    found = guesses(np.array([0.5]), 2, 15, random)
    first, second = found.partition(2, 50, random)
    assert ((first > 0) != (second > 0)).all()
    for stratum in range(4):
        members = found.strata == stratum
        np.testing.assert_allclose(first[:, members].sum(axis=1), members.sum(), rtol=1e-6)


def test_the_ceiling_is_what_the_true_skills_reach(random):
    skills = np.linspace(0.6, 0.7, 24)
    tests = [guesses(skills, 6, 30, random) for _ in range(30)]
    reached = np.mean([stats.spearmanr(skills, test.means())[0] for test in tests])
    found = np.mean([agreement.ceilings(test, random)["ceiling"] for test in tests])
    assert 0.5 < reached < 0.8
    assert found == pytest.approx(reached, abs=0.06)


@pytest.mark.parametrize("subjects", [1, 12])
def test_the_interval_of_the_bias_is_as_wide_as_theory_says(subjects, random):
    scatter = random.normal(size=(subjects, 1, 1) if subjects > 1 else (1, 1, 400))
    real = marks(np.linspace(0.5, 0.8, 8)[:, None] + np.zeros((subjects, 1, 400)))
    twin = marks(real.values.reshape(8, subjects, 400).swapaxes(0, 1) + 0.1 * scatter)
    found = agreement.agreement(real, twin, agreement.bootstrap(real, twin, True, random))
    low, high = found["intervals"]["bias"]
    assert found["bias"] == pytest.approx(0.1 * scatter.mean())
    assert high - low == pytest.approx(0.392 * scatter.std() / np.sqrt(scatter.size), rel=0.15)
    assert found["intervals"]["spearman"] == pytest.approx([1, 1])


def test_subjects_are_drawn_in_pairs_only_for_twins(random):
    both = marks(random.random((8, 5, 1)).repeat(2, axis=2))
    paired, apart = (
        agreement.agreement(both, both, agreement.bootstrap(both, both, flag, random))
        for flag in (True, False)
    )
    assert paired["intervals"]["bias"] == pytest.approx([0, 0], abs=1e-9)
    assert np.ptp(apart["intervals"]["bias"]) > 0.1


def test_the_better_half_is_not_flattered_by_weak_pipelines(random):
    skills = np.concatenate([np.linspace(0.5, 0.55, 8), np.linspace(0.8, 0.9, 8)])
    forecast = np.concatenate([skills[:8], skills[:7:-1]])
    for sign in (1, -1):
        real, twin = (
            marks(sign * each[None, :, None] + np.zeros((6, 1, 8))) for each in (skills, forecast)
        )
        drawn = agreement.bootstrap(real, twin, True, random)
        assert agreement.agreement(real, twin, drawn)["pearson"] > 0.9
        half = agreement.better_half(real, twin, drawn, sign < 0, random)
        assert (half["n_pipelines"], half["spearman"]) == (8, pytest.approx(-1))


def test_choosing_the_better_half_does_not_mistake_luck_for_bias(random):
    skills = np.full(60, 0.6)
    real, twin = guesses(skills, 6, 20, random), exact(skills)
    drawn = agreement.bootstrap(real, twin, True, random)
    assert 0.6 - np.sort(real.means())[30:].mean() < -0.03
    assert abs(agreement.better_half(real, twin, drawn, False, random)["bias"]) < 0.015


@pytest.mark.parametrize("subjects", [1, 9])
def test_differing_pairs_are_those_of_corrected_paired_t_tests(subjects, random):
    real = guesses(np.array([0.6, 0.6, 0.62, 0.8, 0.82]), subjects, 200, random)
    samples = real.values if subjects == 1 else real.by_subject().T
    pairs = list(combinations(range(5), 2))
    p_values = stats.false_discovery_control([stats.ttest_rel(*samples[[*p]])[1] for p in pairs])
    found = {(worse, better): p for better, worse, p in agreement.differing_pairs(real, False)}
    assert found == pytest.approx({k: p for k, p in zip(pairs, p_values, strict=True) if p < 0.05})
    assert set(found) >= {(weak, strong) for weak in range(3) for strong in (3, 4)}
    assert {pair[:2] for pair in agreement.differing_pairs(real, True)} == set(found)


def test_equal_pipelines_seldom_differ(random):
    tests = (guesses(np.full(24, 0.7), 9, 40, random) for _ in range(100))
    assert sum(bool(agreement.differing_pairs(test, False)) for test in tests) <= 10
