"""The statistics, on constructed scores whose answers are known."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from eegtwin.evaluate.workflows.compare import agreement
from eegtwin.evaluate.workflows.compare.per_trial import Pooled, Scored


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
    np.testing.assert_allclose(agreement.measures(real, twin), expected, atol=1e-12)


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


def study(n_subjects, random, n_pipelines=12):
    """Pipelines that are equal in the population, though each person suits some of them better."""
    skills = random.normal(0.7, 0.08, (n_subjects, 1)) + random.normal(
        0, 0.05, (n_subjects, n_pipelines)
    )
    return skills, marks(random.random((n_subjects, n_pipelines, 45)) < skills[..., None])


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("subjects", [3, 4, 6, 12])
def test_the_interval_of_the_bias_covers_the_true_one(subjects, paired, random, monkeypatch):
    monkeypatch.setattr(agreement, "_BOOTSTRAPS", 2)
    covered = []
    for _ in range(400):
        skills, real = study(subjects, random)
        skills = skills if paired else study(subjects, random)[0]
        skills = skills + random.normal(0.02, 0.04, (subjects, 1))
        twin = marks(skills[..., None].repeat(2, axis=2))
        found = agreement.agreement(real, twin, agreement.bootstrap(real, twin, paired, random))
        low, high = found["intervals"]["bias"]
        covered.append(low <= 0.02 <= high)
    assert 0.915 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("subjects", [5, 12])
def test_the_interval_of_the_correlation_covers_what_more_studies_would_find(subjects, random):
    true, forecast = random.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 24).T * 0.06
    covered = []
    for _ in range(150):
        real, twin = (
            marks(
                (0.7 + each + random.normal(0, 0.03, (subjects, 24)))[..., None].repeat(2, axis=2)
            )
            for each in (true, forecast)
        )
        found = agreement.agreement(real, twin, agreement.bootstrap(real, twin, True, random))
        low, high = found["intervals"]["pearson"]
        covered.append(low <= np.corrcoef(true, forecast)[0, 1] <= high)
    assert np.mean(covered) >= 0.88


@pytest.mark.parametrize(("subjects", "known"), [(1, []), (2, []), (4, ["bias"])])
def test_too_few_subjects_get_no_interval(subjects, known, random):
    real, twin = (study(subjects, random)[1] for _ in range(2))
    found = agreement.agreement(real, twin, agreement.bootstrap(real, twin, True, random))
    assert [name for name, limits in found["intervals"].items() if limits] == known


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
    twin, naive, found = exact(skills), [], []
    for real in (guesses(skills, 6, 20, random) for _ in range(6)):
        drawn = agreement.bootstrap(real, twin, True, random)
        naive.append(0.6 - np.sort(real.means())[30:].mean())
        found.append(agreement.better_half(real, twin, drawn, False, random)["bias"])
    assert np.mean(naive) < -0.03
    assert abs(np.mean(found)) < 0.01


def test_differing_pairs_are_those_of_corrected_paired_t_tests(random):
    scores = np.array([0.6, 0.6, 0.62, 0.8, 0.82]) + random.normal(0, 0.04, (9, 5))
    real, pairs = marks(scores[..., None].repeat(2, axis=2)), list(combinations(range(5), 2))
    p_values = stats.false_discovery_control([stats.ttest_rel(*scores.T[[*p]])[1] for p in pairs])
    found = {tuple(sorted(pair)): p for *pair, p in agreement.differing_pairs(real, False)}
    assert found == pytest.approx({k: p for k, p in zip(pairs, p_values, strict=True) if p < 0.05})
    ordered = {pair[:2] for pair in agreement.differing_pairs(real, False)}
    assert ordered >= {(strong, weak) for weak in range(3) for strong in (3, 4)}
    assert {pair[1::-1] for pair in agreement.differing_pairs(real, True)} == ordered


@pytest.mark.parametrize("subjects", [3, 4, 5, 12])
def test_equal_pipelines_seldom_differ(subjects, random):
    studies = (study(subjects, random, 24)[1] for _ in range(300))
    assert np.mean([bool(agreement.differing_pairs(real, False)) for real in studies]) <= 0.08
