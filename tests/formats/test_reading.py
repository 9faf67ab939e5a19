import json
import shutil
from dataclasses import asdict

import mne
import numpy as np
import pytest
from scipy.io import savemat
from support import folds_of, paths_of

import eegtwin
from eegtwin import inspect
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event
from eegtwin.core.trials import cut_trials
from eegtwin.formats.reading import open_dataset, read_recording
from eegtwin.formats.registry import RECORDING_LAYOUTS

PHYSIONET_RUN = "MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R04.edf"


@pytest.mark.parametrize("layout", [name for name in RECORDING_LAYOUTS if name != "bnci"])
def test_truncated_files_are_refused_in_one_line(layout, make_stream, write):
    path = write(layout, make_stream())
    whole = path.read_bytes()
    # Text has no length to check, so its loss shows only where cues are lost with it.
    longest = len(whole) // 2 if layout == "text" else len(whole) - 60
    for size in (0, 100, *np.random.default_rng(0).integers(longest, size=12), longest):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=path.name) as refusal:
            read_recording(path)
        assert "\n" not in str(refusal.value)


def test_truncated_edf_is_refused(real_data, tmp_path):
    path = tmp_path / "run.edf"
    path.write_bytes((real_data / PHYSIONET_RUN).read_bytes()[:1_000_000])
    with pytest.raises(InputError, match="truncated"):
        read_recording(path)


def test_physionet_has_standard_names_and_mnes_samples(real_data, capsys):
    recording = read_recording(real_data / PHYSIONET_RUN)
    assert capsys.readouterr().out == ""
    assert recording.channels.names[:4] == ("FC5", "FC3", "FC1", "FCz")
    assert np.isfinite(recording.channels.positions).all()
    assert (recording.classes, len(recording.events)) == (("T0", "T1", "T2"), 30)
    raw = mne.io.read_raw_edf(real_data / PHYSIONET_RUN, verbose="error")
    np.testing.assert_allclose(recording.data, raw.get_data(), rtol=1e-6)


def test_a_berlin_file_saved_by_another_program_is_read(tmp_path):
    counts = np.random.default_rng(0).integers(-200, 200, (900, 2), np.int16)
    nfo = {
        "clab": np.array(["c3", "C4"], object),
        "fs": 100.0,
        "classes": np.array(["left", "foot"], object),
    }
    contents = {"cnt": counts, "nfo": nfo, "mrk": {"y": 1.0, "pos": 201.0}}
    savemat(tmp_path / "mine.MAT", contents, do_compression=True)
    recording = read_recording(tmp_path / "mine.MAT")
    assert recording.events == (Event(2.0, 4.0, "foot"),)
    assert recording.channels.names == ("C3", "C4")
    np.testing.assert_allclose(recording.data, counts.T * 1e-7, rtol=1e-6)


def test_triggers_become_events_timed_from_the_first_sample(tmp_path):
    data = 1e-5 * np.random.default_rng(0).standard_normal((2, 500))
    data[1] = 0
    data[1, 100:105], data[1, 300] = 7, 2
    info = mne.create_info(["C3", "STI 014"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray(data, info, first_samp=1000, verbose="error")
    raw.save(tmp_path / "triggers_raw.fif", verbose="error")
    raw.set_annotations(mne.Annotations([1, 2], 0.5, ["left", "BAD_move"]))
    raw.save(tmp_path / "annotated_raw.fif", verbose="error")
    triggers, annotated = (
        read_recording(tmp_path / f"{n}_raw.fif") for n in ("triggers", "annotated")
    )
    assert triggers.channels.names == ("C3",)
    assert triggers.events == (Event(1.0, 0.0, "7"), Event(3.0, 0.0, "2"))
    assert annotated.cues == (Event(1.0, 0.5, "left"),)


def test_samples_that_cannot_be_eeg_do_not_pass_silently(make_stream, write):
    data = make_stream().load().data
    for wrong_unit, fix in ((1e-3, "option 'unit'"), (1e3, "'mV' would give 19.9"), (0, "flat")):
        path = write("fif", make_stream(data=data * wrong_unit), subject=wrong_unit)
        with pytest.raises(InputError, match=fix):
            read_recording(path)
        with pytest.warns(InputWarning, match="cannot be EEG"):
            eegtwin.read(path)
    data[1, 250] = np.nan
    with pytest.raises(InputError, match=r"Cz is NaN or infinite at 2\.5 s"):
        read_recording(write("fif", make_stream(data=data)))


@pytest.mark.parametrize("layout", [name for name in RECORDING_LAYOUTS if name != "bnci"])
def test_a_generated_folder_opens_with_or_without_its_truth(layout, generate):
    folder = generate(layout)
    dataset = open_dataset(folder)
    assert (dataset.task, list(dataset.subjects)) == (
        "continuous",
        ["a", "b"],
    )
    (split,) = folds_of(dataset, 1)
    assert (split.test[0].labels is None) == (layout not in ("mat", "text"))
    assert paths_of(open_dataset(split.test[0].path).sources) == paths_of(dataset.of("b"))
    shutil.rmtree(folder / "truth", ignore_errors=True)
    assert folds_of(open_dataset(folder), 1)[0].test[0].labels is None


@pytest.mark.parametrize(
    "name", ["BCICIV_calib_ds1b_mrk.txt", "truth/BCICIV_eval_ds1a_1000Hz_true_y.mat"]
)
def test_a_changed_file_is_not_scored(name, generate):
    path = generate("text") / name
    path.write_bytes(path.read_bytes()[:-1] + b" ")
    with pytest.raises(InputError, match=f"{path.name} is damaged or was changed"):
        open_dataset(path.parents[name.count("/")])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2, "novelty": 1}, "upgrade eegtwin"),
        ({"window": [float("nan"), 4]}, "finite"),
        ({"window": [4, 0.5]}, "start first"),
        ({"checksums": {"../other.mat": "0"}}, "within the folder"),
        ({"checksums": {"/other.mat": "0"}}, "within the folder"),
    ],
)
def test_an_unusable_manifest_is_refused(change, message, generate):
    path = generate("mat") / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        open_dataset(path.parent)


