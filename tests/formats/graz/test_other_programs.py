"""The Graz layouts as MNE, SciPy, BioSig and Octave see them."""

import json
import shutil
import subprocess
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import loadmat

from eegtwin.formats.reading import read_recording

STEP_2A = 100e-6 / 2048


def without_gaps(data, starts=(500, 1100, 1700, 6050)):
    return np.delete(data, np.add.outer(starts, np.arange(100)).ravel(), axis=1)


def named(recording, name):
    return [event for event in recording.events if event.name == name]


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
