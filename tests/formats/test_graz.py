"""The Graz layouts, checked by other programs' readers and by our own."""

import json
import shutil
import struct
import subprocess
import tracemalloc
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from eegtwin.formats.graz import gdf_bytes, sets
from eegtwin.formats.graz.bnci import join_sessions
from eegtwin.formats.layouts import LAYOUTS
from eegtwin.formats.reading import open_dataset, read_recording
from eegtwin.formats.recording import Event
from eegtwin.forward.errors import InputError, InputWarning
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.output.writing import write_dataset

NAMES_2A = sets.SET_2A.channels.names
NAMES_2B = ("FC3-CP3", "FCz-CPz", "FC4-CP4", *sets.EYE_CHANNELS)
ORDER_2A = ("tongue", "left", "foot", "right")
SHORT_SESSION = {
    "runs": 1,
    "trials": 2,
    "opening.eyes_open.length": 2,
    "opening.eyes_closed.length": 2,
}
STEP_2A = 100e-6 / 2048


def task_run(start, classes, delay, imagery, length):
    events = [Event(start, 1.0 + 8 * len(classes), "run")]
    for index, name in enumerate(classes):
        onset = start + 1.0 + 8 * index
        events += [Event(onset, length, "trial"), Event(onset + delay, imagery, name)]
    return events


@pytest.fixture
def set_2a(make_stream):
    """Three eye runs of 2 s, then two runs of two trials, of which the second is rejected."""
    events = [Event(15.0, 7.5, "rejected")]
    for index, name in enumerate(["eyes_open", "eyes_closed", "eye_movements"]):
        events += [Event(2.0 * index, 2.0, name), Event(2.0 * index, 2.0, "run")]
    events += task_run(6.0, ORDER_2A[:2], 2, 4.0, 7.5) + task_run(23.0, ORDER_2A[2:], 2, 4.0, 7.5)
    data = np.random.default_rng(0).uniform(-90e-6, 90e-6, (25, 10000)).astype(np.float32)
    return make_stream(NAMES_2A, 250.0, data=data, events=tuple(events), classes=sets.CLASSES)


@pytest.fixture
def set_2b(make_stream):
    def make(imagery=4.0, seed=0):
        events = task_run(0.0, ["right"], 3, imagery, 8.0)
        events += task_run(9.0, ["left", "right"], 3, imagery, 8.0)
        data = np.random.default_rng(seed).uniform(-45e-6, 45e-6, (6, 6500)).astype(np.float32)
        return make_stream(
            NAMES_2B, 250.0, data=data, events=tuple(events), classes=sets.CLASSES[:2]
        )

    return make


@pytest.fixture
def save(tmp_path):
    def save_one(stream, name, layout="gdf", subject="a", folder=tmp_path):
        folder.mkdir(exist_ok=True)
        is_test = name.endswith("E")
        return LAYOUTS[layout].write(stream, folder, subject=subject, name=name, is_test=is_test)

    return save_one


def with_data(stream, data):
    return replace(stream, blocks=lambda: iter([data]))


def without_gaps(data, starts=(500, 1100, 1700, 6050)):
    return np.delete(data, np.add.outer(starts, np.arange(100)).ravel(), axis=1)


def named(recording, name):
    return [event for event in recording.events if event.name == name]


def cue_names(recording):
    return tuple(cue.name for cue in recording.cues)


def as_original(path):
    """Blank what only our own files hold."""
    raw = bytearray(path.read_bytes())
    count = raw[252]
    raw[256 + 136 * count : 256 + 204 * count] = bytes(68 * count)
    path.write_bytes(raw)
    return path