@pytest.mark.parametrize("layout", ["mat", "text"])
@pytest.mark.parametrize("labels", [".", "truth", "true_labels"])
def test_the_competitions_archives_open_as_unpacked(layout, labels, make_stream, write, tmp_path):
    stream = make_stream(sfreq=1000.0, seconds=25)
    train = write(layout, stream, folder=tmp_path / "BCICIV_1calib_1000Hz")
    test = write(layout, stream, is_test=True, folder=tmp_path / "BCICIV_1eval_1000Hz")
    shutil.copytree(test.parent / "truth", tmp_path / labels, dirs_exist_ok=True)
    shutil.rmtree(test.parent / "truth")
    dataset = open_dataset(tmp_path)
    (split,) = folds_of(dataset)
    assert (dataset.task, dataset.window) == ("continuous", (0.5, 4.0))
    assert (paths_of(split.train), paths_of(split.test)) == ((train,), (test,))
    assert split.test[0].labels == tmp_path / labels / "BCICIV_eval_ds1a_1000Hz_true_y.mat"


def test_calibration_files_alone_are_trials(make_stream, write, tmp_path):
    path = write("mat", make_stream())
    for dataset in (open_dataset(tmp_path), open_dataset(path)):
        assert (dataset.task, dataset.of("a", "test")) == ("trials", ())
    write("mat", make_stream(), subject="b")
    write("mat", make_stream(), subject="b", is_test=True)
    with pytest.warns(InputWarning, match="left out.*subject a"):
        assert list(open_dataset(tmp_path).subjects) == ["b"]


def test_what_is_no_data_set_is_named_so(make_stream, write, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        open_dataset(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no data set"):
        open_dataset(tmp_path)
    with pytest.raises(InputError, match="study file"):
        open_dataset(write("fif", make_stream()))


def test_summaries_count_what_is_there(generate):
    contents = inspect(generate("fif"))
    assert (len(contents.files), contents.events) == (4, {"left": 4, "music": 4, "right": 8})
    first = json.loads(json.dumps(asdict(contents.files[0])))
    assert first["events"] == {"left": 1, "music": 1, "right": 2}
    assert (first["sfreq"], first["duration"], first["channels"]) == (100, 30, ["C3", "Cz", "C4"])
    assert first["level_uv"] == pytest.approx(20, rel=0.05)


def test_trials_agree_with_mnes_and_survive_its_files(make_stream, tmp_path):
    recording = make_stream().load()
    raw = recording.to_mne()
    events, codes = mne.events_from_annotations(raw, {"left": 1, "right": 2}, verbose="error")
    epochs = mne.Epochs(raw, events, codes, -0.5, 1.99, baseline=None, verbose="error")
    trials = cut_trials(recording, (-0.5, 2.0))
    np.testing.assert_array_equal(trials.data, epochs.get_data(verbose="error"))
    trials.to_mne().save(tmp_path / "own-epo.fif", verbose="error")
    assert read_recording(tmp_path / "own-epo.fif").to_xarray().identical(trials.to_xarray())
    assert trials.to_xarray().sel(channel="C4", time=0)[0] == recording.data[2, 100]
    assert recording.to_xarray().sel(channel="C4", time=1) == recording.data[2, 100]
