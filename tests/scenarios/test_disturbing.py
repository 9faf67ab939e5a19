from dataclasses import replace

import numpy as np
import pytest

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Channels, Event, Recording, Trials
from eegtwin.forward.sensors.sites import locate
from eegtwin.scenarios.assembly import assemble, record
from eegtwin.scenarios.battery import STANDARD_BATTERY, stressors_for
from eegtwin.scenarios.disturbing import disturb, disturbances_from, without_artifacts
from eegtwin.scenarios.loading import load_scenario

NAMES = ("Fp1", "F7", "F8", "C3", "Cz", "C4", "O1", "vEOG", "trigger")
CHANNELS = Channels(NAMES, ("eeg",) * 7 + ("eog", "stim"), locate(NAMES))
NOWHERE = Channels(tuple("abcdefghi"), ("eeg",) * 9, np.full((9, 3), np.nan))
RHYTHM_AND_BLINKS = dict.fromkeys(["background", "fast_drift", "slow_drift"], False)


def noise(*shape):
    """10 µV on offsets of up to 8 mV, as amplifiers without a high-pass filter give."""
    offsets = np.arange(len(NAMES))[:, None] * 1e-3
    return (offsets + np.random.default_rng(0).normal(0, 1e-5, shape)).astype(np.float32)


def added(signal, changes, role="test", recording="one"):
    components = disturbances_from(changes)
    return disturb(signal, components, seed=1, subject="s", recording=recording, role=role).data


@pytest.fixture
def recording():
    cues = tuple(Event(2.0 + 6 * i, 0.0, ("left", "right")[i % 2]) for i in range(10))
    data = noise(len(NAMES), 8001)
    return Recording(
        data=data, channels=CHANNELS, sfreq=128, events=cues, classes=("left", "right")
    )


@pytest.fixture
def trials():
    labels = np.array(["b", "a", "a"] * 6)
    data = noise(len(labels), len(NAMES), 300)
    return Trials(data=data, labels=labels, channels=CHANNELS, sfreq=100, tmin=0.5)


def test_without_artifacts_leaves_the_same_brain_signal(small, share):
    kinds = [
        "heartbeat",
        "mains",
        "muscle",
        "gaze",
        "sweat",
        "cap_shift",
        "dry_electrodes",
        "fatigue",
        "fading_erd",
    ]
    scenario = load_scenario("berlin", {**small, "duration": 30, **{kind: {} for kind in kinds}})
    clean = without_artifacts(scenario)
    assert set(clean.components) == {"background", "rhythm", "fatigue", "fading_erd"}
    for name in clean.components:
        assert np.array_equal(*(share(assemble(s, 1, "test"), name) for s in (scenario, clean)))
    with pytest.raises(InputError, match="solve it first"):
        without_artifacts(load_scenario(scenario, {"target_score": 0.5}))


@pytest.mark.parametrize("name", STANDARD_BATTERY)
def test_the_battery_rises_from_none(small, recording, trials, name):
    stressor, short = STANDARD_BATTERY[name], {**small, **RHYTHM_AND_BLINKS, "duration": 40}
    assert list(stressor.levels) == sorted(set(stressor.levels))
    plain, none, severe = (
        record(load_scenario("berlin", {**short, **changes}), 0, "test").data
        for changes in ({}, stressor.at(stressor.levels[0]), stressor.at(stressor.levels[-1]))
    )
    assert np.array_equal(plain, none)
    assert not np.array_equal(plain, severe)
    for real in (recording, trials):
        if stressor in stressors_for("EEG"):
            assert added(real, stressor.at(0)).tobytes() == real.data.tobytes()
            disturbed = added(real, stressor.at(stressor.levels[-1]))
            assert not np.array_equal(disturbed, real.data)
            assert np.array_equal(disturbed[..., -1, :], real.data[..., -1, :])
        else:
            with pytest.raises(InputError, match="simulated rhythm"):
                added(real, stressor.at(1 / 2))


def test_a_real_recording_gets_the_level_by_role_and_name(recording):
    before = recording.data.copy()
    changes = {"mains.amplitude_uv": 20, "mains.amplitude_wander": 0, "mains.applies_to": "test"}
    hum = (added(recording, changes) - before)[:-1]
    assert np.sqrt(2 * np.mean(hum**2)) == pytest.approx(20e-6, rel=0.02)
    assert np.array_equal(recording.data, before)
    assert np.array_equal(added(recording, changes, role="train"), before)
    assert np.array_equal(added(recording, changes), added(recording, changes))
    assert not np.array_equal(added(recording, changes), added(recording, changes, recording="two"))


def test_class_ties_follow_cues_and_labels(recording, trials):
    gaze = added(recording, {"gaze.amplitude_uv": 50}) - recording.data
    sideways = (gaze[2] - gaze[1])[[round(128 * (cue.onset + 3)) for cue in recording.cues]]
    assert np.sign(sideways).tolist() == [-1, 1] * 5
    for tmin in (0.5, -1.0):
        epochs = replace(trials, tmin=tmin)
        noisy = added(epochs, {"noisy_channels.level_during.a": 0}) != trials.data
        assert np.array_equal(noisy[..., 120:].any(axis=(1, 2)), trials.labels == "b")
    with pytest.raises(InputError, match="choose from a, b"):
        added(trials, {"blinks.rate_during.foot": 2})


def test_offsets_and_gaps_in_the_data_do_not_decide_what_is_clipped(recording):
    recording.data[:, 100:120] = np.nan
    clipped = added(recording, {"clipping.percent": 10})
    assert np.array_equal(np.isnan(clipped), np.isnan(recording.data))
    shares = np.mean(np.abs(clipped - recording.data) > 0, axis=1)
    np.testing.assert_allclose(shares[:7], 0.1, atol=0.015)
    assert np.ptp(added(recording, {"flat_channels.channels": ["C3"]})[3]) == 0


@pytest.mark.parametrize(
    "kind", ["pops", "bridged_channels", "sweat", "movement", "dry_electrodes"]
)
def test_faults_of_electrodes_need_no_positions(recording, kind):
    disturbed = added(replace(recording, channels=NOWHERE), {kind: {}})
    assert np.isfinite(disturbed).all()
    assert not np.array_equal(disturbed, recording.data)


@pytest.mark.parametrize("kind", ["blinks", "gaze", "muscle", "heartbeat", "fatigue", "cap_shift"])
def test_fields_are_refused_without_positions(recording, kind):
    with pytest.raises(InputError, match="10-05 name"):
        added(replace(recording, channels=NOWHERE), {kind: {}})


def test_an_eye_channel_at_an_unknown_place_is_named(recording):
    channels = replace(CHANNELS, kinds=("eeg",) * 7 + ("eog", "eog"))
    with pytest.warns(InputWarning, match="trigger will not show"):
        added(replace(recording, channels=channels), {"blinks.rate": 20})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"blink.rate": 20}, "did you mean 'blinks'"),
        ({"blinks.rat": 20}, "did you mean 'rate'"),
        ({"blinks.rate": -1}, "from 0 to 150"),
        ({"blinks": 20}, "is a table"),
        ({"blinks.rate": 2, "blinks.rate.a": 3}, "remove one"),
        ({"rhythm.erd": 0.2}, "no simulated rhythm"),
        ({"amplifier.range_uv": 50}, "belongs to a scenario"),
    ],
)
def test_bad_keys_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        disturbances_from(changes)
