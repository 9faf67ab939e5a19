import shutil
import subprocess
import tracemalloc
from dataclasses import replace
from itertools import product

import mne
import numpy as np
import pytest
from scipy.io import loadmat

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.berlin.common import flat_positions
from eegtwin.formats.manifest import checksums
from eegtwin.formats.reading import read_recording
from eegtwin.formats.registry import RECORDING_LAYOUTS
from eegtwin.formats.standard import fif
from eegtwin.forward.sensors.sites import BERLIN_CHANNELS


@pytest.mark.parametrize("layout", [name for name in RECORDING_LAYOUTS if name != "bnci"])
@pytest.mark.parametrize("sfreq", [100.0, 1000.0])
def test_what_is_written_is_read_back(layout, sfreq, make_stream, write):
    stream = make_stream(("C3", "CFC3", "CCP3", "vEOG"), sfreq)
    read = read_recording(write(layout, stream))
    assert read.data.dtype == np.float32
    step = 0 if layout in ("fif", "netcdf", "numpy") else 1e-7
    assert np.abs(read.data - stream.load().data).max() <= 0.501 * step
    assert (read.sfreq, read.classes) == (sfreq, ("right", "left"))
    assert read.channels.names == stream.channels.names
    assert read.channels.kinds == ("eeg", "eeg", "eeg", "eog")
    np.testing.assert_allclose(read.channels.positions, stream.channels.positions, atol=1e-7)
    cues = [[(round(cue.onset * sfreq), cue.name) for cue in each.cues] for each in (read, stream)]
    assert cues[0] == cues[1]
    assert read.description == ("" if layout == "text" else "Synthetic EEG")


def test_fif_keeps_events_reference_and_own_positions(make_stream, write):
    channels = channels_from_labels(["C3", "X1"])
    channels = replace(channels, positions=np.array([[0.01, 0.02, 0.03], [np.nan] * 3]))
    stream = make_stream(channels.names, channels=replace(channels, reference="M1"))
    read = read_recording(write("fif", stream, is_test=True))
    assert read.events == stream.events
    assert read.channels.reference == "M1"
    np.testing.assert_allclose(read.channels.positions, channels.positions, atol=1e-7)


@pytest.mark.parametrize("layout", [name for name in RECORDING_LAYOUTS if name != "bnci"])
def test_bytes_depend_on_the_signal_alone(layout, make_stream, write, tmp_path, monkeypatch):
    for block in (777, 50):
        # MNE falls back on a random machine identifier where it finds no network address.
        monkeypatch.setattr("uuid.getnode", lambda block=block: block << 20)
        write(layout, make_stream(block=block), is_test=True, folder=tmp_path / str(block))
    assert checksums(tmp_path / "777") == checksums(tmp_path / "50")


def test_fif_in_several_parts_holds_no_path(make_stream, write, tmp_path, monkeypatch):
    monkeypatch.setattr(fif, "_LARGEST_FILE", 3 * 2**20)
    stream = make_stream(BERLIN_CHANNELS, seconds=200)
    for folder in ("one", "another"):
        path = write("fif", stream, folder=tmp_path / folder)
    assert len(checksums(tmp_path / "one")) > 1
    assert checksums(tmp_path / "one") == checksums(tmp_path / "another")
    np.testing.assert_array_equal(read_recording(path).data, stream.load().data)


@pytest.mark.parametrize("layout", [name for name in RECORDING_LAYOUTS if name != "bnci"])
def test_memory_does_not_grow_with_length(layout, make_stream, write):
    short = make_stream(BERLIN_CHANNELS, block=3000)
    block = short.load().data
    write(layout, short, subject="b")  # so that imports and tables are not counted
    long = replace(short, n_samples=60 * 3000, blocks=lambda: (block for _ in range(60)))
    tracemalloc.start()
    try:
        write(layout, long)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60 * block.nbytes / 4


