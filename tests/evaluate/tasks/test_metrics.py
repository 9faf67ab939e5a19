import numpy as np
import pytest
from sklearn.metrics import accuracy_score, cohen_kappa_score, recall_score, roc_auc_score

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Targets
from eegtwin.evaluate.metrics import (
    chance_accuracy,
    kappa,
    mean_squared_error,
    roc_auc,
    trial_scores,
)

pytestmark = pytest.mark.filterwarnings("error")

# At 100 Hz: 100 transient samples, 200 of -1, 100 transient, 100 of rest, 100 transient, 100 of 1.
TARGETS = Targets(np.repeat([np.nan, -1, np.nan, 0, np.nan, 1], [999, 2001, 999, 1001, 999, 1001]))


@pytest.mark.parametrize("classes", [2, 4])
def test_accuracy_and_kappa_match_scikit_learn(classes):
    random = np.random.default_rng(classes)
    truth = [random.choice(list("aabcd")[: classes + 1], size) for size in (50, 90)]
    predicted = [np.where(random.random(len(each)) < 0.6, each, "b") for each in truth]
    predicted[0][0] = "z"
    assert trial_scores(predicted, truth) == pytest.approx(
        {
            "accuracy": np.mean(list(map(accuracy_score, truth, predicted))),
            "kappa": np.mean(list(map(cohen_kappa_score, truth, predicted))),
            "balanced_accuracy": np.mean(
                [
                    recall_score(t, p, labels=np.unique(t), average="macro")
                    for t, p in zip(truth, predicted, strict=True)
                ]
            ),
        }
    )


def test_kappa_of_a_single_class_is_undefined():
    assert np.isnan(kappa(np.array(["a", "a"]), np.array(["a", "a"])))


def test_chance_is_one_answer_for_all_splits():
    assert chance_accuracy([np.array(list("aaab")), np.array(list("abb"))]) == pytest.approx(
        13 / 24
    )


def test_a_block_that_touches_a_transient_is_left_out_at_100_hz():
    outputs = np.repeat([9, -0.5, 9, 0.1, 9, 3], [100, 200, 100, 100, 100, 100])
    expected = (200 * 0.5**2 + 100 * 0.1**2 + 100 * 2**2) / 400
    assert mean_squared_error(outputs, TARGETS) == pytest.approx(expected)


def test_every_labelled_sample_counts_at_1000_hz():
    assert mean_squared_error(np.zeros(7000, int), TARGETS) == pytest.approx(3002 / 4003)
    assert mean_squared_error(np.nan_to_num(TARGETS.values, nan=9), TARGETS) == 0


def test_leftover_labels_are_dropped_at_100_hz():
    targets = Targets(np.repeat([1.0, 0.0], [1000, 9]))
    assert mean_squared_error(np.ones(100), targets) == 0


def test_short_outputs_are_padded_with_zeros():
    outputs = np.nan_to_num(TARGETS.at_rate(100))[:650]
    with pytest.warns(InputWarning, match="650 values for 700 samples at 100 Hz.*padded"):
        assert mean_squared_error(outputs, TARGETS) == pytest.approx(50 / 400)


def test_long_outputs_are_cut():
    outputs = np.append(np.nan_to_num(TARGETS.values), np.full(500, 9))
    with pytest.warns(InputWarning, match="at 1000 Hz.*cut"):
        assert mean_squared_error(outputs, TARGETS) == 0


@pytest.mark.parametrize("length", [0, 3, 349, 1750, 14001])
def test_a_plainly_wrong_length_is_refused(length):
    with pytest.raises(InputError, match=r"700 \(100 Hz\) or 7000 \(1000 Hz\)"):
        mean_squared_error(np.zeros(length), TARGETS)


@pytest.mark.parametrize("outputs", [np.full(700, np.nan), np.zeros((700, 1)), ["left"] * 700])
def test_outputs_must_be_finite_numbers(outputs):
    with pytest.raises(InputError, match="finite numbers"):
        mean_squared_error(outputs, TARGETS)


def test_labels_without_a_scored_sample_are_refused():
    with pytest.raises(InputError, match="all NaN"):
        mean_squared_error(np.zeros(100), Targets(np.full(1000, np.nan)))


@pytest.mark.parametrize("classes", [2, 3])
def test_roc_auc_matches_scikit_learn_even_with_ties(classes):
    random = np.random.default_rng(classes)
    truth = random.integers(classes, size=80)
    votes = random.integers(1, 4, (80, classes)) + (truth[:, None] == np.arange(classes))
    shares = votes / votes.sum(axis=1, keepdims=True)
    expected = np.mean([roc_auc_score(truth == c, shares[:, c]) for c in range(classes)])
    assert roc_auc(truth, dict(enumerate(shares.T))) == pytest.approx(expected)
    assert np.isnan(roc_auc(np.zeros(80, int), dict(enumerate(shares.T))))
