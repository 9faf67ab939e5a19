import numpy as np
import pytest
from scipy.signal import butter, find_peaks, sosfiltfilt

from eegtwin.simulator.components.artifacts.eyes import paper_blink

FOREHEAD = {"sensors": {"montage": False, "channels": ["Fp1", "Fp2", "F7", "F8", "Cz", "Oz"]}}


@pytest.mark.parametrize("rate", [5, 20, 60])
def test_the_blink_rate_is_recovered_from_the_recording(simulate, rate):
    changes = {**FOREHEAD, "duration": 3600, "blinks": {"rate": rate, "amplitude_uv": 400}}
    simulation = simulate("continuous", {**changes, "eye_movements": False})
    forehead = simulation.stream().load().data[:2].mean(axis=0)
    smooth = sosfiltfilt(butter(2, (1, 8), "bandpass", fs=100, output="sos"), forehead)
    peaks, _ = find_peaks(smooth, height=80e-6, distance=20)
    assert len(peaks) == pytest.approx(len(simulation.signals["blinks"].events), rel=0.05)
    assert len(peaks) == pytest.approx(60 * rate, abs=3 * np.sqrt(60 * rate))


def test_a_rate_of_zero_is_silent_and_closed_eyes_do_not_blink(simulate, share):
    assert not share(simulate("continuous", {**FOREHEAD, "blinks.rate": 0}), "blinks").any()
    simulation = simulate("berlin", FOREHEAD, recording="test")
    closed = [event for event in simulation.timeline.events if event.name == "eyes_closed"]
    onsets = [blink.onset for blink in simulation.signals["blinks"].events]
    assert len(closed) == 2
    assert len(onsets) > 200
    assert not [onset for onset in onsets for each in closed if each.onset < onset < each.end]


@pytest.mark.parametrize("name", ["blinks", "eye_movements"])
def test_both_eyes_move_together_and_vertical_is_ten_times_horizontal(simulate, name):
    signal = simulate("continuous", {**FOREHEAD, "duration": 4000, f"{name}.rate": 20}).signals[
        name
    ]
    left_up, right_up, left_across, right_across = signal.courses(np.arange(200_000) / 50)
    assert np.array_equal(left_up, right_up)
    assert np.array_equal(left_across, right_across)
    assert np.abs(left_up).mean() / np.abs(left_across).mean() == pytest.approx(10, rel=0.12)

    patterns = np.array([source.pattern for source in signal.sources])
    vertical, horizontal = patterns[:2].sum(axis=0), patterns[2:].sum(axis=0)
    assert vertical[0] == pytest.approx(vertical[1], rel=0.15)
    assert vertical[0] > 3 * abs(vertical[4])
    assert horizontal[2] < 0 < horizontal[3]


def test_the_papers_blink_is_its_equation():
    times = np.linspace(-0.15, 0.15, 60)
    ratio = paper_blink(times, 0.013) / ((times + 0.013) * np.exp(-(times**2) / (2 * 0.031**2)))
    np.testing.assert_allclose(ratio, ratio[0])
