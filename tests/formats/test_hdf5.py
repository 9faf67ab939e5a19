"""HDF5 hangs on some damage and crashes after a failed write, so these run in other processes."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from eegtwin.core.errors import InputError
from eegtwin.formats.files.hdf5 import write_netcdf
from eegtwin.formats.files.header_validation import require_whole

WRITE_WITH_MISHAPS = """
import resource, signal
import numpy as np
from eegtwin.formats.files import hdf5
from eegtwin.formats.standard import netcdf
from eegtwin.core.output import output_folder
from eegtwin.core.recording import Channels, Stream

free, write = resource.getrlimit(resource.RLIMIT_FSIZE), hdf5._ForgivingFile.write
signal.signal(signal.SIGINT, signal.default_int_handler)

def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, free[1]))

def interrupt_within_hdf5():
    hdf5._ForgivingFile.write = lambda *given: signal.raise_signal(signal.SIGINT) or write(*given)

for mishap, when in ((fill_disk, 2), (fill_disk, 5), (interrupt_within_hdf5, 2)):
    made = []
    def blocks():
        for number in range(6):
            made.append(mishap() if number == when else None)
            yield np.ones((1, 20_000 * (number < 5)), np.float32)
    channels = Channels(("C3",), ("eeg",), np.zeros((1, 3)))
    try:
        with output_folder("out") as folder:
            stream = Stream(channels=channels, sfreq=100.0, n_samples=100_000, blocks=blocks)
            netcdf.write(stream, folder / "a.nc")
    except BaseException as error:
        resource.setrlimit(resource.RLIMIT_FSIZE, free)
        print(len(made), type(error).__name__, str(error).partition(" (")[0])
"""


def python(code, folder):
    line = [sys.executable, "-B", "-c", code]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=60, check=False)


def zero(path, start, length):
    raw = path.read_bytes()
    path.write_bytes(raw[:start] + bytes(length) + raw[start + length :])


@pytest.mark.skipif(not hasattr(signal, "SIGXFSZ"), reason="needs a limit on the size of files")
def test_a_disk_that_fills_midway_and_ctrl_c_stop_the_writer_and_leave_nothing(tmp_path):
    ended = python(WRITE_WITH_MISHAPS, tmp_path)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert [line.strip() for line in ended.stdout.splitlines()] == [
        "3 NoRoomError no room for out",
        "6 NoRoomError no room for out",
        "3 KeyboardInterrupt",
    ]
    assert not list(tmp_path.iterdir())


def test_a_recording_with_a_zeroed_heap_is_refused(make_stream, write, tmp_path):
    path = write("netcdf", make_stream())
    zero(path, path.read_bytes().index(b"GCOL") + 40, 100)
    ended = python(f"import eegtwin; eegtwin.read({path.name!r})", tmp_path)
    assert f"InputError: {path.name} is truncated or damaged" in ended.stderr


def test_zeros_in_a_stored_text_or_array_are_found(tmp_path):
    path, values = tmp_path / "a.nc", np.arange(1.0, 200.0)
    dataset = xr.Dataset({"power": ("frequency", values)}, attrs={"scenario": "rate = 1\n" * 50})
    write_netcdf(path, dataset)
    require_whole(path)
    assert xr.load_dataset(path, engine="h5netcdf").identical(dataset)
    zero(path, path.read_bytes().index(values.tobytes()) + 80, 32)
    with pytest.raises(OSError, match=r"filter returned failure|Fletcher32"):
        xr.load_dataset(path, engine="h5netcdf")
    zero(path, path.read_bytes().index(b"rate = 1") + 90, 32)
    with pytest.raises(InputError, match="damaged"):
        require_whole(path)


@pytest.mark.parametrize(
    ("name", "call", "message"),
    [
        ("twin.nc", "generate('results.nc')", "results.nc is truncated or damaged"),
        ("stress.nc", "stress('continuous', '.', vary={'rhythm.erd': [0]})", ". is not empty"),
    ],
)
@pytest.mark.slow
def test_twins_and_results_with_a_zeroed_heap_do_not_hang(name, call, message, tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "stored/v1" / name, tmp_path / "results.nc")
    zero(path, path.read_bytes().index(b"GCOL") + 40, 100)
    assert message in python(f"import eegtwin; eegtwin.{call}", tmp_path).stderr
