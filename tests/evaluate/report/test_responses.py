import numpy as np
import pytest

import eegtwin
from eegtwin.core.recording import Channels, Trials
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.report.figures.responses import (
    measure_responses,
)
from eegtwin.evaluate.views import at_left_beeps, at_movements


def test_movements_are_found_from_the_traces_alone():
    changes = {"sensors.channels": ["G27", "G38"], "recordings.train.trials": 15}
    recording = eegtwin.generate("ecog-fingers", set=changes).recording()
    found = at_movements(recording).cues
    assert [cue.name for cue in found] == [cue.name for cue in recording.cues]
    delays = [each.onset - cue.onset for each, cue in zip(found, recording.cues, strict=True)]
    assert 0 < min(delays) < max(delays) < 1


def test_beeps_take_the_class_of_their_trial():
    changes = {"recordings.train.runs": 1, "recordings.train.trials": 4}
    recording = eegtwin.generate("auditory", set=changes).recording()
    names = [cue.name for cue in at_left_beeps(recording).cues]
    assert names == np.repeat([cue.name for cue in recording.cues], len(names) // 4).tolist()
    assert len(names) >= 20


def test_a_slow_shift_that_is_there_from_the_start_is_shown():
    labels = np.array(["negativity", "positivity"] * 4)
    data = np.where(labels == "negativity", 1e-5, -1e-5)[:, None, None] * np.ones((1, 2, 100))
    channels = Channels(("A1", "A2"), ("eeg", "eeg"), np.full((2, 3), np.nan))
    trials = Trials(data=data, labels=labels, channels=channels, sfreq=100, tmin=2)
    courses = measure_responses([trials], (2, 3), PARADIGMS["slow-potentials"].views[0]).courses
    assert courses["negativity"][0] - courses["positivity"][0] == pytest.approx(20)
