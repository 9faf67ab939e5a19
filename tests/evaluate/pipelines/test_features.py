"""Features and classifiers beyond the default pipelines', against independent computations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import lfilter, welch
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.models import classifiers
from eegtwin.evaluate.pipelines.models.adaptive import earlier_means
from eegtwin.evaluate.pipelines.steps import csp as csp_variants
from eegtwin.evaluate.pipelines.steps import spatial, spectral, temporal
from eegtwin.evaluate.pipelines.steps.features import LogPowerCourse
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.forward.sensors.scalp import make_sensors

TIMES = np.arange(1000) / 100


def windows_of(data, sfreq=100.0):
    data = np.array(data, np.float32, ndmin=3)
    count = data.shape[1]
    channels = Channels(
        tuple(map(str, range(count))), ("eeg",) * count, np.full((count, 3), np.nan)
    )
    return Windows.of_trials(Signal(data, sfreq), channels)


def sine(frequency, phase=0.0):
    return np.sin(2 * np.pi * frequency * TIMES + phase)


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


def blobs(centres, count=40):
    labels = np.arange(count * len(centres)) % len(centres)
    return noise(len(labels), len(centres[0])) + np.array(centres)[labels], labels


def test_fourier_powers_are_those_of_welch():
    data = noise(3, 2, 300)
    density = welch(data, 100, nperseg=100)[1]
    expected = np.stack([density[..., 8:12].sum(axis=2), density[..., 20:22].sum(axis=2)], axis=2)
    found = spectral.FourierPowers([(8, 12), (20, 22)]).transform(windows_of(data))
    assert np.ptp(found - np.log(expected).reshape(3, 4)) < 1e-5


@pytest.mark.parametrize("packet", range(6))
def test_a_sine_lands_in_its_wavelet_packet(packet):
    windows = windows_of(np.sin(2 * np.pi * (10 + 4 * packet) * np.arange(512) / 128), 128.0)
    found = spectral.WaveletPackets(8, 30).transform(windows)
    assert (found.shape, found.argmax()) == ((1, 6), packet)


def test_morlet_wavelets_measure_amplitudes():
    found = spectral.MorletAmplitudes((10, 22)).transform(windows_of(3 * sine(10) + sine(22)))
    assert np.exp(found[0]) == pytest.approx([3, 1], rel=0.02)


def test_burg_recovers_a_process():
    coefficients, variance = temporal.burg(lfilter([2], [1, -0.9, 0.5, -0.2], noise(50_000)), 4)
    assert coefficients == pytest.approx([0.9, -0.5, 0.2, 0], abs=0.02)
    assert variance == pytest.approx(4, rel=0.03)


def test_hjorth_parameters_of_a_sine():
    found = np.exp(temporal.Hjorth().transform(windows_of(2 * sine(10))))
    assert found[0] == pytest.approx([2, 2 * np.sin(np.pi / 10), 1], rel=0.01)


def test_phase_locking_ignores_amplitude_and_lag():
    found = temporal.PhaseLocking().transform(windows_of([sine(10), 5 * sine(10, 1), sine(11)]))
    assert found[0] == pytest.approx([1, 0, 0], abs=1e-5)


def test_courses_of_a_staircase():
    windows = windows_of(np.repeat([1, 2, 4, 9], 5))
    assert temporal.SlowCourse(4).transform(windows)[0] == pytest.approx([4, 1, 3, 8])
    assert np.exp(LogPowerCourse(4).transform(windows)[0]) == pytest.approx([1, 4, 16, 81])


def test_the_common_average_and_the_hand_channels():
    data = noise(2, 4, 10)
    found = np.asarray(spatial.CommonAverage().transform(windows_of(data)))
    assert found == pytest.approx(data - data.mean(axis=1, keepdims=True), abs=1e-6)
    names = ("Cz", "C4", "Pz", "CP3")
    positions = make_sensors(list(names)).positions
    channels = Channels(names, ("eeg",) * 4, positions)
    picked = spatial.HandChannels().transform(replace(windows_of(data), channels=channels))
    assert picked.channels.names == ("C4", "CP3")


def test_ica_unmixes():
    mixing = noise(5, 3)
    windows = windows_of(mixing @ np.random.default_rng(2).laplace(size=(20, 3, 200)))
    gains = np.abs(spatial.IndependentComponents(10).fit(windows, None).weights_ @ mixing)
    assert sorted(gains.argmax(axis=1)) == [0, 1, 2]
    assert (gains.max(axis=1) > 0.99 * np.linalg.norm(gains, axis=1)).all()


def test_csp_variants_solve_their_eigenproblems(make_trials):
    trials = make_trials(1)
    covariances = windows_of(trials.data).covariances()
    scaled = covariances / np.trace(covariances, axis1=1, axis2=2)[:, None, None]
    left, right = (scaled[trials.labels == name].mean(axis=0) for name in ("left", "right"))

    def powers(*filters):
        return np.einsum("fc,wcd,fd->wf", filters, covariances, filters)

    expected = powers(*eigh(left, left + right)[1].T[[-1, 0]])
    found = csp_variants.TextbookCSP(1).fit_transform(covariances, trials.labels)
    assert np.exp(found) == pytest.approx(expected / expected.sum(axis=1, keepdims=True))

    ridge = 0.1 * np.eye(6) / 6
    expected = powers(eigh(left, right + ridge)[1][:, -1], eigh(right, left + ridge)[1][:, -1])
    found = csp_variants.TikhonovCSP(1).fit_transform(covariances, trials.labels)
    assert found == pytest.approx(np.log(expected))


def test_textbook_csp_of_one_channel_follows_its_power():
    powers = np.array([1.0, 4, 2, 8])
    found = csp_variants.TextbookCSP().fit_transform(powers[:, None, None], list("abab"))
    assert np.diff(found[:, 0]) == pytest.approx(np.diff(np.log(powers)))


def test_delayed_covariances_hold_the_autocorrelation():
    found = csp_variants.DelayedCovariances(0.02).transform(windows_of(sine(10)))[0]
    lagged = np.cos(2 * np.pi * 10 * 0.02)
    assert 2 * found == pytest.approx(np.array([[1, lagged], [lagged, 1]]), abs=0.01)


def test_the_running_mean_is_of_earlier_rows():
    assert earlier_means(np.array([[4.0], [8], [100]]), 0.25).ravel() == pytest.approx([0, 1, 2.75])


def test_gaussians_are_quadratic_discriminant_analysis():
    X, y = blobs([[0, 0], [1, 0], [0, 2]], 400)
    expected = QuadraticDiscriminantAnalysis(reg_param=0.1).fit(X, y).predict_proba(X)
    assert classifiers.Gaussians().fit(X, y).predict_proba(X) == pytest.approx(expected, abs=0.005)


def test_the_regression_network_is_a_kernel_weighted_vote():
    X, y = blobs([[0, 0], [2, 0]])
    network = classifiers.RadialBasisRegressor().fit(X, y)
    voters = KNeighborsClassifier(80, weights=lambda d: np.exp(-0.5 * (d / network.width_) ** 2))
    assert network.predict_proba(X + 0.1) == pytest.approx(voters.fit(X, y).predict_proba(X + 0.1))


def test_neighbours_are_about_the_root_of_the_rows():
    X, y = blobs([[0, 0], [2, 0]])
    expected = KNeighborsClassifier(9).fit(X, y).predict_proba(X)
    assert (classifiers.NearestNeighbours().fit(X, y).predict_proba(X) == expected).all()


def test_an_ordinal_classifier_finds_the_class_in_the_middle():
    X, y = blobs([[0, 0], [-6, 0], [6, 0]])
    fitted = classifiers.WithProbabilities(classifiers.Ordinal(SVC())).fit(X, y)
    assert fitted.classifier_.order_[1] == 0
    assert fitted.score(X, y) > 0.97


def test_bayesian_lda_with_many_rows_points_as_fisher_does():
    X, y = blobs([[0, 0], [2, 1]], 1000)
    X = X @ [[1, 0.5], [0, 1]]
    fisher = np.linalg.solve(
        np.cov(X[y == 0].T) + np.cov(X[y == 1].T), X[y == 1].mean(0) - X[y == 0].mean(0)
    )
    found = classifiers.BayesianDiscriminant().fit(X, y).decision_function(X)[:, 0]
    assert np.corrcoef(found, X @ fisher)[0, 1] > 0.9999