@pytest.mark.parametrize("sfreq", [100.0, 1000.0])
@pytest.mark.parametrize(("second", "extra"), [("foot", 0), ("right", 8)])
@pytest.mark.parametrize(("is_test", "overhead"), [(False, 6584), (True, 5200)])
def test_mat_files_have_the_originals_size(
    sfreq, second, extra, is_test, overhead, make_stream, write
):
    classes = ("left", second)
    events = tuple(Event(index / 100, 4.0, classes[index % 2]) for index in range(200))
    data = np.zeros((59, 2001), np.float32)
    stream = make_stream(BERLIN_CHANNELS, sfreq, data=data, events=events, classes=classes)
    path = write("mat", stream, is_test=is_test)
    assert path.stat().st_size == -(-118 * 2001 // 8) * 8 + overhead + extra


AT_BOTH_RATES = pytest.mark.parametrize(
    ("sfreq", "stem", "cues"),
    [(100, "ds1a", [101, 726, 2002]), (1000, "ds1a_1000Hz", [1001, 7255, 20010])],
)


@AT_BOTH_RATES
def test_scipy_finds_the_fields_by_position(sfreq, stem, cues, make_stream, write):
    stream = make_stream(BERLIN_CHANNELS, sfreq)
    path = write("mat", stream)
    assert path.name == f"BCICIV_calib_{stem}.mat"
    variables = loadmat(path)
    assert [name for name in variables if name[0] != "_"] == ["cnt", "mrk", "nfo"]
    cnt, (pos, y) = variables["cnt"], variables["mrk"][0][0]
    fs, classes, clab, xpos, ypos = variables["nfo"][0][0]
    assert (cnt.dtype, cnt.shape, cnt[pos[0]].shape) == (np.int16, (30 * sfreq, 59), (3, 59))
    np.testing.assert_allclose(0.1 * cnt.T, 1e6 * stream.load().data, atol=0.0501)
    assert (pos.tolist(), y.tolist(), fs.tolist()) == ([cues], [[-1, 1, -1]], [[sfreq]])
    assert [cell[0] for cell in classes[0]] == ["right", "left"]
    assert [clab[0][index][0] for index in (26, 28, 30)] == ["C3", "Cz", "C4"]
    np.testing.assert_allclose(
        np.hstack([xpos, ypos])[[0, 26, 24, 57]],
        [[-0.20109028, 0.68656518], [-0.421549, 0], [-0.87719298, 0], [-0.17113186, -0.86033797]],
        atol=1e-8,
    )


@AT_BOTH_RATES
def test_scipy_and_numpy_read_the_evaluation_files(sfreq, stem, cues, make_stream, write, tmp_path):
    stream = make_stream(sfreq=sfreq)
    variables = loadmat(write("mat", stream, is_test=True))
    assert [name for name in variables if name[0] != "_"] == ["cnt", "nfo"]
    write("text", stream, is_test=True)
    counts = np.loadtxt(tmp_path / f"BCICIV_eval_{stem}_cnt.txt", int, delimiter="\t")
    np.testing.assert_array_equal(counts, variables["cnt"])
    true_y = loadmat(tmp_path / "truth/BCICIV_eval_ds1a_1000Hz_true_y.mat")["true_y"]
    assert (true_y.dtype, true_y.shape) == (np.float64, (30_000, 1))
    assert true_y[np.array(cues) * 1000 // sfreq + 1100, 0].tolist() == [-1, 1, -1]


def test_other_channels_are_projected_like_berlins():
    channels = channels_from_labels(BERLIN_CHANNELS)
    renamed = replace(channels, names=tuple(f"E{index}" for index in range(59)))
    np.testing.assert_allclose(flat_positions(renamed), flat_positions(channels), atol=0.1)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
@AT_BOTH_RATES
def test_octave_can_compute_with_the_files(sfreq, stem, cues, make_stream, write, tmp_path):
    stream = make_stream(sfreq=sfreq)
    for layout, is_test in product(("mat", "text"), (False, True)):
        write(layout, stream, is_test=is_test)
    script = f"""
        load BCICIV_calib_{stem}.mat; load truth/BCICIV_eval_ds1a_1000Hz_true_y.mat;
        evaluation = load('BCICIV_eval_{stem}.mat');
        [pos, y] = struct2cell(mrk){{:}}; [fs, classes, clab, xpos] = struct2cell(nfo){{1:4}};
        printf('%s ', class(cnt), class(pos), class(y), classes{{2}}, clab{{3}});
        printf('%g ', pos / fs, y, size(xpos), size(true_y));
        printf('%d ', isequal(cnt, evaluation.cnt, load('BCICIV_calib_{stem}_cnt.txt')), ...
            isequal([pos; y]', load('BCICIV_calib_{stem}_mrk.txt')), ...
            isequaln(true_y, load('truth/BCICIV_eval_ds1a_1000Hz_true_y.txt')));
    """
    command = ["octave", "--no-gui", "--norc", "--no-history", "--eval", script]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    seconds = " ".join(f"{cue / sfreq:g}" for cue in cues)
    assert printed.stdout == f"int16 double double left C4 {seconds} -1 1 -1 3 1 30000 1 1 1 1 "


def test_text_files_are_spelt_like_the_originals(make_stream, write, tmp_path):
    data = 1e-7 * np.array([[0, -32768, 7], [32767, -1, 120]], np.float32)
    write("text", make_stream(("C3", "Cz"), data=data, events=(Event(0.01, 4.0, "left"),)))
    assert {path.name[18:]: path.read_bytes() for path in tmp_path.iterdir()} == {
        "cnt.txt": b"0\t32767\n-32768\t-1\n7\t120\n",
        "mrk.txt": b"2.000000e+00\t1.000000e+00\n",
        "nfo.txt": b"fs: 100\nclasses: right, left\nclab: C3, Cz\nxpos: -0.421549, 0\nypos: 0, 0\n",
    }


@pytest.mark.parametrize("layout", ["mat", "text"])
def test_berlin_evaluation_files_hold_no_labels(layout, make_stream, write):
    assert read_recording(write(layout, make_stream(), is_test=True)).events == ()


@pytest.mark.parametrize("layout", ["mat", "text"])
def test_clipping_is_counted(layout, make_stream, write):
    data = make_stream().load().data
    data[0, 5], data[2, 2000:2002] = 0.004, -np.inf
    with pytest.warns(InputWarning, match=" 3 values were clipped"):
        path = write(layout, make_stream(data=data))
    assert read_recording(path).data[[0, 2], [5, 2000]] == pytest.approx([32767e-7, -32768e-7])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"classes": ("left", "right", "foot")}, "two classes"),
        ({"sfreq": 250.0}, "250 Hz"),
        ({"n_samples": 10**9}, "2 GB"),
    ],
)
def test_mat_refuses_what_it_cannot_hold(change, cause, make_stream):
    with pytest.raises(InputError, match=f"{cause}.*--format fif"):
        RECORDING_LAYOUTS["mat"].check(replace(make_stream(), **change))


def test_mne_reads_fif_without_complaint(make_stream, write, recwarn):
    raw = mne.io.read_raw_fif(write("fif", make_stream()), verbose="warning")
    assert list(raw.annotations.description) == ["right", "music", "left", "right"]
    assert list(raw.get_montage().get_positions()["ch_pos"]) == ["C3", "Cz", "C4"]
    assert not recwarn
