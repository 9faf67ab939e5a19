import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from uuid import uuid4
from xml.etree import ElementTree

import mne
import numpy as np
import pytest

import eegtwin as api

PATIENCE = 60
BRIEF = {
    "sensors.channels": ["C3", "Cz", "C4"],
    "sensors.eog": ["vEOG"],
    "recordings.train": {"fixation": 0.203, "imagery": 0.3, "pause": [0.1, 0.2]},
    "recordings.train.trials": 2,
    "window": [0, 0.3],
    "duration": 2,
}


@pytest.fixture(scope="module", autouse=True)
def lsl():
    """liblsl falls back on its defaults at any slip, so ask it before it opens a socket."""
    probe = "from mne_lsl.lsl import StreamInfo; StreamInfo('probe', '', 1, 0, 'float32', '')"
    log = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stderr
    assert f"Configuration loaded from {os.environ['LSLAPICFG']}" in log
    assert "default" not in log
    from mne_lsl import lsl

    return lsl


@pytest.fixture
def name():
    return f"test-{uuid4().hex}"


def connect(lsl, name):
    (found,) = lsl.resolve_streams(PATIENCE, name=name)
    assert found.session_id == "eegtwin-loopback"
    inlet = lsl.StreamInlet(found)
    inlet.open_stream(PATIENCE)
    return inlet


def pull(inlet, count):
    samples, timestamps = inlet.pull_chunk(PATIENCE, count)
    assert len(timestamps) == count
    return np.array(samples), timestamps.copy()


@contextmanager
def playing(name, changes, **options):
    stop = Event()
    with ThreadPoolExecutor(1) as pool:
        options |= {"name": name, "set": changes, "wait": True, "stop": stop}
        try:
            yield pool.submit(api.stream, "continuous", **options)
        finally:
            stop.set()


@contextmanager
def command(line):
    words = [sys.executable, "-m", "eegtwin", "stream", *line.split()]
    # A shell's background jobs ignore Ctrl-C, and so would their children.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    with run:
        try:
            yield run
        finally:
            run.kill()


def read_fif(folder, pattern):
    (path,) = folder.glob(pattern)
    return mne.io.read_raw_fif(path, verbose="error")


def assert_receives(raw, signal_inlet, marker_inlet):
    samples, timestamps = pull(signal_inlet, raw.n_times)
    np.testing.assert_array_equal(samples.T, raw.get_data())
    np.testing.assert_allclose(timestamps - timestamps[0], raw.times, atol=1e-6, rtol=0)
    events, codes = mne.events_from_annotations(raw, verbose="error")
    names = {code: name for name, code in codes.items()}
    markers, marked = pull(marker_inlet, len(events))
    assert {"left", "right"} & set(markers[:, 0])
    assert sorted(zip(marked, markers[:, 0], strict=True)) == sorted(
        (timestamps[sample], names[code]) for sample, _, code in events
    )
    return timestamps


def test_a_client_receives_the_file_s_samples_markers_and_channels(lsl, name, tmp_path):
    api.generate("continuous", tmp_path / "data", seed=3, set=BRIEF)
    raw = read_fif(tmp_path / "data", "a_train*.fif")
    with playing(name, BRIEF, seed=3) as sent:
        markers, numbers, eeg = (connect(lsl, name + end) for end in ("-markers", "-cues", ""))
        described, event_names = (inlet.get_sinfo(PATIENCE) for inlet in (eeg, numbers))
        timestamps = assert_receives(raw, eeg, markers)
        durations, cued = pull(
            numbers, np.isin(raw.annotations.description, ["left", "right"]).sum()
        )
        assert (sent.result().samples, sent.result().markers) == (200, len(raw.annotations))

    assert event_names.get_channel_names() == ["left", "right"]
    cues = [each for each in raw.annotations if each["description"] != "visual_load"]
    expected = [[0.3 * (cue["description"] == name) for name in ("left", "right")] for cue in cues]
    assert durations.tolist() == expected
    np.testing.assert_allclose(cued - timestamps[0], [cue["onset"] for cue in cues], atol=0.0051)
    info = described.get_channel_info()
    assert (described.stype, info["sfreq"], info.ch_names) == ("EEG", 100, raw.ch_names)
    assert info.get_channel_types() == ["eeg", "eeg", "eeg", "eog"]
    assert described.get_channel_units() == ["volts"] * 4
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    np.testing.assert_allclose([each["loc"][:3] for each in info["chs"]], places, atol=1e-6)
    locations = ElementTree.fromstring(described.as_xml).iterfind("desc/channels/channel/location")
    millimetres = [[float(node.findtext(axis)) for axis in "XYZ"] for node in locations]
    np.testing.assert_allclose(millimetres[:3], places[:3] * 1e3, atol=1e-2)


@pytest.mark.slow
def test_an_endless_stream_goes_on_with_new_recordings_on_the_same_clock(lsl, name):
    changes = {**BRIEF, "duration": 1}
    first = api.generate("continuous", set=changes).recording()
    with playing(name, changes, endless=True, chunk=0.01):
        markers, eeg = connect(lsl, f"{name}-markers"), connect(lsl, name)
        samples, timestamps = pull(eeg, 300)
        names, marked = pull(markers, len(first.events) + 1)
    np.testing.assert_array_equal(samples[:100].T, first.data)
    assert len(np.unique(samples, axis=0)) == 300
    np.testing.assert_allclose(np.diff(timestamps), 0.01, atol=1e-6, rtol=0)
    assert (names[-1, 0], marked[-1]) == ("new_recording", timestamps[100])


def test_a_duration_cuts_the_recording_short(name):
    assert api.stream("continuous", name=name, set=BRIEF, duration=0.13).samples == 13


@pytest.mark.slow
def test_the_command_sends_what_generate_writes_across_blocks(lsl, name, eegtwin, tmp_path):
    options = "--seed 5 --set duration=34 --set sfreq=250 --set recordings.test.lead_in=0"
    assert eegtwin(f"generate berlin --subjects 2 --format fif --out data {options}")[0] == 0
    raw = read_fif(tmp_path / "data", "b_test*.fif")
    with command(f"berlin --subject b --recording test --name {name} --wait {options}") as run:
        markers, eeg = connect(lsl, f"{name}-markers"), connect(lsl, name)
        assert_receives(raw, eeg, markers)
        assert run.communicate(timeout=PATIENCE)[0].startswith("Sent 34.0 s")
        assert run.returncode == 0


@pytest.mark.slow
def test_ctrl_c_ends_the_command_cleanly(lsl, name):
    with command(f"continuous --endless --name {name}") as run:
        pull(connect(lsl, name), 10)
        run.send_signal(signal.SIGINT)
        output, errors = run.communicate(timeout=PATIENCE)
    assert (run.returncode, output[:4]) == (0, "Sent")
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--subject z", "unknown subject 'z'"),
        ("--recording trian", "did you mean 'train'"),
        ("--duration 0", "duration is 0"),
        ("--duration nan", "duration is nan"),
        ("--duration 5 --endless", "give one of the two"),
        ("--chunk 20", "chunk is 20"),
        ("--name it's", "give a plain word"),
    ],
)
def test_bad_options_are_refused(eegtwin, options, message):
    status, _, errors = eegtwin(f"stream continuous {options}")
    assert status == 2
    assert message in errors


def test_without_the_extra_the_message_names_it(eegtwin, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne_lsl.lsl", None)
    status, _, errors = eegtwin("stream berlin")
    assert status == 2
    assert "pip install '.[lsl]'" in errors
