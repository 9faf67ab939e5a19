import mne
import numpy as np
from scipy.signal import find_peaks

from eegtwin.forward.sensors.scalp import make_sensors


def both_eyes(head, sensors, direction):
    pattern = head.eye_field(sensors).sum(axis=1) @ direction
    return dict(zip(sensors.names, pattern, strict=True))


def test_an_upward_dipole_fades_backwards_and_flips_below_the_eye(head):
    sensors = make_sensors(["Fp1", "Fp2", "Fz", "Cz", "Oz"], reference="mastoids", eog=["IO1"])
    at = both_eyes(head, sensors, [0, 0, 1])
    assert at["Fp1"] > 0 > at["IO1"]
    assert 0.9 < at["Fp2"] / at["Fp1"] < 1.1
    assert 0.2 < at["Fz"] / at["Fp1"] < 0.35
    assert 0.05 < at["Cz"] / at["Fp1"] < 0.15
    assert abs(at["Oz"]) < at["Cz"]


def test_a_rightward_dipole_is_antisymmetric_and_largest_beside_the_eyes(head):
    names = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "O1", "O2"]
    at = both_eyes(head, make_sensors(names, reference="mastoids", eog=["LO1", "LO2"]), [1, 0, 0])
    order = sorted(at, key=at.get)
    assert (order[:2], order[-2:]) == (["LO1", "F7"], ["F8", "LO2"])
    assert abs(at["F7"] + at["F8"]) < 0.1 * at["F8"]
    assert abs(at["Cz"]) < 0.02 * at["F8"]


def test_the_first_eye_is_the_left_one(head):
    field = head.eye_field(make_sensors(["Fp1"], reference="mastoids"))
    assert head.eyes[0, 0] < 0
    assert field[0, 0, 2] > 2 * field[0, 1, 2]


def median_blink(path):
    """Channel names, and the height of the blinks against T9 and T10, with 1 at Fp1 and Fp2."""
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error").filter(1, 10, verbose="error")
    signal = raw.get_data() - raw.get_data(["T9..", "T10."]).mean(axis=0)
    frontal = [raw.ch_names.index(name) for name in ("Fp1.", "Fp2.")]
    trace = signal[frontal].mean(axis=0)
    peaks = find_peaks(trace, height=80e-6, prominence=150e-6, width=(8, 48), distance=60)[0]
    peaks = peaks[(peaks > 40) & (peaks < len(trace) - 40)]
    heights = signal[:, peaks] - (signal[:, peaks - 32] + signal[:, peaks + 32]) / 2
    pattern = np.median(heights, axis=1)
    return raw.ch_names, pattern / pattern[frontal].mean()


def test_an_upward_dipole_looks_like_real_blinks(head, real_data):
    """The eyes were placed by the first six subjects' blinks, so these are the others."""
    paths = sorted(real_data.glob("MNE-eegbci-data/**/S*R04.edf"))[6:]
    names, patterns = zip(*map(median_blink, paths), strict=True)
    at = both_eyes(head, make_sensors(names[0], reference="T9+T10"), [0, 0, 1])
    model = np.array(list(at.values())) / ((at["Fp1"] + at["Fp2"]) / 2)
    real = np.median(patterns, axis=0)
    correlation, error = np.corrcoef(model, real)[0, 1], np.sqrt(np.mean((model - real) ** 2))
    print(f"{len(paths)} subjects: correlation {correlation:.3f}, RMS difference {error:.3f}")
    assert correlation > 0.95
    assert error < 0.1
