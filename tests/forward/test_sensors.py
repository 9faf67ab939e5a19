import mne
import numpy as np
import pytest

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.forward.sensors.scalp import make_sensors
from eegtwin.forward.sensors.sites import locate


def weights(sensors, channel):
    row = sensors.derivation[sensors.names.index(channel)]
    return {name: weight for name, weight in zip(sensors.electrodes, row, strict=True) if weight}


def test_channels_are_differences_of_the_right_electrodes():
    sensors = make_sensors(
        ["c3", "veog", "Fc5.", "c4-CZ"], reference="Mastoids", eog=["EOG-left", "hEOG", "Fp1"]
    )
    assert sensors.names == ("C3", "FC5", "C4-Cz", "vEOG", "EOG-left", "hEOG", "Fp1")
    assert sensors.kinds == ("eeg",) * 3 + ("eog",) * 4
    assert sensors.reference == "M1+M2"
    assert weights(sensors, "C3") == {"C3": 1, "M1": -0.5, "M2": -0.5}
    assert weights(sensors, "C4-Cz") == {"C4": 1, "Cz": -1}
    assert weights(sensors, "vEOG") == {"SO1": 1, "IO1": -1}
    np.testing.assert_allclose(sensors.positions, locate(sensors.names))


def test_the_average_leaves_out_the_eye_electrodes():
    sensors = make_sensors(["C3", "C4"], eog=["SO1"])
    assert weights(sensors, "C3") == {"C3": 0.5, "C4": -0.5}
    assert weights(sensors, "SO1") == {"SO1": 1, "C3": -0.5, "C4": -0.5}


@pytest.mark.parametrize(
    ("reference", "label"),
    [("m1+m2", "M1+M2"), (["A1", "a2"], "A1+A2"), ("nasion", "Nz"), ("nose", "Nose"), ("t3", "T7")],
)
def test_references(reference, label):
    sensors = make_sensors(["C3"], reference=reference)
    assert sensors.reference == label
    assert set(weights(sensors, "C3")) == {"C3", *label.split("+")}
    np.testing.assert_array_equal(sensors.positions, locate(["C3"]))


def test_only_pairs_need_no_reference():
    sensors = make_sensors(["FC3-CP3", "FC4-CP4"], reference="mastoids")
    assert (sensors.reference, len(sensors.electrodes)) == ("bipolar", 4)


def test_berlin_naming_applies_only_when_asked_or_evident(berlin):
    assert len(berlin.names) == 59
    assert [berlin.names[index] for index in (26, 28, 30, 35)] == ["C3", "Cz", "C4", "CCP3"]
    assert berlin.electrodes[35] == "CCP3h"
    assert make_sensors(["ccp3", "Cz"], montage="Berlin").electrodes[0] == "CCP3h"
    assert make_sensors(["CCP3", "CFC3"]).electrodes[0] == "CCP3h"
    assert make_sensors(["CCP3", "Cz"]).electrodes[0] == "CCP3"


@pytest.mark.parametrize("spell", [str.upper, str.lower])
def test_every_10_05_name_is_known_in_any_case(spell):
    names = make_sensors(montage="standard_1005").names
    assert len(names) > 330
    sensors = make_sensors([spell(name) for name in names])
    assert sensors.names == names
    np.testing.assert_array_equal(sensors.positions, locate(names))


EEG_MONTAGES = {name for name in mne.channels.get_builtin_montages() if "artinis" not in name}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("montage", sorted(EEG_MONTAGES | {"standard_1005", "standard_1020"}))
def test_every_built_in_montage_sits_on_the_default_head(montage, head):
    sensors = make_sensors(montage=montage.upper(), reference="average", eog=["vEOG"])
    positions = sensors.electrode_positions
    np.testing.assert_allclose(head.scalp.project(positions), positions, atol=0.001)
    np.testing.assert_allclose(sensors.derivation.sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("montage", "electrode", "site"),
    [
        ("standard_1020", "C3", "C3"),
        ("biosemi128", "A1", "Cz"),
        ("biosemi128", "D19", "C3"),
        ("GSN-HydroCel-129", "E104", "C4"),
        ("GSN-HydroCel-129", "E75", "Oz"),
        ("easycap-M10", "1", "Cz"),
    ],
)
def test_caps_land_near_their_equivalent_sites(montage, electrode, site):
    sensors = make_sensors([electrode], montage=montage, reference="nose")
    assert np.linalg.norm(sensors.positions - locate([site])) < 0.02


