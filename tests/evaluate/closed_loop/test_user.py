import tracemalloc
import warnings

import numpy as np
import pytest

import eegtwin
from eegtwin import InputError, InputWarning, SimulatedUser
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.twins.fitting import write_twin
from eegtwin.simulator.components.brain.erd import held, held_length

FEW = {"sensors.channels": ["AF3", "FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "O1"]}
NO_DRIFT = {"fast_drift": False, "slow_drift": False}
# Cues that fall on samples, and no breaks or music, which a live session does not have.
PLAIN = {"protocol": "cued", "role": "test", "trials": 100, "pause": [1, 3], "tick": 0.01}
SLOW_WAVE = {
    "amplitude_uv": 8,
    "scatter": 0.2,
    "sources.shift": {
        "dipole": {"site": "Cz"},
        "waveform": [[0, 0], [0.5, 1], [4, 1], [5, 0]],
        "response": {"left": 1, "right": -1},
    },
}
EVOKED = {f"evoked.{key}": value for key, value in SLOW_WAVE.items()}
GAMMA = {"band_power.sources.gamma": {"site": "C3", "response": {"right": 2}}}
ALTERED = {
    "cap_shift.distance_mm": 10,
    "dropped_samples.rate": 30,
    "fatigue.amplitude_uv": 5,
    "fading_erd.share": 0.8,
    "peak_drift.shift_hz": 1,
}


def replayed(user, recording):
    pieces, done = [], 0
    changes = [pair for cue in recording.cues for pair in ((cue.onset, cue.name), (cue.end, None))]
    for time, task in changes:
        pieces.append(user.read(round(time * user.sfreq) - done))
        done += pieces[-1].shape[1]
        user.intend(task)
    return np.hstack([*pieces, user.read(recording.n_samples - done)])


def replay_error(scenario):
    """The largest gap between the live and the recorded signal, and that of a user who rests."""
    recording = eegtwin.generate(scenario).recording(recording="test")
    live, idle = (SimulatedUser(scenario, session=scenario.duration) for _ in range(2))
    signals = replayed(live, recording), idle.read(recording.n_samples)
    return [np.abs(each - recording.data).max() for each in signals]


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    changes = FEW | EVOKED | {"duration": 400, "rhythm.amplitude_uv": 4, "rhythm.erd": 0.8}
    recording = eegtwin.generate("continuous", set=changes).recording()
    return write_twin(tmp_path_factory.mktemp("twin") / "a.nc", [recording], (0.5, 4), subject="a")


@pytest.mark.parametrize("changes", [{}, EVOKED | GAMMA, ALTERED])
def test_a_recordings_cues_give_its_samples(changes):
    unfiltered = {"duration": 50, "amplifier": False, "recordings.test": PLAIN}
    live, idle = replay_error(load_scenario("continuous", FEW | unfiltered | changes))
    assert live < 1e-10
    assert idle > 1e-6


def test_the_amplifier_differs_by_one_step_at_most():
    scenario = load_scenario("continuous", FEW | {"duration": 50, "recordings.test": PLAIN})
    live, idle = replay_error(scenario)
    assert live < 1.01e-6 * scenario.amplifier.resolution_uv
    assert idle > 1e-6


@pytest.mark.filterwarnings("ignore:.*cannot follow a live intention")
@pytest.mark.slow
def test_a_twins_cues_give_its_samples(twin):
    assert {"rhythm", "evoked"} <= set(twin.components)
    test = PLAIN | {"run_length": False, "lead_in": 0}
    untied = {name: False for name, each in twin.components.items() if each.is_artifact}
    live, idle = replay_error(
        load_scenario(twin, {"duration": 50, "recordings.test": test} | untied)
    )
    assert live < 1e-10
    assert idle > 1e-6


@pytest.mark.filterwarnings("ignore:.*cannot follow a live intention")
@pytest.mark.slow
def test_a_twin_responds_for_as_long_as_it_intends(twin):
    alone = {name: False for name in twin.components if name != "rhythm"}
    keen, idle = (SimulatedUser(twin, set=alone) for _ in range(2))
    c3 = keen.channels.names.index("C3")

    def share_of_power(task, wait, seconds):
        keen.intend(task)
        pair = [user.read(100 * (wait + seconds))[c3, 100 * wait :] for user in (keen, idle)]
        return pair[0].var() / pair[1].var()

    assert share_of_power("right", 10, 20) < 0.4
    assert share_of_power(None, 4, 5) == pytest.approx(1)
    assert share_of_power("right", 1, 1) < 0.4
    assert share_of_power(None, 1, 1) > 0.7  # when the fitted course would still be at its depth


@pytest.mark.parametrize("duration", [0.3, 2, 4, 9])
def test_a_held_course_has_no_jump_ends_and_does_not_foresee_its_stop(duration):
    def course(times):
        return np.interp(times, [0, 1, 4, 5, 6], [0, 1, 0.5, -0.3, 0])[None]

    times = np.arange(0, 15, 0.001)
    values, endless = (held(course, times, each, 4.0, 6.0)[0] for each in (duration, np.inf))
    assert np.abs(np.diff(values)).max() < 0.003
    assert np.allclose(values[times <= duration], endless[times <= duration])
    assert np.allclose(values[times >= held_length(np.array([duration]), 4.0, 6.0)], 0)
    assert endless[-1] == pytest.approx(0.75)


@pytest.mark.slow
def test_no_bit_depends_on_the_size_of_reads():
    def signal(size):
        user, pieces = SimulatedUser("continuous", set=FEW | EVOKED | ALTERED, session=17), []
        for task, count in [("left", 333), ("right", 41), (None, 1200), ("left", 450)]:
            for done in range(0, count, size):
                user.intend(task)
                pieces.append(user.read(min(size, count - done)))
        return np.hstack(pieces)

    whole = signal(10_000)
    assert np.array_equal(signal(1), whole)
    assert np.array_equal(signal(37), whole)


def test_the_signal_changes_only_after_the_reaction_time():
    changes = FEW | {"rhythm": {"delay": 0.4, "delay_scatter": 0, "missed": 0}, "amplifier": False}
    keen, idle = (SimulatedUser("continuous", set=changes) for _ in range(2))
    assert np.array_equal(keen.read(123), idle.read(123))
    keen.intend("left")
    assert np.flatnonzero((keen.read(100) != idle.read(100)).any(axis=0))[0] in (41, 42)


@pytest.mark.slow
def test_memory_does_not_grow_from_session_to_session():
    user = SimulatedUser("berlin", set=FEW | NO_DRIFT, session=2)
    tracemalloc.start()
    peaks = []
    for _ in range(7):
        tracemalloc.reset_peak()
        user.intend("left")
        assert user.read(200).std() > 1e-6
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[-1] < 1.2 * peaks[2]


def test_the_calibration_is_the_same_persons_training_recording(small):
    calibration = SimulatedUser("berlin", subject="b", seed=3, set=small).calibration()
    recording = eegtwin.generate("berlin", seed=3, set=small).recording("b", "train")
    assert np.array_equal(calibration.data, recording.data)
    assert calibration.cues == recording.cues


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"gaze.amplitude_uv": 30}, "gaze cannot follow"),
        ({"blinks.rate_during.left": 0.9}, "blinks cannot follow"),
        (
            EVOKED | {"evoked.sources.shift.waveform": [[-1, 0], [0, 1], [1, 0]]},
            "evoked begins 1 s",
        ),
    ],
)
def test_what_cannot_respond_is_named(changes, note):
    with warnings.catch_warnings(record=True, action="always") as caught:
        SimulatedUser("continuous", set=FEW | changes)
    assert [(w.category, note in str(w.message)) for w in caught] == [(InputWarning, True)]


def test_bad_input_is_refused():
    user = SimulatedUser("continuous", set=FEW)
    for call, message in [
        (lambda: user.intend("lft"), "did you mean 'left'"),
        (lambda: user.read(2.5), "whole number"),
        (lambda: user.read(-1), "0 or more"),
        (lambda: user.calibration("test"), "unknown training recording"),
        (lambda: SimulatedUser("continuous", subject="b"), "unknown subject"),
        (lambda: SimulatedUser("continuous", session=0), "session is 0"),
        (lambda: SimulatedUser("continuous", set=FEW | {"rhythm": False}), "no component"),
        (lambda: SimulatedUser("p300-speller"), "responds to stimuli"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
