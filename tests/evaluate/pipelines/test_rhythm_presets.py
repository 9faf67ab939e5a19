"""Each preset's reference pipeline finds its effect, and nothing once that is switched off."""

import pytest
from scipy.stats import binom

import eegtwin

TWO = {"recordings.train.trials": 60, "recordings.test.trials": 100}
CURSOR = {
    "format": "fif",  # The competition's layout needs all 64 channels.
    "sensors.channels": ["FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4"],
    "recordings.session1.runs": 3,
    "recordings.session7.runs": 3,
    **{f"recordings.session{number}": False for number in (2, 3, 4, 5, 6, 8, 9, 10)},
}


def scores(folder, preset, changes, pipelines):
    eegtwin.generate(preset, folder, subjects=1, set=changes)
    return eegtwin.run(folder, pipelines=pipelines)["score"].isel(subject=0)


def luck(trials, classes):
    """The accuracy that guessing exceeds once in a thousand times."""
    return binom.isf(0.001, trials, 1 / classes) / trials


@pytest.mark.parametrize("is_on", [True, False])
def test_graz_evidence(tmp_path, is_on):
    changes = TWO if is_on else TWO | {"rhythm.erd": 0}
    found = scores(tmp_path, "graz-2003", changes, ["morlet-evidence"])
    # Guessing at 100 trials seldom gives a tenth of a bit, even at the luckiest moment.
    assert (found.sel(metric="mutual_information").item() > 0.1) == is_on


@pytest.mark.parametrize("is_on", [True, False])
def test_cursor(tmp_path, is_on):
    changes = CURSOR if is_on else CURSOR | {"rhythm.erd": 0}
    found = scores(tmp_path, "wadsworth-cursor", changes, ["two-band-csp"])
    assert (found.sel(metric="accuracy").item() > luck(96, 4)) == is_on


@pytest.mark.parametrize(("off", "blind"), [("shift", "scp-lda"), ("gamma", "gamma-welch")])
def test_each_slow_potential_method_needs_its_own_effect(tmp_path, off, blind):
    names = ["scp-lda", "gamma-welch", "scp-multitaper"]
    found = scores(tmp_path, "slow-potentials", TWO | {f"{off}.contrast": 0}, names)
    above = found.sel(metric="accuracy", pipeline=names) > luck(100, 2)
    assert above.values.tolist() == [name != blind for name in names]


@pytest.mark.parametrize("contrast", [1, 0])
def test_the_scalogram_on_set_ib(tmp_path, contrast):
    changes = TWO | {"shift.contrast": contrast}
    found = scores(tmp_path, "slow-potentials-ib", changes, ["scp-scalogram"])
    assert (found.sel(metric="accuracy").item() > luck(100, 2)) == bool(contrast)