def test_earlobes_are_not_a_caps_own_a1_and_a2():
    sensors = make_sensors(["A1"], montage="biosemi128", reference="earlobes")
    np.testing.assert_array_equal(sensors.electrode_positions[1:], locate(["A1", "A2"]))
    assert sensors.positions[0, 2] > 0.13


def test_a_caps_reference_electrode_is_left_out_with_a_warning():
    with pytest.warns(InputWarning, match="'Cz' is the reference"):
        sensors = make_sensors(montage="berlin", reference="Cz")
    assert len(sensors.names) == 58
    assert weights(sensors, "C3") == {"C3": 1, "Cz": -1}


NAMES = ["Fp1", "Fp2", "T7", "T8", "Cz", "Oz", "C3", "Pz"]


def test_digitised_positions_are_kept_and_brought_into_the_head_frame(tmp_path):
    positions, shift = locate(NAMES) * 0.95, np.array([0.01, -0.03, -0.04])
    landmarks = {"FidNz": [0, 0.1, 0], "FidT9": [-0.08, 0, 0], "FidT10": [0.08, 0, 0]}
    points = landmarks | dict(zip(NAMES, positions, strict=True))
    path = tmp_path / "cap.sfp"
    path.write_text("".join("{} {} {} {}\n".format(n, *(at + shift)) for n, at in points.items()))
    np.testing.assert_allclose(make_sensors(montage=str(path)).positions, positions, atol=1e-6)

    path = tmp_path / "cap-dig.fif"
    places = dict(zip(NAMES, positions, strict=True))
    mne.channels.make_dig_montage(places, coord_frame="head").save(path)
    np.testing.assert_allclose(make_sensors(montage=str(path)).positions, positions, atol=1e-6)


def test_a_file_of_angles_is_fitted_to_the_head(tmp_path):
    angles = {
        "a": (0, 0),
        "b": (-46, 0),
        "c": (92, 0),
        "d": (92, 90),
        "e": (92, -90),
        "f": (-92, 0),
    }
    path = tmp_path / "cap.txt"
    path.write_text("Site Theta Phi\n" + "".join(f"{n} {t} {p}\n" for n, (t, p) in angles.items()))
    gaps = make_sensors(montage=str(path)).positions - locate(["Cz", "C3", "T8", "Fpz", "Oz", "T7"])
    assert np.linalg.norm(gaps, axis=1).max() < 0.015


@pytest.mark.parametrize("name", ["cap.sfp", "cap.fif", "cap.docx"])
def test_a_damaged_montage_file_is_refused(tmp_path, name):
    (tmp_path / name).write_text("not a montage")
    with pytest.raises(InputError, match=name):
        make_sensors(montage=str(tmp_path / name))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no EEG channels"),
        ({"eog": ["vEOG"]}, "no EEG channels"),
        ({"channels": ["C3", "Czz"]}, "'Czz': did you mean 'Cz'"),
        ({"channels": ["C3-Czz"]}, "'Czz': did you mean 'Cz'"),
        ({"channels": ["C3", "c3"]}, "listed twice"),
        ({"channels": ["T7", "T3"]}, "also as 'T7'"),
        ({"channels": ["C3-C3"]}, "two different electrodes"),
        ({"channels": ["C3"]}, "flat"),
        ({"channels": ["C3", "Cz"], "reference": "cz"}, "flat"),
        ({"channels": ["C3"], "reference": "mastoid"}, "did you mean 'mastoids'"),
        ({"channels": ["C3"], "reference": "M1-M2"}, "not one electrode"),
        ({"channels": ["C3"], "reference": []}, "reference is empty"),
        ({"channels": ["C1", "Cz"], "montage": "biosemi16"}, "unknown electrode 'C1'"),
        ({"montage": "biosemi46"}, "did you mean 'biosemi"),
        ({"montage": "missing.sfp"}, "does not exist"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        make_sensors(**arguments)
