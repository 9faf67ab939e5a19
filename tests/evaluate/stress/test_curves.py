import numpy as np
import pytest
from scipy.stats import ttest_rel

from eegtwin.evaluate.curves import crossing_interval, grid_curves, main_curves, paired_half_width
from eegtwin.evaluate.workflows.stress.design import grid
from eegtwin.evaluate.workflows.stress.results import gather


def results_of(vary, scores, task="trials"):
    """One subject, for whom chance and the baseline are 0.5 and 0.7. None is a failure."""

    def outcomes(values):
        return [
            ["broke" if value is None else {"accuracy": value, "kappa": 0, "mse": value}]
            for value in values
        ]

    design = grid(vary)
    count = len(design.levels)
    references = {"chance": outcomes([0.5] * count), "baseline": outcomes([0.7] * count)}
    pipelines = {name: outcomes(values) for name, values in scores.items()}
    data = {"checksum": [[{"checksum": level}] for level in range(count)]}
    return gather(
        design,
        ["a"],
        task,
        {"pipeline": pipelines, "reference": references, "data": data}
        | {"cleaner": {}, "decoding": {}, "selection": {}},
    )


@pytest.mark.parametrize(
    ("levels", "scores", "task", "verdict"),
    [
        ([0, 10, 50], [0.9, 0.8, 0.6], "trials", "at 30"),
        ([50, 0, 10], [0.6, 0.9, 0.8], "trials", "at 30"),
        ([0, 10, 50], [0.6, 0.8, 0.9], "trials", "at 5"),
        ([0, 10, 50], [0.1, 0.2, 0.4], "continuous", "at 30"),
        ([0, 10, 50], [0.9, 0.6, 0.8], "trials", "at 6.67"),
        ([0, 10, 50], [0.9, 0.8, 0.75], "trials", "holds"),
        ([0, 10, 50], [0.53, 0.5, 0.4], "trials", "near chance"),
        ([0, 10, 50], [0.9, None, 0.6], "trials", "fails at 10"),
        (["x", "y", "z"], [0.9, 0.8, 0.6], "trials", "at z"),
    ],
)
def test_a_pipeline_breaks_where_half_its_margin_is_lost(levels, scores, task, verdict):
    (curve,) = main_curves(results_of({"key": levels}, {"p": scores}, task))
    assert curve.breaking_point("p").text == verdict


def test_ranks_and_the_entry_threshold_follow_the_metrics_direction():
    scores = {"p": [0.9, 0.6, 0.7], "q": [0.8, 0.8, None]}
    (accuracy,), (error,) = (
        main_curves(results_of({"key": [0, 1, 2]}, scores, task))
        for task in ("trials", "continuous")
    )
    np.testing.assert_equal(accuracy.ranks(), [[1, 2, 1], [2, 1, np.nan]])
    np.testing.assert_equal(error.ranks(), [[2, 1, 1], [1, 2, np.nan]])
    assert accuracy.beats_baseline("p").tolist() == [True, False, False]
    assert error.beats_baseline("p").tolist() == [False, True, False]


def test_a_grid_gives_each_keys_mean_curve_and_each_combination():
    results = results_of({"a": [0, 1], "b": ["x", "y"]}, {"p": [0.9, 0.7, 0.8, 0.4]})
    means = [curve.scores("p").ravel() for curve in main_curves(results)]
    np.testing.assert_allclose(means, [[0.8, 0.6], [0.85, 0.55]])
    combinations = {each.others: each.scores("p").ravel().tolist() for each in grid_curves(results)}
    assert combinations == {"b = x": [0.9, 0.8], "b = y": [0.7, 0.4]}


def test_the_interval_is_that_of_a_paired_t_test():
    random = np.random.default_rng(0)
    scores = random.normal(size=(2, 7)) + 10 * random.normal(size=7)
    low, high = ttest_rel(scores[1], scores[0]).confidence_interval()
    np.testing.assert_allclose(paired_half_width(scores, 0), [0, (high - low) / 2])


def test_the_interval_of_a_breaking_point_covers_the_populations():
    random, levels, covered = np.random.default_rng(0), np.linspace(0, 100, 11), []
    for _ in range(400):
        margins = random.normal(0.3, 0.05, (1, 6)) * (1 - levels[:, None] / 100)
        margins = margins + random.normal(0, 0.05, (1, 6)) * levels[:, None] / 50
        low, high = crossing_interval(levels, margins - margins[0] / 2)
        covered.append(low <= 50 <= high)
    assert 0.92 <= np.mean(covered) <= 0.98
    assert np.isnan(crossing_interval(levels, margins[:, :2])).all()
