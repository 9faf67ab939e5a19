"""The competitions' files after they went through somebody's hands."""

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat, savemat
from support import folds_of

import eegtwin
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Trials
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.reading import open_dataset, read_recording

pytestmark = pytest.mark.filterwarnings("error::eegtwin.core.errors.InputWarning")


def variables_of(path):
    """In their MATLAB classes, as MATLAB itself would save them again."""
    found = loadmat(path, mat_dtype=True)
    return {name: value for name, value in found.items() if not name.startswith("__")}


def recordings(folder):
    (split,) = folds_of(open_dataset(folder))
    return [source.load() for source in split.train + split.test]


@pytest.mark.parametrize("layout", [n for n, each in CONTESTS.items() if "MATLAB" in each.form])
def test_mat_7_3_gives_the_same(layout, write_contest):
    hdf5storage = pytest.importorskip("hdf5storage")
    folder = write_contest(layout)[0]
    before = recordings(folder)
    for path in folder.rglob("*.mat"):
        variables = variables_of(path)
        path.unlink()
        hdf5storage.savemat(str(path), variables, store_python_metadata=False)
        assert path.read_bytes().startswith(b"MATLAB 7.3")
    for old, new in zip(before, recordings(folder), strict=True):
        assert new.to_xarray().identical(old.to_xarray())
        assert isinstance(old, Trials) or new.events == old.events


def test_a_wrong_unit_is_refused_until_it_is_stated(write_contest):
    path = write_contest("self-paced")[0] / "a/sp1s_aa.mat"
    clean, variables = read_recording(path), variables_of(path)
    savemat(path, variables | {"x_train": variables["x_train"] * 1e-6})
    with pytest.raises(InputError, match=r"cannot be EEG.*'unit'.*'V' would give"):
        read_recording(path)
    np.testing.assert_allclose(eegtwin.read(path, unit="V").data, clean.data, rtol=1e-5)
    study = path.with_name("study.toml")
    subject = 'name = "a"\ntrain = { file = "sp1s_aa.mat", unit = "V" }\ntest = "sp1s_aa.mat#test"'
    study.write_text(f"window = [-0.6, -0.2]\n[[subject]]\n{subject}")
    np.testing.assert_allclose(recordings(study)[0].data, clean.data, rtol=1e-5)


@pytest.mark.parametrize("layout", [name for name in CONTESTS if name != "meg-wrist"])
def test_stating_a_layouts_own_unit_changes_nothing(layout, write_contest):
    path = folds_of(open_dataset(write_contest(layout)[0]))[0].train[0].path
    unit = {"graz-2003": "50 uV"}.get(layout, "uV")
    unit = "0.03 uV" if layout in ("ecog-fingers", "wadsworth-cursor", "p300-speller") else unit
    np.testing.assert_allclose(eegtwin.read(path, unit=unit).data, eegtwin.read(path).data, 1e-6)


def test_meg_takes_no_unit_of_voltage(write_contest):
    with pytest.raises(InputError, match=r"S1\.mat: no channel is a voltage"):
        eegtwin.read(write_contest("meg-wrist")[0] / "S1.mat", unit="uV")


@pytest.mark.parametrize(
    ("layout", "units", "common"),
    [("ecog-fingers", ["V"] * 2 + ["1"] * 5, None), ("meg-wrist", ["T"] * 2, "T")],
)
def test_each_channel_has_its_own_unit_in_xarray(layout, units, common, contest_stream, write):
    stream = contest_stream(layout)
    stored = xr.load_dataset(write("netcdf", stream), engine="h5netcdf")["signal"]
    for array in (stream.load().to_xarray(), stored):
        assert (array["unit"].values.tolist(), array.attrs.get("units")) == (units, common)
