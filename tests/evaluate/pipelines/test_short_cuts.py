"""Each quick way gives what the plain one does."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt, sosfilt_zi
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline

from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.catalogue import find_pipeline
from eegtwin.evaluate.pipelines.filtering import Band, band_pass
from eegtwin.evaluate.pipelines.steps.csp import CSP
from eegtwin.evaluate.pipelines.steps.features import LogPower, filter_bank
from eegtwin.evaluate.pipelines.steps.filter_bank_csp import InformativePairs, ParzenClassifier
from eegtwin.evaluate.pipelines.windows import Signal, Windows

CHANNELS = Channels(tuple("abcdef"), ("eeg",) * 6, np.full((6, 3), np.nan))


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


@pytest.mark.parametrize(
    ("band", "edges", "kind"),
    [(Band(4, 8), (4, 8), "bandpass"), (Band(0, 5), 5, "lowpass"), (Band(2, 50), 2, "highpass")],
)
def test_a_long_signal_is_filtered_like_a_short_one_and_as_causally(band, edges, kind):
    data = noise(2, 3, 50_001) + 10
    sections = butter(3, edges, kind, fs=100, output="sos")
    state = sosfilt_zi(sections)[:, None, None] * data[..., :1]
    found = band_pass(data, band, 100)
    assert np.abs(found - sosfilt(sections, data, zi=state)[0]).max() < 1e-4

    data[..., 30_007:] *= 1e4
    np.testing.assert_array_equal(band_pass(data, band, 100)[..., :30_007], found[..., :30_007])


@pytest.mark.parametrize("reused", [True, False])
@pytest.mark.parametrize("step", [20, 7, 900], ids=["pieces", "no common piece", "far apart"])
def test_powers_and_covariances_are_those_of_each_window_alone(reused, step):
    data, weights = noise(6, 5000), noise(3, 6)
    data[:, 50:60] *= 1e5
    starts = np.arange(13, 4900, step)[::-1]
    windows = Windows.sliding(Signal(data[None], 100, reused), CHANNELS, starts, 100)
    windows = windows.project(weights)
    cut = np.stack([weights.astype(float) @ data[:, start : start + 100] for start in starts])
    expected = cut @ cut.mT / 100
    sizes = np.trace(expected, axis1=1, axis2=2)[:, None, None]
    assert np.abs((windows.covariances() - expected) / sizes).max() < 1e-5
    np.testing.assert_allclose(windows.powers(), np.mean(cut**2, axis=2), rtol=1e-5)


def test_windows_do_not_depend_on_what_was_kept_before():
    def far_apart(signal):
        starts = np.arange(0, 29_000, 900)
        return Windows.sliding(signal, CHANNELS, starts, 100).band_pass(Band(8, 30))

    fresh, used = (Signal(noise(1, 6, 30_000), 100) for _ in range(2))
    used.read((Band(8, 30),), None, slice(None))
    far_apart(used).crop(0, 50).powers()
    np.testing.assert_array_equal(np.asarray(far_apart(used)), np.asarray(far_apart(fresh)))


@pytest.mark.parametrize("n_classes", [2, 4])
def test_fbcsp_answers_as_if_it_applied_every_filter(n_classes):
    labels = np.arange(120) % n_classes
    data = noise(120, 6, 200)
    data[np.arange(120), labels] *= 1.3
    trials = Windows.of_trials(Signal(data, 100), CHANNELS)
    plain = make_pipeline(
        filter_bank([(low, low + 4) for low in range(4, 40, 4)], CSP(), LogPower()),
        OneVsRestClassifier(make_pipeline(InformativePairs(4), ParzenClassifier())),
    )
    expected, found = (
        each.fit(trials[:80], labels[:80]).predict_proba(trials[80:])
        for each in (plain, find_pipeline("fbcsp").build())
    )
    assert found == pytest.approx(expected, abs=1e-3)
