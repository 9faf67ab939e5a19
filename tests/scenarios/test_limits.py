import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import eegtwin
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario

SMALL = {"sensors.channels": ["C3", "Cz", "C4"], "duration": 50}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration": False, "recordings.train.trials": 100_000}, r"would last 18.5 days"),
        (
            {"duration": False, "recordings.train.trials": 99_000, "recordings.train.runs": 9},
            "891,000",
        ),
    ],
)
def test_too_long_a_recording_is_refused_with_its_size(changes, message):
    with pytest.raises(eegtwin.InputError, match=message):
        eegtwin.generate("continuous", set=changes).recording()


def test_a_recording_larger_than_memory_is_refused():
    with pytest.raises(eegtwin.InputError, match=r"takes 1.2 TB, and this machine has"):
        eegtwin.generate("continuous", set={"sfreq": 20_000, "duration": 250_000}).recording()


def test_too_many_values_a_second_are_refused():
    changes = {"sensors.grid.rows": 20, "sensors.grid.columns": 20, "sensors.grid.spacing_mm": 3}
    with pytest.raises(eegtwin.InputError, match=r"400 channels at 20000 Hz .* 15000 Hz or less"):
        eegtwin.generate("ecog-fingers", set=changes | {"sfreq": 20_000}).recording()


@pytest.mark.parametrize(("format", "truth"), [("fif", False), ("edf", False), ("numpy", True)])
def test_a_data_set_is_refused_only_if_it_cannot_fit_the_disk(format, truth, tmp_path, monkeypatch):
    options = {"set": SMALL | {"duration": 400}, "subjects": 2, "format": format, "truth": truth}
    eegtwin.generate("continuous", tmp_path / "first", **options)
    size = sum(path.stat().st_size for path in (tmp_path / "first").rglob("*.*"))

    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size))
    eegtwin.generate("continuous", tmp_path / "fits", **options)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size / 2))
    with pytest.raises(eegtwin.InputError, match=r"takes at least .* MB free"):
        eegtwin.generate("continuous", tmp_path / "too large", **options)
    assert not (tmp_path / "too large").exists()


def test_too_large_a_sweep_is_refused():
    with pytest.raises(eegtwin.InputError, match=r"300,000 data sets, or 35 days"):
        eegtwin.stress("berlin", vary={"blinks.rate": range(100)}, subjects=3000)


def test_a_pace_that_the_protocol_does_not_keep_is_warned_of(tmp_path):
    with pytest.warns(eegtwin.InputWarning, match="pace is 4 s, but the cues are 8 s apart"):
        eegtwin.generate("continuous", tmp_path / "data", set=SMALL | {"pace": 4})


@pytest.mark.parametrize("added", [{}, {"clipping.kind": "clipping"}])
def test_threads_change_no_sample(added):
    scenario = load_scenario("continuous", SMALL | added)
    assert np.array_equal(
        record(scenario, 0, "train").data, record(scenario, 0, "train", True).data
    )
