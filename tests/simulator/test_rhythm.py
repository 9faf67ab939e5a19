import numpy as np
import pytest
from scipy.signal import butter, hilbert, sosfiltfilt, welch

from eegtwin.core.errors import InputError
from eegtwin.forward.sensors.sites import locate

HAND_AREAS = {"sensors.channels": ["C3", "C4"], "sensors.reference": "Cz"}
MANY_TRIALS = {"recordings.train.runs": 8, **HAND_AREAS}


def mean_amplitude(envelope, cues, name, start, stop):
    onsets = [round(cue.onset * 100) for cue in cues if cue.name == name]
    pieces = [envelope[:, at + round(start * 100) : at + round(stop * 100)] for at in onsets]
    return np.mean(pieces, axis=(0, 2))


def amplitude_lost(envelope, cues, name, start=1.5, stop=3.5):
    before = [mean_amplitude(envelope, cues, each, -1, -0.3) for each in {c.name for c in cues}]
    return 1 - mean_amplitude(envelope, cues, name, start, stop) / np.mean(before, axis=0)


def source_envelopes(simulation):
    times = np.arange(simulation.n_samples) / simulation.sfreq
    return np.abs(hilbert(simulation.signals["rhythm"].courses(times)))


@pytest.mark.parametrize("erd", [0.0, 0.5, 0.7])
def test_the_erd_has_its_depth_in_the_recording_opposite_the_imagined_hand(simulate, erd):
    simulation = simulate(
        "berlin-paper", {**MANY_TRIALS, "rhythm.erd": erd, "rhythm.amplitude_uv": 60}
    )
    recording = simulation.stream().load()
    # Each electrode sees some of the other hemisphere too, so the two are unmixed first.
    patterns = np.column_stack([source.pattern for source in simulation.signals["rhythm"].sources])
    assert (np.abs(patterns).argmax(axis=0) == [0, 1]).all()
    mu = sosfiltfilt(butter(4, (8, 14), "bandpass", fs=100, output="sos"), recording.data)
    envelope = np.abs(hilbert(np.linalg.solve(patterns, mu)))
    assert amplitude_lost(envelope, recording.cues, "right") == pytest.approx([erd, 0], abs=0.05)
    assert amplitude_lost(envelope, recording.cues, "left") == pytest.approx([0, erd], abs=0.05)


def test_foot_imagery_raises_the_rhythm_over_both_hand_areas(simulate):
    changes = {**MANY_TRIALS, "classes": ["left", "foot"], "rhythm.erd": 0.5}
    simulation = simulate("berlin-paper", changes)
    lost = amplitude_lost(source_envelopes(simulation), simulation.timeline.cues, "foot")
    assert lost == pytest.approx([-0.25, -0.25], abs=0.07)


def test_the_realistic_erd_starts_late_deepens_smoothly_and_rebounds(simulate):
    rhythm = {"erd": 0.6, "missed": 0.1, "rebound": 0.5, "delay": 0.5}
    simulation = simulate("berlin", {**MANY_TRIALS, "classes": ["left", "right"], "rhythm": rhythm})
    envelope, cues = source_envelopes(simulation), simulation.timeline.cues

    def lost(start, stop):
        return amplitude_lost(envelope, cues, "right", start, stop)[0]

    assert lost(0, 0.3) == pytest.approx(0, abs=0.08)
    assert 0.1 < lost(0.7, 0.9) < 0.45
    assert lost(2, 4) == pytest.approx(0.6 * 0.9, abs=0.05)
    assert lost(5.4, 5.9) < -0.1
    assert len(simulation.signals["rhythm"].events) / len(cues) == pytest.approx(0.1, abs=0.035)


def test_without_erd_the_rhythm_is_the_same_whatever_the_classes(simulate, share, small):
    first, second = (
        share(simulate("berlin", {**small, "rhythm.erd": 0, "classes": classes}), "rhythm")
        for classes in (["left", "right"], ["foot", "left"])
    )
    assert np.array_equal(first, second)


def test_the_peak_has_its_frequency_width_and_a_phase_coupled_harmonic(simulate):
    rhythm = {"erd": 0, "frequency": 11, "harmonic": 0.1}
    simulation = simulate("berlin-paper", {**HAND_AREAS, "rhythm": rhythm})
    course = simulation.signals["rhythm"].courses(np.arange(800_000) / 100)[0]
    bins, power = welch(course, 100, nperseg=2000)
    above_half = bins[power > np.sort(power)[-5:].mean() / 2]
    assert above_half.mean() == pytest.approx(11, abs=0.05)
    assert np.ptp(above_half) == pytest.approx(1, abs=0.11)
    assert course.var() == pytest.approx(1, rel=0.05)

    mu, beta = (
        hilbert(sosfiltfilt(butter(4, band, "bandpass", fs=100, output="sos"), course))
        for band in ((7, 15), (17, 28))
    )
    assert beta.std() / mu.std() == pytest.approx(0.1, rel=0.03)
    assert abs(np.mean(np.exp(1j * (np.angle(beta) - 2 * np.angle(mu))))) > 0.95


def test_dipoles_lie_three_centimetres_under_the_hand_areas_and_subjects_differ(simulate):
    subjects = [simulate("berlin-paper", HAND_AREAS, subject) for subject in range(5)]
    for simulation in subjects:
        for source, site in zip(
            simulation.signals["rhythm"].sources, locate(["C3", "C4"]), strict=True
        ):
            assert np.linalg.norm(source.position + 0.03 * source.orientation - site) < 0.0085
    assert len({tuple(each.signals["rhythm"].sources[0].position) for each in subjects}) == 5
    frequencies = {each.parameters["rhythm"]["frequency"] for each in subjects}
    assert len(frequencies) == 5
    assert all(10 <= frequency <= 12 for frequency in frequencies)


def test_asymmetry_weights_the_hemispheres(simulate):
    even, uneven = (
        simulate("berlin-paper", {**HAND_AREAS, "rhythm.asymmetry": value}).signals["rhythm"]
        for value in (0, 0.25)
    )
    gains = [b.pattern[0] / a.pattern[0] for a, b in zip(even.sources, uneven.sources, strict=True)]
    assert gains == pytest.approx([0.75, 1.25])


def test_a_rhythm_above_the_nyquist_frequency_is_refused(simulate):
    with pytest.raises(InputError, match="too high for an sfreq of 100 Hz"):
        simulate("berlin", {**HAND_AREAS, "rhythm.frequency": 60})
