from collections import Counter

import numpy as np
import pytest

from eegtwin.core.errors import InputError
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.stimuli import CHARACTERS, FLASHES, stimuli_by_cue
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.protocols.speller import Speller
from eegtwin.scenarios.protocols.streams import Streams

RANDOM = RandomStreams((0,))


def test_each_block_flashes_every_line_once_and_marks_the_character():
    timeline = Speller(role="train", words=["i", "9 "], repetitions=3).timeline(CHARACTERS, RANDOM)
    assert [cue.name for cue in timeline.cues] == ["I", "9", "_"]
    lines = [("column_3", "row_2"), ("column_5", "row_6"), ("column_6", "row_6")]
    for cue, own in zip(timeline.cues, lines, strict=True):
        events = [event for event in timeline.events if cue.onset <= event.onset < cue.end]
        flashes = [event for event in events if event.name in FLASHES]
        blocks = np.reshape([flash.name for flash in flashes], (3, 12))
        assert all(set(block) == set(FLASHES) for block in blocks)
        assert len({tuple(block) for block in blocks}) == 3
        np.testing.assert_allclose([f.onset for f in flashes], cue.onset + 0.175 * np.arange(36))
        marks = {event.onset: event.name for event in events if event.name.endswith("target")}
        assert marks == {f.onset: "target" if f.name in own else "nontarget" for f in flashes}


def test_each_stream_has_one_late_deviant_apart_from_the_other():
    timeline = Streams(role="train", trials=200).timeline(("left", "right"), RANDOM)
    beats = [event for event in timeline.events if event.name.endswith(("_beep", "_deviant"))]
    for cue, trial in zip(
        timeline.cues, np.reshape(np.array(beats, object), (200, 15, 3)), strict=True
    ):
        onsets, _, names = trial.T
        assert Counter(names) == {
            "left_beep": 6,
            "left_deviant": 1,
            "right_beep": 7,
            "right_deviant": 1,
        }
        left, right = (onsets[names == f"{s}_deviant"][0] - cue.onset for s in ("left", "right"))
        assert left > 1.17
        assert right > 0.97
        assert right - left > 0.553 or left - right > 0.488


def test_a_trial_knows_its_own_beats():
    stream = assemble(load_scenario("auditory", {"duration": 40}), 0, "train").stream()
    for beats in stimuli_by_cue(stream):
        left = [beat.onset for beat in beats if beat.name.startswith("left")]
        np.testing.assert_allclose(left, 0.07 + 0.555 * np.arange(7), atol=0.002)
        assert len(beats) == 15


@pytest.mark.parametrize(
    ("preset", "changes", "message"),
    [
        ("p300-speller", {"recordings.test.words": ["CAT"]}, "place of runs"),
        ("p300-speller", {"recordings.test.words": ["C0"]}, "A to Z"),
        ("p300-speller", {"classes": ["left", "right"]}, "matrix"),
        ("auditory", {"classes": ["foot", "tongue"]}, "no stream"),
        ("p300-speller", {"p300.locked_to": ["targit"]}, "'target'"),
        ("p300-speller", {"p300.locked_to": ["left_beep"]}, "left_beep"),
        ("p300-speller", {"p300.sources.frontal.gains": {"nontarget": 1}}, "add it to locked_to"),
        ("p300-speller", {"p300.sources.frontal.response": {"target": 1}}, "no class"),
        (
            "auditory",
            {f"recordings.test.streams.{side}.beats": 3 for side in ("left", "right")},
            "apart",
        ),
    ],
)
def test_settings_that_cannot_work_are_refused(simulate, preset, changes, message):
    with pytest.raises(InputError, match=message):
        simulate(preset, {**changes, "duration": 40})