def test_mne_reads_2a_as_it_reads_the_original(set_2a, save):
    path = save(set_2a, "T")
    raw = mne.io.read_raw_gdf(path, preload=True, verbose="error")
    events, numbers = mne.events_from_annotations(raw, verbose="error")
    assert path.name == "A01T.gdf"
    assert path.stat().st_size == 6656 + 50 * 10400 + 8 + 12 * len(set_2a.events)
    assert (raw.info["sfreq"], raw.info["highpass"], raw.info["lowpass"]) == (250, 0.5, 100)
    assert raw.ch_names[:8] == ["EEG-Fz", *(f"EEG-{n}" for n in range(6)), "EEG-C3"]
    assert [numbers[str(code)] for code in range(769, 773)] == [7, 8, 9, 10]
    cues = events[events[:, 2] >= 7]
    assert cues[:, [0, 2]].tolist() == [[2550, 10], [4550, 7], [6900, 9], [8900, 8]]
    assert events[events[:, 2] == 5, 0].tolist() == [0, 500, 1100, 1700, 6050]
    assert events[events[:, 2] == 3 + 1, 0].tolist() == [500]
    assert np.allclose(raw.get_data()[:22, 500:600], -1600e-6)
    error = np.abs(without_gaps(raw.get_data()) - set_2a.load().data)
    assert error[:22].max() < 0.501 * STEP_2A
    assert error[22:].max() < 5.01 * STEP_2A


def test_mne_numbers_the_cues_alike_without_a_rejected_trial(set_2a, save):
    path = save(replace(set_2a, events=set_2a.events[1:]), "T")
    raw = mne.io.read_raw_gdf(path, verbose="error")
    assert mne.events_from_annotations(raw, verbose="error")[1]["769"] == 7
    assert not named(read_recording(path), "rejected")


