import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.paradigms.cursor import two_band_csp
from eegtwin.evaluate.pipelines.steps.graded import GradedBand
from eegtwin.evaluate.pipelines.windows import Signal, Windows

PATTERN = np.array([1.0, -0.5, 0.3, 0, 0])
CHANNELS = Channels(tuple("ABCDE"), ("eeg",) * 5, np.full((5, 3), np.nan))
LEVELS = {"b": 2.0, "d": 1.0, "a": 0.5, "c": 0.25}
LABELS = np.resize(list(LEVELS), 160)


@pytest.fixture(scope="module")
def windows():
    """White noise, and a rhythm from 22 to 25 Hz whose level is its class's."""
    random = np.random.default_rng(0)
    sections = butter(4, (22, 25), "bandpass", fs=100, output="sos")
    rhythm = sosfiltfilt(sections, random.normal(size=(len(LABELS), 1, 300)))
    rhythm *= np.array([LEVELS[label] for label in LABELS])[:, None, None] / rhythm.std()
    data = PATTERN[:, None] * rhythm + random.normal(size=(len(LABELS), 5, 300))
    return Windows.of_trials(Signal(1e-5 * data.astype(np.float32), 100.0), CHANNELS, 1.0)


def test_the_band_the_outer_classes_and_the_source_are_found(windows):
    step = GradedBand(within=(17, 30)).fit(windows, LABELS)
    assert step.band_ == (22, 25)
    assert step.outer_ == ["b", "c"]
    assert abs(np.corrcoef(step.weights_[0], PATTERN)[0, 1]) > 0.95
    assert step.transform(windows).shape == (len(LABELS), 2 * 5 * 4)


def test_top_and_bottom_are_the_outer_classes_whatever_their_power(windows):
    names = {"a": "top", "b": "upper", "c": "lower", "d": "bottom"}
    step = GradedBand(within=(17, 30)).fit(windows, [names[label] for label in LABELS])
    assert step.outer_ == ["bottom", "top"]


def test_a_decision_needs_no_other_test_trial(windows):
    pipeline = two_band_csp().fit(windows[:120], LABELS[:120])
    together, alone = (pipeline.predict_proba(windows[120:stop])[0] for stop in (160, 121))
    np.testing.assert_allclose(together, alone, atol=1e-6)


def test_a_band_above_the_rate_is_refused(windows):
    with pytest.raises(InputError, match="fits a rate of 100 Hz"):
        GradedBand(within=(60, 80)).fit(windows, LABELS)
