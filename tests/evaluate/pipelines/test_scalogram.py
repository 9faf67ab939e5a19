import numpy as np
import pytest
from scipy.stats import ttest_ind

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.steps.scalogram import TValueScalogram, mexican_hats
from eegtwin.evaluate.pipelines.windows import Signal, Windows

LABELS = np.arange(400) % 4 == 0


def windows_of(data):
    count = data.shape[1]
    channels = Channels(tuple(map(str, range(count))), ("eeg",) * count, np.zeros((count, 3)))
    return Windows.of_trials(Signal(1e-6 * data.astype(np.float32), 100.0), channels)


@pytest.fixture
def data():
    """Noise, with a negative hat of scale 60 ms at 0.4 s in channel 1 of one class."""
    data = np.random.default_rng(0).standard_normal((len(LABELS), 3, 100))
    squares = ((np.arange(100) - 40) / 6) ** 2
    data[LABELS, 1] -= (1 - squares) * np.exp(-squares / 2)
    return data


def test_the_first_feature_is_the_wave_that_was_put_in(data):
    step = TValueScalogram(count=5).fit(windows_of(data), LABELS)
    channel, scale, time = (index[0] for index in step.extrema_)
    assert channel == 1
    assert step.scales_[scale] == pytest.approx(0.06, rel=0.2)
    assert step.times_[time] == pytest.approx(0.4, abs=0.02)
    assert step.t_values_[channel, scale, time] < -10
    features = step.transform(windows_of(data))
    direct = ttest_ind(features[LABELS], features[~LABELS]).statistic
    np.testing.assert_allclose(direct, step.t_values_[step.extrema_], atol=0.02)


def test_the_map_is_students_t_of_every_coefficient(data):
    step = TValueScalogram().fit(windows_of(data), LABELS)
    coefficients = np.tensordot(data, mexican_hats(100, 100 * step.scales_[0])[2], (2, 2))
    direct = ttest_ind(coefficients[LABELS], coefficients[~LABELS]).statistic
    np.testing.assert_allclose(step.t_values_, direct, atol=0.05)


def test_a_flat_channel_gives_no_feature_before_the_others(data):
    data[:, 0] = 0
    assert 0 not in TValueScalogram(count=10).fit(windows_of(data), LABELS).extrema_[0]


def test_three_classes_are_refused(data):
    with pytest.raises(InputError, match="two classes apart, not 3"):
        TValueScalogram().fit(windows_of(data), np.arange(len(data)) % 3)
