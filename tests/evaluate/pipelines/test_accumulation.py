from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.models.accumulation import (
    AccumulatedEvidence,
    Normals,
    chernoff_bound,
    robust_normals,
)
from eegtwin.evaluate.pipelines.windows import Signal, Windows


def windows_of(trials, tmin=0.0):
    return Windows.of_trials(Signal(trials.data, trials.sfreq), trials.channels, tmin)


@pytest.fixture(scope="module")
def trained(make_trials):
    """On trials from -0.5 to 1.5 s, whose classes differ from 0.5 s on."""
    train = make_trials(0, count=200, during=(1, 2), left=0.1)
    return AccumulatedEvidence().fit(windows_of(train, -0.5), train.labels)


def test_evidence_is_zero_before_the_cue_and_ends_with_the_sign_of_the_class(trained, make_trials):
    test = make_trials(1, during=(1, 2), left=0.1)
    evidence = trained.evidence(windows_of(test, -0.5))
    assert not evidence[:, :50].any()
    assert np.mean((evidence[:, -1] > 0) == (test.labels == trained.classes_[1])) > 0.9
    assert trained.weights_[160:].mean() > 2 * trained.weights_[50:100].mean()


@pytest.mark.parametrize("moment", [51, 120, 199])
def test_evidence_depends_on_no_later_sample_and_no_other_trial(trained, make_trials, moment):
    test = make_trials(1)
    changed = 100 * make_trials(2).data
    changed[0, :, :moment] = test.data[0, :, :moment]
    before, after = (
        trained.evidence(windows_of(each, -0.5))[0] for each in (test, replace(test, data=changed))
    )
    np.testing.assert_array_equal(before[:moment], after[:moment])
    assert before[-1] != after[-1]


def test_the_bound_is_chernoffs_integral():
    first = Normals(np.array([[0.0, 0]]), np.array([[[1, 0.5], [0.5, 2]]]))
    second = Normals(np.array([[1.0, -1]]), np.array([[[0.2, -0.1], [-0.1, 0.5]]]))
    axis, step = np.linspace(-8, 8, 161, retstep=True)
    grid = np.dstack(np.meshgrid(axis, axis))
    p, q = (multivariate_normal(mean[0], cov[0]).pdf(grid) for mean, cov in (first, second))
    least = min(np.sum(p**beta * q ** (1 - beta)) for beta in np.linspace(0, 1, 41))
    assert chernoff_bound(first, second)[0] == pytest.approx(least * step**2 / 2, rel=0.005)


def test_the_gaussians_ignore_outliers():
    features = 1 + 0.3 * norm.rvs(size=(1, 2000, 4), random_state=0)
    features[:, :100] += 30
    means, covariances = robust_normals(features)
    np.testing.assert_allclose(means, 1, atol=0.03)
    np.testing.assert_allclose(covariances[0], 0.09 * np.eye(4), atol=0.015)


def test_more_classes_and_other_lengths_are_refused(trained, make_trials):
    trials = make_trials(0, classes=3)
    with pytest.raises(InputError, match="two classes apart, not 3"):
        AccumulatedEvidence().fit(windows_of(trials), trials.labels)
    with pytest.raises(InputError, match="200 samples and these have 150"):
        trained.evidence(windows_of(trials).crop(0, 150))
