import numpy as np
import pytest
import xarray as xr

from eegtwin.core.errors import InputError
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.synthetic import SyntheticData
from eegtwin.simulator.truth import write_truth

FINGERS = ("thumb", "index", "middle", "ring", "little")
SMALL = {"sfreq": 250, "sensors.grid.rows": 2, "sensors.grid.columns": 3}
SHORT = {**SMALL, "duration": 40}


def whole(simulation):
    return np.arange(simulation.n_samples) / simulation.sfreq


@pytest.fixture(scope="module")
def hand(simulate):
    return simulate("ecog-fingers", {**SMALL, "flexion.reaction": 0.5, "flexion.coupling": 1})


def test_each_cue_brings_three_to_five_flexions_after_the_reaction_time(hand):
    counts, reactions = [], []
    for cue in hand.timeline.cues:
        times = cue.onset + np.arange(0, 3.9, 0.002)
        bent = hand.traces[cue.name].drive(times)
        counts.append(np.sum(np.diff(np.sign(np.diff(bent))) < 0))
        reactions.append(times[np.argmax(bent > 0)] - cue.onset)
    assert set(counts) == {3, 4, 5}
    assert sum(counts) == len(hand.signals["flexion"].events)
    assert np.mean(reactions) == pytest.approx(0.5, rel=0.06)
    assert np.log(reactions).std() == pytest.approx(0.2, rel=0.25)


def test_the_ring_finger_moves_along_most(hand):
    together = np.corrcoef(hand.behaviour(0, hand.n_samples)) - np.eye(5)
    assert together.sum(axis=1).argmax() == FINGERS.index("ring")
    assert together[3, [2, 4]].min() > 0.4
    assert np.abs(together[0]).max() < 0.2


def test_the_glove_holds_each_of_its_readings(hand):
    readings = hand.behaviour(0, hand.n_samples).reshape(5, -1, 10)
    assert not np.ptp(readings, axis=2).any()
    truth = hand.traces["thumb"].drive(whole(hand)[::10])
    assert (readings[0, :, 0] - truth).std() == pytest.approx(0.04, rel=0.4)


def test_traces_pass_alterations_and_the_amplifier_untouched(simulate):
    harsh = {"clipping.percent": 20, "amplifier.highpass": 5, "amplifier.range_uv": 20}
    plain, altered = (simulate("ecog-fingers", SHORT | c).stream().load() for c in ({}, harsh))
    assert plain.channels.names[6:] == FINGERS
    assert np.array_equal(plain.data[6:], altered.data[6:])
    assert not np.array_equal(plain.data[:6], altered.data[:6])
    raw = plain.to_mne()
    assert raw.get_channel_types() == ["ecog"] * 6 + ["misc"] * 5
    assert np.array_equal(raw.get_data("misc"), plain.data[6:])


def test_xy_leaves_out_the_traces():
    data = SyntheticData(load_scenario("ecog-fingers", {**SHORT, "window": [0, 2]}))
    assert np.array_equal(data.xy()[0], data.trials().data[:, :6])


def test_the_truth_holds_the_signal_and_the_behaviour(simulate, tmp_path):
    simulation = simulate("ecog-fingers", {**SHORT, "amplifier": False, "flexion.coupling": 2})
    write_truth(simulation, tmp_path / "truth.nc")
    data = simulation.stream().load().data
    with xr.open_dataset(tmp_path / "truth.nc") as truth:
        np.testing.assert_allclose(truth.signal.sum("component"), data[:6], atol=1e-9)
        assert tuple(truth.trace.values) == FINGERS
        assert np.array_equal(truth.behaviour, data[6:])
        np.testing.assert_allclose(truth.drive[:, ::10] / 2, data[6:, ::10], atol=0.2)


def test_sources_follow_the_flexion_by_their_weights_and_lead(simulate):
    changes = SHORT | {f"{name}.lead": 0.06 for name in ("broadband", "motor_potential")}
    changes |= {f"{name}.smoothing": 0 for name in ("broadband", "motor_potential")}
    on, off = (simulate("ecog-fingers", {**changes, "flexion.coupling": c}) for c in (1, 0))
    times = whole(on)
    thumb, index = (on.traces[name].drive(times + 0.06) for name in FINGERS[:2])

    def course(simulation, name):
        return simulation.signals[name].courses(times)[0]

    np.testing.assert_allclose(course(on, "motor_potential"), -thumb - 0.3 * index, atol=1e-3)
    assert not course(off, "motor_potential").any()
    gains = course(on, "broadband") / course(off, "broadband")
    np.testing.assert_allclose(gains, 2**thumb * 1.15**index, rtol=1e-3)
    assert np.array_equal(on.behaviour(0, 5000), off.behaviour(0, 5000))


def test_a_smoothed_course_is_the_same_however_it_is_read(hand):
    courses, times = hand.signals["motor_potential"].courses, whole(hand)[:9000]
    pieces = [courses(each) for each in np.array_split(times, 7)]
    np.testing.assert_allclose(np.hstack(pieces), courses(times), atol=1e-12)


def test_a_recording_without_the_movement_keeps_its_channels(simulate):
    still = simulate("ecog-fingers", {**SHORT, "flexion.applies_to": "test"}).stream().load()
    assert still.channels.names[6:] == FINGERS
    assert not still.data[6:].any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flexion": False}, "no component records a trace"),
        ({"broadband.sources.thumb.follows.thump": 1}, "thump"),
        ({"other_hand.kind": "flexion"}, "a channel already"),
        ({"classes": ["left", "right"]}, "none would move"),
        ({"flexion.flexions": [5, 3]}, "fewest, most"),
        ({"flexion.fingers": {"thumb": {"toe": 0.5}}}, "another finger"),
    ],
)
def test_bad_settings_are_refused(simulate, changes, message):
    with pytest.raises(InputError, match=message):
        simulate("ecog-fingers", SHORT | changes)
