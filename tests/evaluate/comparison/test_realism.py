from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from eegtwin.core.recording import Channels, Event, Recording
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate import realism

CHANNELS = Channels(("A", "B", "vEOG"), ("eeg", "eeg", "eog"), np.full((3, 3), np.nan))


def noise(seed, seconds=240):
    data = 1e-5 * np.random.default_rng(seed).normal(size=(3, 100 * seconds)).astype(np.float32)
    cues = tuple(Event(onset, 4, "left") for onset in range(1, seconds - 5, 6))
    return Recording(data=data, channels=CHANNELS, sfreq=100, events=cues, classes=("left",))


def test_features_agree_with_scipy_and_leave_out_the_eyes_and_the_padding():
    recording = noise(0, 10)
    padded = replace(recording, data=np.pad(recording.data, [(0, 0), (0, 450)]))
    found = realism.profile([padded])
    windows = recording.data[:2].reshape(2, 5, 200).swapaxes(0, 1).astype(float)
    density = signal.welch(windows, 100, nperseg=100)[1]
    assert found.channels == ("A", "B")
    np.testing.assert_allclose(found.spectrum[:, 1:-1], density.mean(axis=0)[:, 1:-1])
    np.testing.assert_allclose(found.features[..., 2], np.log(density[..., 8:13].mean(axis=-1)))
    np.testing.assert_allclose(found.features[..., -2], stats.skew(windows, axis=-1))
    np.testing.assert_allclose(found.features[..., -1], stats.kurtosis(windows, axis=-1))


def test_errors_recover_a_gain_and_a_shared_source():
    recording = noise(0)
    real = realism.profile([recording])
    louder = realism.profile([replace(recording, data=2 * recording.data)])
    assert realism.spectrum_error(real, louder) == pytest.approx(20 * np.log10(2))
    assert realism.coherence_error(real, louder) == pytest.approx(0, abs=1e-9)
    mixed = realism.profile([replace(recording, data=recording.data + recording.data[2])])
    assert realism.coherence_error(real, mixed) == pytest.approx(0.5, abs=0.03)


def test_the_detector_is_at_chance_on_one_process_and_names_what_differs():
    assert realism.measure_realism([noise(0)], [noise(1)]).detection.auc == pytest.approx(
        0.5, abs=0.12
    )
    spiky = noise(1)
    spiky.data[1] = np.random.default_rng(2).laplace(scale=1e-5 / np.sqrt(2), size=spiky.n_samples)
    found = realism.measure_realism([noise(0)], [spiky])
    assert found.detection.auc > 0.95
    assert found.detection.importances[1, -1] == found.detection.importances.max()
    assert realism.excess_kurtosis(found.twin) == pytest.approx(1.4, abs=0.3)


def test_spread_grows_by_the_scatter_that_was_put_in():
    recording = noise(0, 600)
    gains = np.exp(np.random.default_rng(1).normal(0, 0.4, 300)).repeat(200)
    steady, moving = (
        realism.power_spread(realism.profile([replace(recording, data=recording.data * gain)]))
        for gain in (1, gains)
    )
    np.testing.assert_allclose(np.sqrt(moving**2 - steady**2), 0.8, atol=0.1)


def test_a_twin_is_cut_like_real_epochs_and_one_block_gives_no_auc():
    found = realism.measure_realism([cut_trials(noise(0, 40), (0, 4))], [noise(1, 40)])
    assert found.real.features.shape == found.twin.features.shape == (12, 2, 8)
    assert np.isnan(found.detection.auc)
