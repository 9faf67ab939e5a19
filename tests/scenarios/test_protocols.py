from collections import Counter

import numpy as np
import pytest

from eegtwin.core.errors import InputError

ONE_CHANNEL = {"sensors.channels": ["C3"]}


@pytest.mark.parametrize("preset", ["berlin", "berlin-paper"])
def test_the_calibration_follows_the_competition(simulate, preset):
    timeline = simulate(preset, ONE_CHANNEL, 1, "train").timeline
    assert Counter(cue.name for cue in timeline.cues) == {"left": 100, "right": 100}
    assert {cue.duration for cue in timeline.cues} == {4}
    gaps = np.diff([cue.onset for cue in timeline.cues[:100]])
    assert np.flatnonzero(gaps != 8).tolist() == [14, 29, 44, 59, 74, 89]
    assert timeline.duration == pytest.approx(1905, rel=0.01)


@pytest.mark.parametrize("preset", ["berlin", "berlin-paper"])
def test_the_evaluation_follows_the_competition(simulate, preset):
    timeline = simulate(preset, ONE_CHANNEL, 1, "test").timeline
    assert Counter(event.name for event in timeline.events) == {
        **{"left": 120, "right": 120, "auditory_load": 4, "break": 4},
        **{"music": 2, "video": 2, "eyes_closed": 2},
    }
    lengths = [cue.duration for cue in timeline.cues]
    assert 1.5 <= min(lengths) < 1.8
    assert 7.7 < max(lengths) <= 8
    assert timeline.duration == pytest.approx(2400, rel=0.06)


def test_a_duration_is_met_exactly_and_a_longer_one_only_adds(simulate):
    short, long = (
        simulate("continuous", {**ONE_CHANNEL, "duration": duration}).stream().load()
        for duration in (100.5, 1000)
    )
    assert (short.n_samples, long.n_samples) == (10_050, 100_000)
    assert long.cues[: len(short.cues)] == short.cues
    np.testing.assert_allclose(short.data[:, :9000], long.data[:, :9000], atol=1.1e-7)


BRIEF = {"trials": 1, "fixation": 0, "imagery": 0.1, "pause": [0, 0], "lead_in": 0, "lead_out": 0}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recordings.train.conditions": ["left"]}, "'left' is a class and an event"),
        (
            {"classes": ["left", "feedback"], "recordings.train.feedback": [1, 2]},
            "'feedback' is a class and an event",
        ),
        ({"recordings.train": BRIEF | {"tick": 1}}, "make tick smaller"),
    ],
)
def test_what_would_add_cues_or_pile_them_up_is_refused(simulate, changes, message):
    with pytest.raises(InputError, match=message):
        simulate("continuous", ONE_CHANNEL | changes)
