"""Whole generated folders in each format."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.formats.manifest import checksums
from eegtwin.formats.standard import bids

FORMATS = ["edf", "bdf", "brainvision", "eeglab", "bids", "netcdf", "numpy"]
SMALL = {
    "sensors.channels": ["C3", "Cz", "C4", "CP3", "CP4"],
    "sensors.eog": ["vEOG"],
    **{f"recordings.{name}.runs": 1 for name in ("train", "test")},
    "recordings.train.trials": 16,
    "recordings.test.trials": 6,
}


def generate(folder, layout, subjects=1, changes=None, **options):
    changes = SMALL | (changes or {})
    eegtwin.generate("berlin", folder, subjects=subjects, format=layout, set=changes, **options)
    return folder


def scores(data, out):
    """The score of a run, which scoring its submission must repeat."""
    score = eegtwin.run(data, out, pipelines=["csp-lda"]).score.values.ravel()[0]
    assert eegtwin.score(data, out / "submissions" / "csp-lda").score == pytest.approx(
        score, abs=1e-3
    )
    return score


@pytest.fixture(scope="module")
def from_fif(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fif")
    return eegtwin.inspect(generate(folder / "data", "fif")), scores(
        folder / "data", folder / "out"
    )


@pytest.mark.slow
@pytest.mark.parametrize("layout", FORMATS)
def test_contents_and_scores_are_those_of_fif(layout, from_fif, tmp_path):
    contents, score = from_fif
    assert eegtwin.inspect(generate(tmp_path / "data", layout)).events == contents.events
    assert scores(tmp_path / "data", tmp_path / "out") == pytest.approx(score, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("layout", FORMATS)
def test_bytes_do_not_depend_on_workers(layout, tmp_path):
    options = {"subjects": 2, "truth": layout == "numpy"}
    one, two = (generate(tmp_path / str(jobs), layout, jobs=jobs, **options) for jobs in (1, 2))
    assert checksums(one) == checksums(two)


@pytest.mark.parametrize("layout", ["edf", "bdf", "brainvision", "bids"])
def test_epochs_are_refused_where_they_do_not_fit(layout, tmp_path):
    with pytest.raises(InputError, match="holds no epochs"):
        generate(tmp_path / "data", layout, changes={"epochs": [0, 4]})


def test_bids_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(bids, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[bids\]"):
        generate(tmp_path / "data", "bids")


def test_bids_lists_everyone_and_states_the_reference(tmp_path):
    folder = generate(tmp_path / "data", "bids", subjects=2)
    assert np.loadtxt(folder / "participants.tsv", str, skiprows=1).tolist() == ["sub-a", "sub-b"]
    about = json.loads((folder / "sub-b/ses-test/eeg/sub-b_ses-test_task-bci_eeg.json").read_text())
    assert (
        about["EEGReference"] == eegtwin.read(next(folder.rglob("*.vhdr"))).channels.reference != ""
    )


def test_bids_refuses_two_recordings_of_one_label(make_stream, tmp_path):
    bids.write(make_stream(), tmp_path, subject="a", name="day_1", is_test=False)
    with pytest.raises(InputError, match="both ses-day1"):
        bids.write(make_stream(), tmp_path, subject="a", name="day-1", is_test=False)


@pytest.mark.slow
def test_the_bids_validator_finds_no_error(tmp_path):
    validator = shutil.which("bids-validator-deno")
    if validator is None:
        pytest.skip("the BIDS validator is absent: pip install bids-validator-deno")
    folder = generate(tmp_path / "data", "bids", subjects=2, truth=True)
    quiet = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(tmp_path / "deno")}
    done = subprocess.run([validator, folder, "--json"], capture_output=True, text=True, env=quiet)
    report = json.loads(done.stdout)
    assert [each for each in report["issues"]["issues"] if each["severity"] == "error"] == []
    assert (done.returncode, sorted(report["summary"]["subjects"])) == (0, ["a", "b"])
