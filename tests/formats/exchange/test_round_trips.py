"""Each format as other libraries read it, and as we do."""

import json
from dataclasses import replace

import edfio
import mne
import mne_bids
import numpy as np
import pytest
import xarray as xr

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event
from eegtwin.core.trials import cut_trials
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.reading import read_recording
from eegtwin.formats.registry import LAYOUTS
from eegtwin.formats.standard.sidecar import sidecar_of

# The largest error in volts, for signals of up to 100 µV.
ERRORS = {"edf": 0.501e-7, "bdf": 0.501e-8, "brainvision": 1e-11, "eeglab": 1e-11, "bids": 1e-11}
THROUGH_MNE = list(ERRORS)
ERRORS |= {"netcdf": 0, "numpy": 0}
LABELS = ("C3", "Cz", "PO8", "vEOG")


@pytest.fixture
def stream(make_stream):
    channels = channels_from_labels(LABELS)
    positions = np.vstack([channels.positions[:3], [-0.03, 0.1, 0.01]])
    return make_stream(LABELS, channels=replace(channels, positions=positions, reference="M1+M2"))


def in_mne(layout, path):
    if layout == "bids":
        LAYOUTS["bids"].finish(path.parents[3])
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")
    options = {"ignore_marker_types": True} if layout == "brainvision" else {}
    return mne.io.read_raw(path, verbose="error", **options)


def assert_same_channels(read, written):
    assert (read.names, read.kinds) == (written.names, written.kinds)
    assert read.reference == written.reference
    np.testing.assert_array_equal(read.positions, written.positions)


@pytest.mark.parametrize("layout", THROUGH_MNE)
def test_mne_reads_samples_events_and_positions(layout, stream, write):
    raw = in_mne(layout, write(layout, stream))
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (LABELS, 100)
    assert np.abs(raw.get_data() - stream.load().data).max() <= ERRORS[layout]
    onsets, durations, names = zip(*stream.events, strict=True)
    within = 0.00501 if layout in ("brainvision", "bids") else 1e-6
    assert tuple(raw.annotations.description) == names
    np.testing.assert_allclose(raw.annotations.onset, onsets, atol=within)
    np.testing.assert_allclose(raw.annotations.duration, durations, atol=within)
    if layout not in ("edf", "bdf"):
        positions = [channel["loc"][:3] for channel in raw.info["chs"][:3]]
        np.testing.assert_allclose(positions, stream.channels.positions[:3], atol=1e-6)
    if layout in ("eeglab", "bids"):
        assert tuple(raw.get_channel_types()) == stream.channels.kinds


@pytest.mark.parametrize("layout", ERRORS)
@pytest.mark.parametrize(("sfreq", "n_samples"), [(100, 3001), (256, 7681), (160.5, 4999)])
def test_any_length_and_rate_come_back(layout, sfreq, n_samples, stream, make_stream, write):
    stream = make_stream(LABELS, sfreq, n_samples / sfreq, channels=stream.channels)
    path = write(layout, stream)
    read = read_recording(path)
    assert (read.sfreq, read.events, read.classes) == (sfreq, stream.events, stream.classes)
    assert np.abs(read.data - stream.load().data).max() <= 1.01 * ERRORS[layout]
    assert_same_channels(read.channels, stream.channels)
    if layout in THROUGH_MNE:
        raw = in_mne(layout, path)
        assert raw.info["sfreq"] == pytest.approx(sfreq, rel=1e-12)
        recorded = raw.get_data(reject_by_annotation="omit", verbose="error")
        assert np.abs(recorded - stream.load().data).max() <= ERRORS[layout]


@pytest.mark.parametrize(("layout", "read"), [("edf", edfio.read_edf), ("bdf", edfio.read_bdf)])
def test_edfio_finds_a_continuous_anonymous_file(layout, read, stream, write):
    file = read(write(layout, stream))
    assert (file.is_continuous, file.data_record_duration) == (True, 1)
    assert file.recording.equipment_code == "Synthetic_EEG"
    assert [tuple(each) for each in file.annotations] == [tuple(each) for each in stream.events]
    assert file.signals[0].transducer_type == "EEG electrode against M1+M2"
    volts = 1e-6 * np.array([signal.data for signal in file.signals])
    assert np.abs(volts - stream.load().data).max() <= ERRORS[layout]


@pytest.mark.parametrize(("layout", "load"), [("netcdf", xr.load_dataset), ("numpy", np.load)])
def test_arrays_open_without_us(layout, load, stream, write):
    file = load(write(layout, stream))
    np.testing.assert_array_equal(file["signal"], stream.load().data)
    np.testing.assert_array_equal(file["position"], stream.channels.positions)
    columns = (np.array(file[f"event_{key}"]) for key in ("onset", "duration", "name"))
    assert tuple(zip(*columns, strict=True)) == stream.events
    assert tuple(np.array(file["kind"])) == stream.channels.kinds
    single = file.attrs if layout == "netcdf" else file
    assert (single["sfreq"], single["reference"]) == (100, "M1+M2")
    assert single["description"] == "Synthetic EEG"


