"""Small signals with a planted effect: each class silences one of four rhythms."""

from functools import partial

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt
from support import COMPARED_PIPELINES

from eegtwin.core.recording import Channels, Event, Recording, Trials

CLASSES = ("left", "right", "foot", "tongue")
N_CHANNELS = 6
MIXING = np.eye(N_CHANNELS, 4) + 0.2 * np.random.default_rng(0).normal(size=(N_CHANNELS, 4))
CHANNELS = Channels(
    tuple(f"E{row}" for row in range(N_CHANNELS)),
    ("eeg",) * N_CHANNELS,
    np.full((N_CHANNELS, 3), np.nan),
)


# These three are blind to a loss of power among equally strong rhythms, or nearly so.
EFFECTS = {"slow-lda": "shift", "plv-svm": "locking", "pca-svm": "unequal power"}


def _sources(rhythms, gains, effect):
    if effect == "shift":
        return rhythms + 1 - gains
    if effect == "locking":
        return gains * rhythms + np.sqrt(1 - gains**2) * np.roll(rhythms, -1, axis=-2)
    if effect == "unequal power":
        return gains * rhythms * np.array([[8], [4], [2], [1]])
    return gains * rhythms


def _mix(gains, band, sfreq, random, effect):
    """Rhythms in ``band``, changed where the (..., 4, samples) gains fall, and noise, in volts."""
    sections = butter(4, band, "bandpass", fs=sfreq, output="sos")
    rhythms = sosfiltfilt(sections, random.normal(size=gains.shape))
    signal = MIXING @ _sources(rhythms / rhythms.std(), gains, effect)
    noise = 0.5 * np.sqrt(sfreq / 100) * random.normal(size=signal.shape)
    return (1e-5 * (signal + noise)).astype(np.float32)


@pytest.fixture(params=COMPARED_PIPELINES)
def learner(request):
    """The name of each pipeline that looks at the signal."""
    return request.param


@pytest.fixture
def its_trials(learner, make_trials):
    """Makes trials with an effect of the kind that the learner looks for."""
    return partial(make_trials, effect=EFFECTS.get(learner, "power"))


@pytest.fixture
def its_recording(learner, make_recording):
    return partial(make_recording, effect=EFFECTS.get(learner, "power"))


@pytest.fixture(scope="session")
def make_trials():
    def make(
        seed,
        count=60,
        classes=2,
        band=(9, 13),
        during=(0, 2),
        left=0.3,
        sfreq=100.0,
        effect="power",
    ):
        """Trials of 2 s, in which a share ``left`` of the class's rhythm is left ``during``."""
        random = np.random.default_rng(seed)
        kinds = random.permutation(np.arange(count) % classes)
        gains = np.ones((count, 4, round(2 * sfreq)))
        gains[np.arange(count), kinds, round(during[0] * sfreq) : round(during[1] * sfreq)] = left
        data = _mix(gains, band, sfreq, random, effect)
        return Trials(data=data, labels=np.array(CLASSES)[kinds], channels=CHANNELS, sfreq=sfreq)

    return make


@pytest.fixture(scope="session")
def make_recording():
    def make(seed, count=24, during=(0, 4), left=0.2, sfreq=100.0, effect="power"):
        """A cue every 8 s for 4 s of imagery."""
        random = np.random.default_rng(seed)
        kinds = random.permutation(np.arange(count) % 2)
        onsets = 2.0 + 8 * np.arange(count)
        gains = np.ones((4, round((2 + 8 * count) * sfreq)))
        for onset, kind in zip(onsets, kinds, strict=True):
            start, stop = (round((onset + edge) * sfreq) for edge in during)
            gains[kind, start:stop] = left
        return Recording(
            data=_mix(gains, (9, 13), sfreq, random, effect),
            channels=CHANNELS,
            sfreq=sfreq,
            events=tuple(
                Event(onset, 4.0, CLASSES[kind]) for onset, kind in zip(onsets, kinds, strict=True)
            ),
            classes=CLASSES[:2],
        )

    return make
