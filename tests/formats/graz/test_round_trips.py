"""What is written as GDF or for BNCI comes back, or is refused."""

import struct
import tracemalloc
from dataclasses import replace

import mne
import numpy as np
import pytest
from support import folds_of, paths_of

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event
from eegtwin.formats.competitions.graz import gdf_bytes, sets
from eegtwin.formats.competitions.graz.bnci import join_sessions
from eegtwin.formats.reading import open_dataset, read_recording

NAMES_2A = sets.SET_2A.channels.names
ORDER_2A = ("tongue", "left", "foot", "right")
STEP_2A = 100e-6 / 2048


def with_data(stream, data):
    return replace(stream, blocks=lambda: iter([data]))


def without_gaps(data, starts=(500, 1100, 1700, 6050)):
    return np.delete(data, np.add.outer(starts, np.arange(100)).ravel(), axis=1)


def named(recording, name):
    return [event for event in recording.events if event.name == name]


def cue_names(recording):
    return tuple(cue.name for cue in recording.cues)


@pytest.mark.parametrize("is_original", [False, True])
def test_2a_comes_back_with_gaps_masked_and_channels_named(is_original, set_2a, save, as_original):
    path = save(set_2a, "T")
    recording = read_recording(as_original(path) if is_original else path)
    assert recording.channels.names == NAMES_2A
    assert recording.channels.kinds == ("eeg",) * 22 + ("eog",) * 3
    assert np.isfinite(recording.channels.positions).all()
    assert np.allclose(without_gaps(recording.data)[:22], set_2a.load().data[:22], 0, STEP_2A)
    assert not recording.data[:, 6050:6150].any()
    assert [event[:2] for event in named(recording, "bad_gap")][-1] == (24.2, 0.4)
    assert recording.cues[0] == Event(10.2, 4.0, "tongue")
    assert cue_names(recording) == ORDER_2A
    assert named(recording, "rejected") == [Event(16.2, 7.5, "rejected")]
    assert named(recording, "eyes_closed") == [Event(2.0, 2.4, "eyes_closed")]


def test_channels_are_put_in_the_originals_order(set_2a, make_stream, save):
    data = set_2a.load().data
    reversed_stream = make_stream(NAMES_2A[::-1], 250.0, data=data[::-1], events=())
    assert np.allclose(read_recording(save(reversed_stream, "T")).data, data, 0, 10 * STEP_2A)


def test_2b_has_half_the_range_and_longer_imagery_with_feedback(set_2b, save, as_original):
    for name, limit, imagery in [("02T", 100, 4.0), ("03T", 50, 4.5)]:
        stream = set_2b(imagery)
        path = as_original(save(stream, name, subject="j"))
        assert path.name == f"B10{name}.gdf"
        assert gdf_bytes.read(path).head.channels[0].scale.physical == (-limit, limit)
        recording = read_recording(path)
        assert recording.channels.names[:3] == ("C3", "Cz", "C4")
        assert recording.cues[0] == Event(4.0, imagery, "right")
        assert np.allclose(without_gaps(recording.data, [2250]), stream.load().data, 0, 2e-8)


@pytest.mark.parametrize("layout", ["gdf", "bnci"])
def test_clipping_is_reported_and_masked(layout, set_2a, save):
    data = set_2a.load().data
    data[7, 100:105], data[8, 300] = 200e-6, -200e-6
    with pytest.warns(InputWarning, match="6 values were clipped, most at the 100 µV of C3"):
        path = save(with_data(set_2a, data), "T", layout)
    recording = read_recording(path)
    assert [event[:2] for event in named(recording, "bad_saturated")] == [(0.4, 0.02), (1.2, 0.004)]
    np.testing.assert_allclose(recording.data[7, 100:105], 100e-6, rtol=1e-3)
    assert recording.data[6, 100:105].all()


