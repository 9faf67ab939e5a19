import mne
import numpy as np
import pytest

from eegtwin.forward.sensors.sites import BERLIN_CHANNELS, canonical_name, locate


@pytest.mark.parametrize(
    ("found", "standard"),
    [
        ("Fc5.", "FC5"),
        ("cz..", "Cz"),
        ("EEG:C3", "C3"),
        ("EEG-Fz", "Fz"),
        ("EEG FP1-REF", "Fp1"),
        ("EEG T3-LE", "T3"),
        ("fcc3H", "FCC3h"),
        ("cfc7", "CFC7"),
        ("EEG FPZ-CZ", "Fpz-Cz"),
        ("eog-LEFT", "EOG-left"),
    ],
)
def test_names_from_files_are_recognised(found, standard):
    assert canonical_name(found) == standard
    assert np.isfinite(locate([found])).all()


@pytest.mark.parametrize("name", ["", "-", "EEG", "EEG-0", "EOG:ch01", "Status.", "C3-x", "µ"])
def test_unknown_names_are_kept_and_not_placed(name):
    assert canonical_name(name) == name
    assert np.isnan(locate([name, "Cz"])).all(axis=1).tolist() == [True, False]


def test_old_names_pairs_and_referential_labels():
    np.testing.assert_array_equal(locate(["T3", "T6", "C3-A2"]), locate(["T7", "P8", "C3"]))
    np.testing.assert_allclose(locate(["C3-Cz"])[0], locate(["C3", "Cz"]).mean(axis=0))


def test_biosemi_banks_are_not_taken_for_standard_sites():
    assert np.isnan(locate(mne.channels.make_standard_montage("biosemi128").ch_names)).all()


def test_berlin_rows_lie_between_their_four_neighbours():
    at = dict(zip(BERLIN_CHANNELS, locate(BERLIN_CHANNELS), strict=True))
    for name, around in {
        "CCP3": ["C3", "C1", "CP3", "CP1"],
        "CCP6": ["C6", "C4", "CP6", "CP4"],
        "CFC2": ["C2", "Cz", "FC2", "FCz"],
        "CFC7": ["T7", "C5", "FT7", "FC5"],
    }.items():
        assert np.linalg.norm(at[name] - locate(around).mean(axis=0)) < 0.006
    assert np.linalg.norm(locate(["CCP3"]) - at["CCP3"]) > 0.015


def test_every_berlin_half_step_name_means_its_10_05_site():
    berlin = [f"{row}{number}" for row in ("CFC", "CCP") for number in range(1, 9)]
    standard = [f"FCC{number}h" for number in range(1, 7)] + ["FTT7h", "FTT8h"]
    standard += [f"CCP{number}h" for number in range(1, 7)] + ["TTP7h", "TTP8h"]
    assert np.linalg.norm(locate(berlin) - locate(standard), axis=1).max() == 0


def test_sites_are_symmetric():
    left = locate(["Fp1", "F7", "C3", "FCC5h", "P3", "O1", "M1", "LO1", "Cz", "Oz"])
    right = locate(["Fp2", "F8", "C4", "FCC6h", "P4", "O2", "M2", "LO2", "Cz", "Oz"])
    assert (left[:8, 0] < -0.02).all()
    np.testing.assert_allclose(left * [-1, 1, 1], right, atol=0.003)


def test_the_source_below_c3_is_in_the_left_hand_area(head):
    trans = mne.read_trans(f"{mne.__path__[0]}/data/fsaverage/fsaverage-trans.fif")
    in_mni = mne.transforms.apply_trans(trans, head.below(locate(["C3"])[0], 0.03)[0])
    assert np.linalg.norm(in_mni - [-0.038, -0.022, 0.056]) < 0.01