@pytest.mark.parametrize("layout", ["eeglab", "netcdf", "numpy"])
@pytest.mark.parametrize("span", [(-0.5, 2.0), (0.5, 2.0)])
def test_epochs_come_back(layout, span, stream, tmp_path):
    path = LAYOUTS[layout].write_trials(stream, span, tmp_path, subject="a", name="train")
    read, trials = read_recording(path), cut_trials(stream.load(), span)
    assert (read.tmin, list(read.labels)) == (span[0], list(trials.labels))
    assert_same_channels(read.channels, trials.channels)
    if layout == "eeglab":
        epochs = mne.read_epochs_eeglab(path, verbose="error")
        names = {code: name for name, code in epochs.event_id.items()}
        data, labels = epochs.get_data(), [names[code] for code in epochs.events[:, 2]]
        assert (epochs.tmin, epochs.get_channel_types()[-1]) == (span[0], "eog")
    else:
        file = xr.load_dataset(path) if layout == "netcdf" else np.load(path)
        data, labels = np.array(file["signal"]), list(np.array(file["label"]))
    assert labels == list(trials.labels)
    for each in (data, read.data):
        assert np.abs(each - trials.data).max() <= ERRORS[layout]


@pytest.mark.parametrize("layout", ERRORS)
@pytest.mark.parametrize("events", [(), (Event(1.0, 4.0, "unknown"),)])
@pytest.mark.parametrize("classes", [("unknown",), ("right", "left")])
def test_hidden_cues_and_unknown_places(layout, events, classes, make_stream, write):
    stream = make_stream(("X1", "X2"), events=events, classes=classes)
    path = write(layout, stream, is_test=True)
    read = read_recording(path)
    assert (read.events, read.classes) == (events, classes)
    assert_same_channels(read.channels, stream.channels)
    if layout in THROUGH_MNE:
        raw = in_mne(layout, path)
        assert list(raw.annotations.description) == [event.name for event in events]
        assert raw.get_channel_types() == ["eeg", "eeg"]


@pytest.mark.parametrize("layout", ERRORS)
def test_names_with_commas_and_accents_come_back(layout, make_stream, write):
    events = (Event(1.0, 1.0, "Füße, beide"),)
    path = write(layout, make_stream(events=events, classes=("Füße, beide", "手")))
    assert read_recording(path).cues == events
    if layout in THROUGH_MNE:
        assert list(in_mne(layout, path).annotations.description) == ["Füße, beide"]


@pytest.mark.parametrize("layout", ERRORS)
def test_the_file_itself_says_that_it_is_synthetic(layout, stream, write):
    text = "Synthetic".encode("utf-32-le" if layout == "numpy" else "ascii")
    assert text in write(layout, stream).read_bytes()


@pytest.mark.parametrize(("layout", "limit"), [("edf", 3276.7e-6), ("bdf", 83886e-6)])
def test_clipping_is_counted(layout, limit, make_stream, write):
    data = make_stream().load().data
    data[0, 5], data[2, 900] = 1.0, -1.0
    with pytest.warns(InputWarning, match="2 values were clipped"):
        raw = in_mne(layout, write(layout, make_stream(data=data)))
    assert raw.get_data()[[0, 2], [5, 900]] == pytest.approx([limit, -limit])


def test_what_a_format_cannot_hold_is_refused(make_stream):
    magnetic = replace(channels_from_labels(["X1"]), kinds=("mag",))
    for layout, stream, cause in [
        ("edf", make_stream(sfreq=100.123), "rate of 100.123"),
        ("bdf", make_stream(("a-very-long-channel-name",)), "channel name"),
        ("brainvision", make_stream(classes=("a\nb", "c")), "cannot store the name"),
        ("eeglab", make_stream(("X1",), channels=magnetic), "holds voltages"),
    ]:
        with pytest.raises(InputError, match=cause):
            LAYOUTS[layout].check(stream)


def test_an_edited_recording_does_not_get_the_old_events(stream, write):
    path = write("brainvision", stream)
    markers = path.with_suffix(".vmrk")
    markers.write_bytes(markers.read_bytes().replace(b"left", b"foot"))
    with pytest.raises(InputError, match="was changed"):
        read_recording(path)
    sidecar_of(path).unlink()
    assert "Stimulus/foot" in read_recording(path).classes


def test_foreign_and_later_files_are_refused(stream, write, tmp_path):
    np.savez(tmp_path / "other.npz", signal=np.zeros((2, 9)))
    xr.Dataset({"signal": ("time", [0.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name in ("other.npz", "other.nc"):
        with pytest.raises(InputError, match="is not a recording"):
            read_recording(tmp_path / name)
    path = write("edf", stream)
    later = json.loads(sidecar_of(path).read_text()) | {"eegtwin_recording": 2}
    sidecar_of(path).write_text(json.dumps(later))
    with pytest.raises(InputError, match="upgrade"):
        read_recording(path)
