import numpy as np
import pytest
from mne.time_frequency import psd_array_multitaper
from scipy.stats import zscore

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.steps.levels import BandLevel, MeanLevel
from eegtwin.evaluate.pipelines.windows import Signal, Windows

CHANNELS = Channels(("A", "B"), ("eeg",) * 2, np.full((2, 3), np.nan))


def windows_of(data, sfreq=128.0):
    return Windows.of_trials(Signal(1e-5 * data.astype(np.float32), sfreq), CHANNELS)


def test_the_mean_leaves_out_the_transient():
    data = np.ones((3, 2, 448))
    data[..., :64] = 100
    np.testing.assert_allclose(MeanLevel(0.5).transform(windows_of(data)), 1e-5, rtol=1e-6)


@pytest.mark.parametrize("estimate", ["welch", "multitaper"])
def test_the_band_level_follows_power_inside_the_band_alone(estimate):
    random = np.random.default_rng(0)
    spectra = np.fft.rfft(random.normal(size=(200, 2, 448)))
    frequencies, logs = np.fft.rfftfreq(448, 1 / 128), 0.5 * random.normal(size=200)
    spectra[:, 0, (frequencies >= 24) & (frequencies <= 37)] *= np.exp(logs)[:, None]
    spectra[:, 1, (frequencies < 21) | (frequencies > 40)] *= np.exp(logs)[:, None]
    windows = windows_of(np.fft.irfft(spectra))
    levels = BandLevel(24, 37, estimate).fit(windows, None).transform(windows)
    inside, outside = np.corrcoef(logs, levels.T)[0, 1:]
    assert inside > 0.95
    assert abs(outside) < 0.25


def test_the_multitaper_level_is_that_of_mnes_spectrum():
    data = np.random.default_rng(0).normal(size=(20, 2, 1024))
    spectra, _ = psd_array_multitaper(data, 128, 24, 37, bandwidth=7 / 8, verbose=False)
    levels = BandLevel(24, 37, "multitaper").fit(windows_of(data), None).transform(windows_of(data))
    np.testing.assert_allclose(levels, zscore(np.log(spectra)).mean(axis=2), atol=0.01)


def test_a_band_above_the_rate_is_refused():
    with pytest.raises(InputError, match="at 40 Hz give no spectrum"):
        BandLevel(24, 37, "welch").fit(windows_of(np.ones((3, 2, 100)), 40.0), None)