@pytest.mark.skipif(not shutil.which("save2gdf"), reason="needs BioSig's save2gdf")
def test_biosig_reads_the_header_and_events(set_2a, save):
    result = subprocess.run(
        ["save2gdf", "-JSON", save(set_2a, "T")], capture_output=True, check=True
    )
    header = json.loads(result.stdout[result.stdout.index(b"{") :])
    assert (header["Samplingrate"], header["NumberOfSamples"]) == (250, 10400)
    first = header["CHANNEL"][0]
    assert (first["Label"], first["PhysicalUnit"], first["PhysicalMaximum"]) == (
        "EEG-Fz",
        "uV",
        100,
    )
    tongue = [event for event in header["EVENT"] if int(event["TYP"], 16) == 772]
    assert [(event["POS"], event["DUR"]) for event in tongue] == [(10.2, 1.252)]


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_loads_gdf_and_bnci(set_2a, set_2b, make_stream, save, tmp_path):
    streams = set_2a, set_2b(), make_stream()
    paths = [save(stream, name) for stream, name in zip(streams, ["T", "04E", "x"], strict=True)]
    save(set_2a, "T", "bnci")
    script = f"""
        try, pkg load biosig; end
        if !exist("sload"), exit(77); end
        [a, h] = sload("{paths[0]}"); [b, g] = sload("{paths[1]}"); c = sload("{paths[2]}");
        rate = h.SampleRate; trials = h.TRIG; y = h.Classlabel; bad = h.ArtifactSelection;
        hidden = g.Classlabel; load A01T.mat; seconds = data{{4}}.trial / data{{4}}.fs;
        save -v7 out.mat a b c rate trials y bad hidden seconds
    """
    command = ["octave", "--no-gui", "--norc", "--no-history", "--eval", script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    if result.returncode == 77:
        pytest.skip("needs Octave's BioSig package")
    assert result.returncode == 0, result.stderr
    out = loadmat(tmp_path / "out.mat", squeeze_me=True)
    assert out["rate"] == 250
    assert out["trials"].tolist() == [2051, 4051, 6401, 8401]
    assert (out["y"].tolist(), out["bad"].tolist()) == ([4, 1, 3, 2], [0, 1, 0, 0])
    assert np.isnan(out["hidden"]).tolist() == [True] * 3
    assert out["seconds"].tolist() == [1.004, 9.004]
    for key, stream in zip("abc", streams, strict=True):
        samples = out[key][~np.isnan(out[key]).all(axis=1)].T
        assert np.allclose(samples[:3], stream.load().data[:3] * 1e6, rtol=0, atol=0.025)


@pytest.mark.parametrize("prepare", [lambda path: path, as_original])
def test_2a_comes_back_with_gaps_masked_and_channels_named(prepare, set_2a, save):
    recording = read_recording(prepare(save(set_2a, "T")))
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


def test_2b_has_half_the_range_and_longer_imagery_with_feedback(set_2b, save):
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
    assert not recording.data[7, 100:105].any()
    assert recording.data[6, 100:105].all()


def test_a_test_file_tells_nothing_of_its_classes(set_2a, save, tmp_path):
    swap = {"left": "tongue", "tongue": "left"}
    events = tuple(each._replace(name=swap.get(each.name, each.name)) for each in set_2a.events)
    other = save(replace(set_2a, events=events), "E", folder=tmp_path / "other")
    path = save(set_2a, "E")
    assert path.read_bytes() == other.read_bytes()
    labels = loadmat(tmp_path / "truth" / "A01E.mat")["classlabel"]
    assert (labels.dtype, labels.tolist()) == (np.uint8, [[4], [1], [3], [2]])
    assert cue_names(read_recording(path)) == ORDER_2A
    shutil.rmtree(tmp_path / "truth")
    assert len(named(read_recording(path), "unknown")) == 4


@pytest.mark.parametrize("place", [".", "true_labels", "BCICIV_2a_gdf", "true_labels/2a"])
def test_unpacked_archives_open_with_their_labels(place, set_2a, save, tmp_path):
    archive = tmp_path / "BCICIV_2a_gdf"
    paths = [as_original(save(set_2a, name, subject="b", folder=archive)) for name in "TE"]
    with pytest.raises(InputError, match="labels of a synthetic recording"):
        read_recording(paths[1])
    shutil.rmtree(archive / "truth")
    (tmp_path / place).mkdir(exist_ok=True, parents=True)
    savemat(tmp_path / place / "A02E.mat", {"classlabel": [[1], [2], [3], [4]]})
    for path in (tmp_path, archive, *paths):
        dataset = open_dataset(path)
        (subject,) = dataset.subjects
        assert (dataset.task, dataset.window, subject.name) == ("course", (0.5, 2.5), "b")
        assert [(split.train, split.test) for split in subject.splits] == [
            ((paths[0],), (paths[1],))
        ]
    assert cue_names(read_recording(paths[1])) == sets.CLASSES


@pytest.mark.parametrize(
    ("labels", "problem"), [([1, 2, 3], "3 labels for 4 cues"), ([0, 1, 2, 3], "other than 1, 2")]
)
def test_wrong_labels_are_refused(labels, problem, set_2a, save, tmp_path):
    path = save(set_2a, "E")
    savemat(tmp_path / "truth" / "A01E.mat", {"classlabel": labels})
    with pytest.raises(InputError, match=problem):
        read_recording(path)


def test_folders_with_both_sets_or_missing_tests(set_2a, set_2b, save, tmp_path):
    save(set_2a, "T")
    assert open_dataset(tmp_path).task == "trials"
    save(set_2a, "E", subject="b")
    with pytest.warns(InputWarning, match="evaluation file: subject a"):
        open_dataset(tmp_path)
    save(set_2b(), "01T")
    with pytest.raises(InputError, match="both Graz sets"):
        open_dataset(tmp_path)


def test_changed_labels_fail_their_checksum(generate):
    folder = generate("gdf")
    savemat(folder / "truth" / "a_test.mat", {"classlabel": [1, 1, 1]})
    with pytest.raises(InputError, match="checksum"):
        open_dataset(folder)


@pytest.mark.parametrize(("subject", "stem"), [("i", "B0904E"), ("z", "B2604E"), ("cv", "B10004E")])
def test_subjects_go_on_past_nine(subject, stem):
    assert str(sets.Stem.of(sets.SET_2B, subject, "04E")) == stem
    assert sets.Stem.parse(stem).subject == subject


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


@pytest.mark.skipif(not shutil.which("save2gdf"), reason="needs BioSig's save2gdf")
@pytest.mark.parametrize("version", ["GDF", "GDF1"])
def test_we_read_what_biosig_writes(version, set_2a, save, tmp_path):
    path, copy = save(set_2a, "T"), tmp_path / "copy.gdf"
    subprocess.run(["save2gdf", f"-f={version}", path, copy], capture_output=True, check=True)
    ours, theirs = read_recording(path), read_recording(copy)
    assert (theirs.sfreq, theirs.cues) == (ours.sfreq, ours.cues)
    assert np.allclose(without_gaps(theirs.data), without_gaps(ours.data), 0, 20 * STEP_2A)


def test_a_real_file_with_a_latin_micro_sign_is_in_volts(real_data):
    path = real_data / "assorted" / "sample.gdf"
    recording = read_recording(path)
    assert (recording.sfreq, recording.classes, len(recording.cues)) == (256, ("769", "770"), 40)
    assert 1e-6 < recording.data.std() < 50e-6
    raw = mne.io.read_raw_gdf(path, verbose="error")
    is_valid = recording.data != 0
    assert is_valid.mean() > 0.999
    assert np.allclose(recording.data[is_valid], raw.get_data()[is_valid] * 1e-6, 1e-5, 1e-11)
    cues = raw.annotations[np.isin(raw.annotations.description, recording.classes)]
    assert np.allclose([cue.onset for cue in recording.cues], cues.onset)


def test_scipy_takes_bnci_fields_by_position(set_2a, save):
    path = save(set_2a, "E", "bnci")
    cells = loadmat(path)["data"]
    assert (path.name, cells.shape) == ("A01E.mat", (1, 5))
    assert cells[0, 0][0, 0][1].size == 0
    X, trial, y, fs, classes, artifacts, gender, age = cells[0, 3][0, 0]
    assert X.dtype == np.float64
    assert np.allclose(X[:, :22].T, set_2a.load().data[:22, 1500:5750] * 1e6, 0, 0.025)
    assert (trial.dtype.kind, trial.tolist()) == ("i", [[251], [2251]])
    assert (y.tolist(), artifacts.tolist(), fs.tolist()) == ([[4], [1]], [[0], [1]], [[250]])
    assert [cell[0] for cell in classes[0]] == ["left hand", "right hand", "feet", "tongue"]
    assert (gender[0], age[0, 0]) == ("synthetic", 0)


def test_bnci_2a_comes_back_whole(set_2a, save):
    recording = read_recording(save(set_2a, "T", "bnci"))
    assert sorted(recording.events) == sorted(set_2a.events)
    assert np.allclose(recording.data, set_2a.load().data, 0, 10 * STEP_2A)


def test_bnci_2b_sessions_share_a_file_and_come_back_as_runs(set_2b, save, tmp_path):
    streams = {"01T": set_2b(), "02T": set_2b(seed=1), "03T": set_2b(4.5, seed=2)}
    train = join_sessions([save(streams[name], name, "bnci") for name in ("02T", "03T", "01T")])
    test = join_sessions([save(set_2b(4.5), "04E", "bnci")])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["B01E.mat", "B01T.mat"]
    (split,) = open_dataset(tmp_path).subjects[0].splits
    assert (split.train, split.test) == ((train,), (test,))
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


def test_generate_lists_the_joined_sessions(tmp_path):
    changes = {"subjects": 1, "format": "bnci"}
    for name in ("01T", "02T", "03T", "04E", "05E"):
        changes |= {f"recordings.{name}.{key}": value for key, value in SHORT_SESSION.items()}
    write_dataset(load_scenario("graz-2b", changes), tmp_path)
    (split,) = open_dataset(tmp_path).subjects[0].splits
    assert (split.train, split.test) == ((tmp_path / "B01T.mat",), (tmp_path / "B01E.mat",))
    assert [len(read_recording(path).cues) for path in split.train + split.test] == [6, 4]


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