def test_any_other_recording_keeps_its_own_names(make_stream, save):
    events = (Event(1.0, 4.0, "füße"), Event(7.0, 2.0, "left"))
    stream = make_stream(("C3", "vEOG", "X"), 128.5, events=events, classes=("füße", "left"))
    path = save(stream, "E")
    recording, raw = read_recording(path), mne.io.read_raw_gdf(path, verbose="error")
    assert (path.name, raw.info["sfreq"], recording.sfreq) == ("a_E.gdf", 128.5, 128.5)
    assert raw.ch_names == list(recording.channels.names) == ["C3", "vEOG", "X"]
    assert recording.channels.kinds == stream.channels.kinds
    assert np.allclose(recording.channels.positions, stream.channels.positions, equal_nan=True)
    assert (recording.classes, cue_names(recording)) == (stream.classes, stream.classes)
    assert np.allclose([cue[:2] for cue in recording.cues], [(1, 4), (7, 2)], atol=0.004)
    assert b"Synthetic EEG" in path.read_bytes()[:256]
    for data in (recording.data, raw.get_data()):
        assert np.allclose(data, stream.load().data, 1e-6, 1e-12)


@pytest.mark.parametrize("size", [3, 100, 1000, 9000, -212, -5])
@pytest.mark.parametrize("layout", ["gdf", "bnci"])
def test_a_truncated_file_is_refused(layout, size, set_2a, save):
    path = save(set_2a, "T", layout)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(InputError, match=r"truncated|not a (GDF|MAT)"):
        read_recording(path)


def test_late_versions_state_their_rate_otherwise(make_stream, save):
    path = save(make_stream(sfreq=256.0), "x")
    raw = bytearray(path.read_bytes())
    raw[:8], raw[244:252] = b"GDF 2.51", struct.pack("<d", 1 / 250)
    path.write_bytes(raw)
    assert read_recording(path).sfreq == 250


def test_bnci_2a_comes_back_whole(set_2a, save):
    recording = read_recording(save(set_2a, "T", "bnci"))
    assert sorted(recording.events) == sorted(set_2a.events)
    assert np.allclose(recording.data, set_2a.load().data, 0, 10 * STEP_2A)


def test_bnci_2b_sessions_share_a_file_and_come_back_as_runs(set_2b, save, tmp_path):
    streams = {"01T": set_2b(), "02T": set_2b(seed=1), "03T": set_2b(4.5, seed=2)}
    train = join_sessions([save(streams[name], name, "bnci") for name in ("02T", "03T", "01T")])
    test = join_sessions([save(set_2b(4.5), "04E", "bnci")])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["B01E.mat", "B01T.mat"]
    (split,) = folds_of(open_dataset(tmp_path))
    assert (paths_of(split.train), paths_of(split.test)) == ((train,), (test,))
    recording = read_recording(train)
    data = np.hstack([stream.load().data for stream in streams.values()])
    assert np.allclose(recording.data, data, 0, 2e-8)
    assert [run.onset for run in named(recording, "run")] == [0, 26, 52]
    assert recording.cues[6] == Event(56.0, 4.5, "right")
    assert read_recording(test).cues[0] == Event(4.0, 4.5, "right")


@pytest.mark.parametrize("layout", ["gdf", "bnci"])
def test_writing_holds_one_block_whatever_its_size(layout, set_2a, save, tmp_path):
    data = set_2a.load().data
    whole = save(with_data(set_2a, data), "T", layout, folder=tmp_path / "whole")
    assert whole.read_bytes() == save(set_2a, "T", layout).read_bytes()
    block = data[:, :1000]
    long = replace(set_2a, n_samples=100_000, blocks=lambda: (block for _ in range(100)))
    tracemalloc.start()
    try:
        save(long, "T", layout)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * block.nbytes / 4


def test_what_a_layout_cannot_hold_is_refused(set_2a, make_stream, save):
    for layout, stream, name, problem in [
        ("gdf", make_stream(classes=tuple("abcde")), "T", "4 classes at most"),
        ("gdf", make_stream(["a very long channel name"]), "T", "16 ASCII"),
        ("gdf", make_stream(data=np.full((3, 9), np.nan)), "T", "NaN"),
        ("bnci", make_stream(), "T", "only the channels"),
        ("bnci", set_2a, "train", "names training recordings"),
        ("bnci", replace(set_2a, events=set_2a.events[:-1]), "T", "each cue 2 s after"),
    ]:
        with pytest.raises(InputError, match=problem):
            save(stream, name, layout)
