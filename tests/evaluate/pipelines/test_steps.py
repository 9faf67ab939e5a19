"""The pipelines' steps, against independent implementations and direct formulas."""

import numpy as np
import pytest
from pyriemann.spatialfilters import CSP
from scipy.signal import butter, sosfilt
from scipy.special import softmax
from scipy.stats import entropy, norm

from eegtwin.core.channels import laplacian_weights
from eegtwin.evaluate.pipelines.filtering import Band, band_pass, reduce_rate
from eegtwin.evaluate.pipelines.steps.csp import class_covariances, csp_weights
from eegtwin.evaluate.pipelines.steps.filter_bank_csp import (
    InformativePairs,
    ParzenClassifier,
    mutual_information,
)
from eegtwin.evaluate.pipelines.steps.spatial import motor_channels
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.forward.sensors.scalp import make_sensors


def covariances_of(data):
    return data.astype(float) @ data.swapaxes(1, 2) / data.shape[2]


def test_csp_finds_the_filters_of_pyriemann(make_trials):
    trials = make_trials(1)
    covariances = covariances_of(trials.data)
    means, _ = class_covariances(covariances, trials.labels)
    ours = csp_weights(*means, ridge=0, pairs=3)
    theirs = CSP(nfilter=6, metric="euclid").fit(covariances, trials.labels).filters_

    ours, theirs = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (ours, theirs))
    assert np.abs(ours @ theirs.T).max(axis=0) == pytest.approx(1, abs=1e-6)


def test_csp_solves_the_regularised_eigenproblem_from_both_ends(make_trials):
    trials = make_trials(1)
    (first, second), ridge = class_covariances(covariances_of(trials.data), trials.labels)
    weights = csp_weights(first, second, ridge, pairs=2)

    loading = ridge * np.eye(6)
    total = first + second + 2 * loading
    values = np.sort(np.linalg.eigvals(np.linalg.solve(total, first + loading)).real)
    assert ridge > 0
    assert weights @ total @ weights.T == pytest.approx(np.eye(4), abs=1e-9)
    expected = np.diag(values[[-1, 0, -2, 1]])
    assert weights @ (first + loading) @ weights.T == pytest.approx(expected, abs=1e-9)


def test_one_artifact_does_not_take_over_a_class_mean(make_trials):
    trials = make_trials(1)
    covariances = covariances_of(trials.data)
    clean, _ = class_covariances(covariances, trials.labels)
    covariances[0] *= 1e4
    spoilt, _ = class_covariances(covariances, trials.labels)
    assert np.linalg.norm(spoilt - clean) < 0.1 * np.linalg.norm(clean)


def kernel_sums(features, labels, points):
    """(classes, points, features) Parzen densities, straight from their definition."""
    densities = []
    for label in np.unique(labels):
        members = features[labels == label]
        widths = members.std(axis=0) * (4 / (3 * len(members))) ** 0.2
        densities.append(norm.pdf(points[:, None], members, widths).mean(axis=1))
    return np.array(densities)


@pytest.fixture
def labelled_features():
    """Six features of unequal classes. Feature 2 tells much, and feature 5 a little."""
    labels = np.repeat([0, 1], [120, 80])
    noise = np.random.default_rng(2).normal(size=(200, 6))
    return noise + np.outer(labels, [0, 0, 2, 0, 0, 1]), labels


def test_parzen_posteriors_match_a_direct_kernel_sum(labelled_features):
    features, labels = labelled_features
    features = features[:, [2, 5]]
    points = np.random.default_rng(3).uniform(-1, 2, (100, 2))
    likelihoods = kernel_sums(features, labels, points).prod(axis=2).T
    expected = softmax(np.log(likelihoods * [0.6, 0.4]), axis=1)
    found = ParzenClassifier().fit(features, labels).predict_proba(points)
    assert found == pytest.approx(expected, abs=0.03)


def test_mutual_information_matches_a_direct_kernel_sum(labelled_features):
    features, labels = labelled_features
    joint = kernel_sums(features, labels, features) * np.array([0.6, 0.4])[:, None, None]
    expected = entropy([0.6, 0.4]) - entropy(joint, axis=0).mean(axis=0)
    assert mutual_information(features, labels) == pytest.approx(expected, abs=0.01)


def test_informative_features_bring_their_partners(labelled_features):
    assert InformativePairs(2).fit(*labelled_features).columns_.tolist() == [2, 3, 4, 5]


def test_band_pass_is_a_butterworth_filter_that_an_offset_does_not_ring():
    data = 1e-5 * np.random.default_rng(4).normal(size=(2, 3, 400))
    data[..., 0] = 0
    expected = sosfilt(butter(3, (4, 8), "bandpass", fs=100, output="sos"), data)
    found = band_pass((data + 0.02).astype(np.float32), Band(4, 8), 100)
    assert np.abs(found - expected).max() < 0.02 * expected.std()


@pytest.mark.parametrize(
    ("frequency", "least", "most"),
    [(10, 0.98, 1.02), (38, 0.97, 1.02), (61, 0, 10 ** (-50 / 20)), (210, 0, 10 ** (-50 / 20))],
)
def test_reducing_the_rate_keeps_the_rhythms_and_stops_aliases(frequency, least, most):
    wave = np.sin(2 * np.pi * frequency * np.arange(3000) / 1000).astype(np.float32)
    assert least <= np.sqrt(2) * reduce_rate(wave, 10)[100:].std() <= most


@pytest.mark.parametrize("reused", [True, False])
def test_windows_are_cut_from_the_filtered_and_projected_signal(make_recording, reused):
    recording = make_recording(5, count=2)
    weights = np.random.default_rng(5).normal(size=(3, 6))
    starts = np.array([700, 30, 55])
    signal = Signal(recording.data[None], 100, reused)
    windows = Windows.sliding(signal, recording.channels, starts, 100)
    windows = windows.band_pass(Band(8, 30)).project(weights).crop(10, 90)

    whole = weights @ band_pass(recording.data, Band(8, 30), 100)
    expected = np.stack([whole[:, start + 10 : start + 90] for start in starts])
    assert np.asarray(windows) == pytest.approx(expected, abs=1e-9)
    assert windows.covariances() == pytest.approx(covariances_of(expected), abs=1e-13)
    assert windows.powers() == pytest.approx(np.mean(expected**2, axis=2), rel=1e-4, abs=0)


def test_laplacian_and_motor_channels_follow_the_positions():
    names = ["C3", "C1", "C5", "FC3", "CP3", "Cz", "C4", "Fpz", "Oz"]
    positions = make_sensors(names).positions
    weights = laplacian_weights(positions)
    assert weights.sum(axis=1) == pytest.approx(0, abs=1e-12)
    assert weights[0] == pytest.approx([1, -0.25, -0.25, -0.25, -0.25, 0, 0, 0, 0], abs=0.04)
    assert [names[row] for row in motor_channels(positions, 3)] == ["C3", "Cz", "C4"]
