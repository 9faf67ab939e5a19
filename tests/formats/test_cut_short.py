"""Files that were cut where nothing looks broken, but something else tells their length."""

import json
import os
import shutil

import numpy as np
import pytest

import eegtwin
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.formats.reading import read_recording
from eegtwin.formats.standard.sidecar import sidecar_of

SAMPLE_BYTES = 3 * 4

pytestmark = pytest.mark.filterwarnings("error::eegtwin.core.errors.InputWarning")


def drop_lines(path, count):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-count]))


def replace_text(path, old, new):
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


@pytest.fixture
def vhdr(make_stream, write):
    """3000 samples, whose last marker ends at 2321, as another program would leave them."""
    path = write("brainvision", make_stream())
    sidecar_of(path).unlink()
    return path


@pytest.mark.parametrize("ending", ["eval_ds1a_cnt.txt", "calib_ds1a_mrk.txt"])
def test_a_manifest_tells_that_one_text_file_lost_lines(ending, generate):
    path = generate("text") / f"BCICIV_{ending}"
    signal = path.with_name(path.name.replace("mrk", "cnt"))
    eegtwin.read(signal)
    drop_lines(path, 1)
    with pytest.warns(InputWarning, match=f"{ending} is truncated or was changed"):
        eegtwin.read(signal)


def test_a_namesake_of_a_generated_file_is_not_taken_for_it(generate, make_stream, write):
    folder = generate("fif")
    path = write("fif", make_stream(data=make_stream().load().data * 1e6), folder=folder / "mine")
    with pytest.raises(InputError, match="cannot be EEG"):
        read_recording(path)
    with pytest.warns(InputWarning, match="cannot be EEG"):
        read_recording(shutil.copy(path, folder))


@pytest.mark.parametrize("line", ["# Number of samples = 500", "Samples,500,", "DataPoints: 500"])
def test_a_table_may_state_its_length(line, tmp_path):
    path, values = tmp_path / "a.csv", np.random.default_rng(0).normal(0, 20, (500, 2))
    head = f"{line}\n# Samples per second = 1000\nC3,C4"
    np.savetxt(path, values, "%.2f", ",", header=head, comments="")
    eegtwin.read(path, unit="uV", sfreq=100)
    drop_lines(path, 1)
    with pytest.warns(InputWarning, match="499 of the 500 samples"):
        eegtwin.read(path, unit="uV", sfreq=100)


def test_brainvision_markers_may_lie_beyond_the_end(vhdr):
    eegtwin.read(vhdr)
    os.truncate(vhdr.with_suffix(".eeg"), 1500 * SAMPLE_BYTES)
    with pytest.warns(InputWarning, match="events beyond its last sample"):
        eegtwin.read(vhdr)


def test_bids_states_the_length_of_brainvision(vhdr):
    vhdr.with_suffix(".json").write_text(json.dumps({"RecordingDuration": 29.99}))
    eegtwin.read(vhdr)
    os.truncate(vhdr.with_suffix(".eeg"), 2500 * SAMPLE_BYTES)
    with pytest.warns(InputWarning, match=r"lasts 25 s, and 29\.99 s by a_train\.json"):
        eegtwin.read(vhdr)


@pytest.mark.parametrize("is_text", [False, True])
def test_a_brainvision_header_may_state_its_length(is_text, vhdr):
    samples = vhdr.with_suffix(".eeg")
    replace_text(vhdr, "NumberOfChannels", "DataPoints=3000\r\nNumberOfChannels")
    if is_text:
        np.savetxt(samples, np.fromfile(samples, "<f4").reshape(-1, 3), "%.3f")
        replace_text(vhdr, "=BINARY", "=ASCII")
        replace_text(vhdr, "[Binary Infos]", "[ASCII Infos]\r\nDecimalSymbol=.\r\nSkipLines=0")
    assert eegtwin.read(vhdr).n_samples == 3000
    if is_text:
        drop_lines(samples, 1)
    else:
        os.truncate(samples, 2999 * SAMPLE_BYTES)
    with pytest.raises(InputError, match=r"a_train\.eeg is truncated"):
        eegtwin.read(vhdr)
