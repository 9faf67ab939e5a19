from collections import Counter

import numpy as np
import pytest

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.scenarios.loading import load_scenario
from eegtwin.simulator.amplifier import Amplifier

FEW = {"sensors.channels": ["C3", "Cz", "C4"]}


def named(timeline, name):
    return [event for event in timeline.events if event.name == name]


def in_samples(events):
    samples = np.array([event.onset for event in events]) * 250
    np.testing.assert_allclose(samples, samples.round(), atol=1e-6)
    return samples.round()


def test_a_session_of_2a_follows_the_competition(simulate):
    timeline = simulate("graz-2a", FEW, 0, "E").timeline
    assert Counter(cue.name for cue in timeline.cues) == dict.fromkeys(timeline.classes, 72)
    runs, trials = named(timeline, "run"), in_samples(named(timeline, "trial"))
    lengths = np.diff([*in_samples(runs), timeline.n_samples(250)])
    assert lengths.tolist() == [30_000, 15_000, 15_000, *[96_735] * 6]
    assert [run.duration * 250 for run in runs] == pytest.approx(lengths)
    assert set(in_samples(timeline.cues) - trials) == {500}
    assert set(trials[::48] - in_samples(runs[3:])) == {250}
    gaps = np.diff(trials.reshape(6, 48)) / 250
    assert 7.5 <= gaps.min() < gaps.max() < 8.7


@pytest.mark.parametrize(("name", "count", "task"), [("02T", 120, 4), ("04E", 160, 4.5)])
def test_2b_has_screening_and_feedback(simulate, name, count, task):
    simulation = simulate("graz-2b", {}, 0, name)
    timeline, has_feedback = simulation.timeline, name == "04E"
    assert [cue.duration for cue in timeline.cues] == [task] * count
    assert set(in_samples(timeline.cues) - in_samples(named(timeline, "trial"))) == {750}
    ends = [event.end for event in named(timeline, "feedback")]
    assert ends == pytest.approx([cue.end for cue in timeline.cues] * has_feedback)
    assert simulation.amplifier.range_uv == (50 if has_feedback else 100)


def test_each_eye_block_holds_its_own_activity(simulate):
    recording = simulate("graz-2b", {"duration": 262}).stream().load()
    left, central, right = recording.data[-3:]

    def size(signal, name):
        (block,) = named(recording, name)
        return signal[round(block.onset * 250) : round(block.end * 250)].std()

    up, across = central - (left + right) / 2, right - left
    assert size(across, "eyes_horizontal") > 3 * size(across, "eyes_vertical")
    assert size(across, "eyes_rolling") > 3 * size(across, "eyes_closed")
    for name in ("eyes_blinking", "eyes_vertical", "eyes_rolling"):
        assert size(up, name) > 3 * size(up, "eyes_closed")


def test_the_eye_tasks_stay_out_of_the_trials(simulate):
    simulation = simulate("graz-2a", FEW)
    for name in ("looking_sideways", "looking_up_and_down", "eye_rolling"):
        onsets = [event.onset for event in simulation.signals[name].events]
        assert 180 <= min(onsets) <= max(onsets) <= 240


def test_rejected_trials_are_those_with_an_artifact(simulate, share):
    changes = {"muscle.rate": 4, "movement": False, "duration": 700}
    simulation = simulate("graz-2b", changes)
    is_tense, timeline = share(simulation, "muscle").any(axis=0), simulation.timeline
    spoilt = [
        trial._replace(name="rejected")
        for trial, cue in zip(named(timeline, "trial"), timeline.cues, strict=True)
        if is_tense[round(trial.onset * 250) : round(cue.end * 250)].any()
    ]
    assert 5 < len(spoilt) < len(timeline.cues) - 5
    assert named(timeline, "rejected") == spoilt


def test_a_recording_without_artifacts_still_has_one_rejected_trial(simulate):
    quiet = {"muscle.rate": 0, "movement.rate": 0}
    assert len(named(simulate("graz-2b", quiet).timeline, "rejected")) == 1
    assert not named(simulate("graz-2b", {**quiet, "rejection.at_least": 0}).timeline, "rejected")


def test_the_eog_has_its_own_range_and_step():
    amplifier = Amplifier(resolution_uv=1, range_uv=100, eog_range_uv=1000)
    ramps = np.tile(np.linspace(-2e-3, 2e-3, 40_001), (2, 1))
    (block,) = amplifier.wired_to(["eeg", "eog"]).record([ramps], 250)
    for row, step in zip(block * 1e6, (1, 10), strict=True):
        np.testing.assert_allclose(np.unique(row), step * np.arange(-100, 101), atol=1e-3)


def test_the_notch_removes_its_frequency_alone():
    waves = np.sin(2 * np.pi * np.outer([50, 48, 20], np.arange(2500) / 250))
    (block,) = Amplifier(notch=50).record([waves], 250)
    np.testing.assert_allclose(2 * block[:, 500:].var(axis=1), [0, 0.5, 1], atol=0.02)


def test_a_tilted_dipole_leans_towards_the_nose(simulate):
    upright, tilted = (
        simulate("graz-2b", {"rhythm.sources.foot_area.tilt_deg": tilt})
        .signals["rhythm"]
        .sources[-3]
        for tilt in (0, 40)
    )
    assert np.degrees(np.arccos(upright.orientation @ tilted.orientation)) == pytest.approx(40)
    assert tilted.orientation[1] > upright.orientation[1] + 0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recordings.E.trial_length": False}, "recordings.E has none"),
        ({"recordings.E.trial_length": 1}, "ends before the cue"),
        ({"rejection.kinds": ["musle"]}, "muscle"),
        ({"classes": ["left", "trial"]}, "a class and an event"),
        ({"epochs": [0, 4]}, "whole recordings"),
    ],
)
def test_settings_that_disagree_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("graz-2a", changes)


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "winner"), [("graz-2a", 0.57), ("graz-2b", 0.60)])
def test_the_presets_are_as_hard_as_the_competition(tmp_path, preset, winner):
    eegtwin.generate(preset, tmp_path)
    kappas = eegtwin.run(tmp_path, pipelines=["fbcsp"]).score.sel(metric="kappa")
    assert kappas.size == 9
    assert float(kappas.mean()) == pytest.approx(winner, abs=0.1)
    assert 0.05 < kappas.min() < 0.35
    assert 0.75 < kappas.max() < 1
