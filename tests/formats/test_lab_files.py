"""Files as labs have them: nothing is dropped, leaked or misread without a word."""

import json
import struct
import warnings
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import savemat

import eegtwin
from eegtwin import InputError, InputWarning
from eegtwin.core.output import output_folder
from eegtwin.formats.channels import channels_from_labels, strangers
from eegtwin.formats.competitions.labels import read_labels
from eegtwin.formats.generic import xdf
from eegtwin.formats.generic.stamps import timing

pytestmark = pytest.mark.filterwarnings("ignore::eegtwin.InputWarning")
SITES = ["C3", "Cz", "C4"]


def noise(rows, samples, seed=0):
    return 10 * np.random.default_rng(seed).standard_normal((rows, samples))


def raw_with(names=SITES, labels=("left", "right") * 10, seed=0, line=None):
    """A cue every 4 s. The row ``line`` holds the class."""
    data, onsets = noise(len(names), 400 * len(labels) + 200, seed), 1 + 4 * np.arange(len(labels))
    for onset, label in zip(onsets, labels, strict=True) if line is not None else ():
        data[line, 100 * onset : 100 * onset + 300] += 50 * (label == "left")
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(names, 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 3, labels))


def run_study(folder, raws, top='classes = { left = "left", right = "right" }'):
    """The results, and all warnings as one text."""
    for name, raw in zip(("train", "test"), raws, strict=True):
        raw.save(folder / f"{name}_raw.fif", verbose="error", overwrite=True)
    files = 'name = "s"\ntrain = "train_raw.fif"\ntest = "test_raw.fif"'
    (folder / "study.toml").write_text(f"{top}\nwindow = [0.5, 2.5]\n[[subject]]\n{files}")
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = eegtwin.run(folder / "study.toml", pipelines=["slow-lda"])
    return results, " ".join(str(each.message) for each in caught)


def accuracy(results):
    return results.score.sel(metric="accuracy").item()


def test_an_unknown_channel_is_left_out_unless_the_user_names_it(tmp_path):
    names = [*SITES, "cursorX"]
    raws = [raw_with(names, seed=seed, line=3) for seed in (0, 1)]
    results, said = run_study(tmp_path, raws)
    assert accuracy(results) < 0.8
    assert "cursorX is at no known site" in said
    results, said = run_study(tmp_path, raws, f"channels = {json.dumps(names)}")
    assert accuracy(results) == 1
    assert "cursorX is enough alone to give the class away" in said


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([*SITES, "DC1", "vx"], ["DC1", "vx"]),
        ([*SITES, "C3-Cz"], []),
        ([f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)], []),
        (["one", "two"], []),
    ],
)
def test_banks_and_pairs_of_sites_are_electrodes(names, expected):
    assert strangers(channels_from_labels(names)) == expected


def test_a_channel_that_is_marked_bad_is_left_out(tmp_path):
    raws = [raw_with(seed=seed, line=1) for seed in (0, 1)]
    raws[0].info["bads"] = ["Cz"]
    results, said = run_study(tmp_path, raws)
    assert accuracy(results) < 0.8
    assert "Cz is marked as bad, and left out" in said


def test_every_cue_is_accounted_for(tmp_path):
    labels = ("left", "right") * 8 + ("Left", "right/rt", "left", "right")
    train, test = raw_with(labels=labels), raw_with(seed=1).crop(0, 78)
    train.annotations.append(2, 0.2, "BAD_pop")
    results, said = run_study(tmp_path, [train, test])
    assert results.attrs["trial_counts"] == (
        "Subject s: 40 cues found, 37 used; 1 with a joined name; 1 in a stretch marked bad; "
        "1 with a window beyond the recording"
    )
    assert "'Left' are taken as the class left" in said
    assert "'right/rt' hold a class's name" in said
    fitted = eegtwin.fit(tmp_path / "study.toml", tmp_path / "twin")
    assert fitted.trial_counts.startswith("Subject s: 20 cues found, 18 used")


def table(path, head, rows, separator=","):
    path.write_text("".join([head, *(separator.join(map(str, row)) + "\n" for row in rows)]))
    return path


def test_a_zero_among_empty_cells_is_a_code(tmp_path):
    rows = [[n / 100, x, {50: 0, 150: 1}.get(n, "")] for n, x in enumerate(noise(1, 300)[0])]
    events = eegtwin.read(table(tmp_path / "a.csv", "time,C3 (uV),marker\n", rows)).events
    assert [(each.onset, each.name) for each in events] == [(0.5, "0"), (1.5, "1")]


@pytest.mark.parametrize(("label", "step"), [("time (min)", 1 / 15000), ("time_hours", 1 / 9e5)])
def test_a_time_columns_unit_is_read(tmp_path, label, step):
    rows = list(zip(step * np.arange(500), noise(1, 500)[0], strict=True))
    assert eegtwin.read(table(tmp_path / "a.csv", f"{label},C3\n", rows)).sfreq == 250
    with pytest.raises(InputError, match="too fast for EEG"):
        eegtwin.read(table(tmp_path / "a.csv", "time,C3\n", rows))


@pytest.mark.parametrize("seed", range(10))
def test_frequent_losses_do_not_lower_the_rate(seed):
    random = np.random.default_rng(seed)
    rate, size = random.choice([128, 250, 256, 500]), random.choice([8, 10, 12])
    packets = np.flatnonzero(random.random(900) > 0.07)
    delays = random.exponential(0.2 * size / rate, len(packets)) * (
        random.random(len(packets)) < 0.5
    )
    arrivals = np.maximum.accumulate(packets * size / rate + delays)
    seconds = (arrivals[:, None] + 1e-5 * np.arange(size)).ravel()
    found = timing(len(seconds), seconds, stated=None, declared=None)
    assert found.sfreq == rate
    assert found.samples[-1] + 1 == pytest.approx((np.ptp(packets) + 1) * size, rel=0.005)


def test_a_mark_for_thousands_is_refused(tmp_path):
    rows = [[n / 250, f'"4,{200 + n % 7}"'] for n in range(100)]
    with pytest.raises(InputError, match="may mark thousands"):
        eegtwin.read(table(tmp_path / "a.csv", "time,C3\n", rows))


def test_an_analogue_trigger_gives_no_events():
    raw = raw_with([*SITES, "Trigger"]).set_annotations(None)
    (file,) = eegtwin.inspect(raw).files
    assert file.events == {}
    assert any("holds no codes" in note for note in file.notes)


def headset_table(maker, path, eeg, at):
    """As that program writes it, at 250 Hz, with the marker 7 at the sample ``at``."""
    count, n = len(eeg), np.arange(eeg.shape[1])
    marks, clock = 7 * (n == at), 1.6e9 + n / 250
    if maker == "brainflow":
        return table(path, "", zip(n % 256, *eeg, *[0 * n] * 13, clock, marks, strict=True), "\t")
    names = ["AF3", "F7", "F3", "T7", "T8", "F4", "F8", "AF4"][:count]
    if maker == "emotiv":
        head = (
            f"title:x, sampling:250, labels:COUNTER {' '.join(names)} CQ_AF3 MARKER, units:emotiv\n"
        )
        return table(path, head, zip(n % 256, *eeg, 4 + 0 * n, marks, strict=True))
    if maker == "openvibe":
        events = [f"7:33282,{at / 250}:{at / 250},0:0" if mark else ",," for mark in marks]
        head = f"Time:250Hz,Epoch,{','.join(names)},Event Id,Event Date,Event Duration\n"
        return table(path, head, zip(n / 250, n // 32, *eeg, events, strict=True))
    head = f"%OpenBCI Raw EEG Data\n%Number of channels = {count}\n%Sample Rate = 250 Hz\n"
    rows = zip(n % 256, *eeg, 0 * n, 1000 * clock, ["12:00:00.000"] * len(n), strict=True)
    return table(path, head, [[0.0] * (count + 4), *rows])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("maker", ["brainflow", "emotiv", "openvibe", "openbci"])
def test_a_headsets_table_gives_its_eeg_and_nothing_else(tmp_path, maker, seed):
    random = np.random.default_rng(seed)
    eeg, at = noise(8, random.integers(300, 900), seed).round(3), random.integers(1, 299)
    recording = eegtwin.read(headset_table(maker, tmp_path / "a.csv", eeg, at))
    assert recording.sfreq == 250
    is_eeg = np.array(recording.channels.kinds) == "eeg"
    np.testing.assert_allclose(1e6 * recording.data[is_eeg], eeg, atol=1e-3)
    marked = [each.onset for each in recording.events if each.name == "7"]
    assert marked == pytest.approx([] if maker == "openbci" else [at / 250])


def test_openvibes_events_are_found_by_their_columns_names(tmp_path):
    text = headset_table("openvibe", tmp_path / "a.csv", noise(8, 400), 250).read_text()
    head, rest = text.split("\n", 1)
    (tmp_path / "a.csv").write_text(f"{head.upper()},Remarks\n{rest}")
    assert eegtwin.read(tmp_path / "a.csv").events == ((1, 0, "7"), (1, 0, "33282"))


@pytest.mark.parametrize("seed", range(6))
def test_bci2000_has_its_gains_names_and_codes(tmp_path, seed):
    random = np.random.default_rng(seed)
    kind, bit = ["int16", "int32", "float32"][seed % 3], int(random.integers(8))
    counts, gains, offsets = (10 * noise(3, 400, seed)).round(), [0.1, 0.2, 0.05], [0, 5, -3]
    codes = np.where((np.arange(400) >= 160) & (np.arange(400) < 240), 300, 0)
    lines = [
        f"BCI2000V= 1.1 HeaderLen= #### SourceCh= 3 StatevectorLen= 4 DataFormat= {kind}",
        "[ State Vector Definition ]",
        f"TargetCode 16 0 1 {bit}",
        "[ Parameter Definition ]",
        "Source:Signal int SamplingRate= 160Hz 256Hz 1 % // the rate",
        "Source floatlist SourceChGain= 3 0.1muV 0.2 0.00005mV 0 % %",
        "Source floatlist SourceChOffset= 3 0 5 -3 0 % %",
        "Source list ChannelNames= 3 C3 Cz C4 // names",
    ]
    head = "\r\n".join([*lines, "", ""])
    frames = np.zeros(400, [("signal", kind, 3), ("states", "<u4")])
    frames["signal"], frames["states"] = counts.T, (codes << (8 + bit)) + 1
    whole = head.replace("####", f"{len(head):4}").encode() + frames.tobytes()
    (path := tmp_path / "run.dat").write_bytes(whole)
    recording = eegtwin.read(path)
    assert (recording.sfreq, recording.channels.names) == (160, tuple(SITES))
    np.testing.assert_allclose(1e6 * recording.data.T, (counts.T - offsets) * gains, atol=1e-4)
    assert recording.events == ((1.0, 0.5, "300"),)
    path.write_bytes(whole[: len(head) + 3])
    with pytest.raises(InputError, match="truncated"):
        eegtwin.read(path)


@pytest.mark.parametrize("kind", ["<i2", "<i4"])
def test_neuroscans_sample_size_is_found(tmp_path, kind):
    counts, head = (10 * noise(3, 500)).round(), bytearray(900 + 75 * 3)
    data = counts.T.astype(kind).tobytes()
    struct.pack_into("<H4xH", head, 370, 3, 250)
    struct.pack_into("<i", head, 886, len(head) + len(data))
    for at, name in zip(range(900, len(head), 75), SITES, strict=True):
        struct.pack_into("10s", head, at, name.encode())
        struct.pack_into("<2f", head, at + 19, at / 100, at % 7)
        struct.pack_into("<f8xf", head, at + 59, 20.48, 1)
    (tmp_path / "a.cnt").write_bytes(head + data + struct.pack("<Bii", 2, 0, 0))
    np.testing.assert_allclose(1e7 * eegtwin.read(tmp_path / "a.cnt").data, counts, atol=0.01)


def test_a_bids_folder_is_a_study(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    kinds = "name\ttype\tstatus\nC3\tEEG\tgood\nCz\tEEG\tbad\nC4\tEEG\tn/a\nFp1\tVEOG\tgood\n"
    (tmp_path / "task-mi_channels.tsv").write_text(kinds)
    for seed, (subject, run) in enumerate((s, r) for s in ("01", "02") for r in (1, 2)):
        (folder := tmp_path / f"sub-{subject}" / "eeg").mkdir(parents=True, exist_ok=True)
        raw, stem = raw_with([*SITES, "Fp1"], seed=seed, line=1), f"sub-{subject}_task-mi_run-{run}"
        rows = [(each["onset"], 3, each["description"]) for each in raw.annotations]
        table(folder / f"{stem}_events.tsv", "onset\tduration\ttrial_type\n", rows, "\t")
        raw.set_annotations(None).export(folder / f"{stem}_eeg.edf", verbose="error")
    file = eegtwin.inspect(tmp_path).files[0]
    assert (file.events, file.kinds[3]) == ({"left": 10, "right": 10}, "eog")
    results = eegtwin.run(tmp_path, pipelines=["slow-lda"])
    assert results.n_trials.to_series().to_dict() == {"01": 40, "02": 40}
    assert results.score.sel(metric="accuracy").max() < 0.8


def test_competition_iii_has_unlabelled_cues(tmp_path):
    mrk = {
        "pos": [101, 601, 1101],
        "y": [2, 1, np.nan],
        "className": np.array(["right", "foot"], object),
    }
    nfo = {"fs": 100, "clab": np.array(SITES, object)}
    cnt = (10 * noise(3, 1600)).T.astype(np.int16)
    savemat(tmp_path / "data_set_IVa_al.mat", {"cnt": cnt, "mrk": mrk, "nfo": nfo})
    events = eegtwin.read(tmp_path / "data_set_IVa_al.mat").events
    assert events == ((1, 3.5, "foot"), (6, 3.5, "right"), (11, 3.5, "unknown"))


def test_an_event_file_beside_a_fif_file_is_read(tmp_path):
    raw = raw_with().set_annotations(None).crop(2)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    mne.write_events(tmp_path / "a_raw-eve.fif", np.array([[300, 0, 4], [650, 0, 5]]))
    assert eegtwin.read(tmp_path / "a_raw.fif").events == ((1, 0, "4"), (4.5, 0, "5"))


def test_an_eeglab_epochs_class_is_its_event_at_zero(tmp_path):
    events = [("left", 51, 1), ("rt", 90, 1), ("right", 251, 2), ("fix", 420, 3), ("left", 451, 3)]
    event = np.array(events, [("type", object), ("latency", float), ("epoch", float)])
    epoch = np.zeros(3, [("event", object), ("eventtype", object), ("eventlatency", object)])
    for at in range(3):
        own = event[event["epoch"] == at + 1]
        epoch[at] = (
            np.flatnonzero(event["epoch"] == at + 1) + 1,
            own["type"],
            10 * (own["latency"] - 51 - 200 * at),
        )
    sizes = {"nbchan": 3, "pnts": 200, "trials": 3, "srate": 100.0, "xmin": -0.5, "xmax": 1.49}
    chanlocs = np.array([(name,) for name in SITES], [("labels", object)])
    data = noise(3, 600).reshape(3, 200, 3)
    savemat(
        tmp_path / "a.set",
        {**sizes, "data": data, "chanlocs": chanlocs, "event": event, "epoch": epoch},
    )
    assert eegtwin.read(tmp_path / "a.set").labels.tolist() == ["left", "right", "left"]


def test_mne_lsls_annotations_are_events(monkeypatch):
    def stream(kind, rate, names, times, values):
        desc = [{"channels": [{"channel": [{"label": [name]} for name in names]}]}]
        info = {"name": [kind], "type": [kind], "nominal_srate": [str(rate)], "desc": desc}
        return {"info": info, "time_stamps": times, "time_series": np.array(values), "footer": {}}

    eeg = stream("eeg", 100, SITES, np.arange(500) / 100, noise(3, 500).T)
    cues = stream("annotations", 0, ["left", "right"], [1.0, 3.0], [[0, 2.5], [-1, 0]])
    monkeypatch.setattr(xdf, "_load", lambda path: [eeg, cues])
    events = xdf.read_xdf(Path(), xdf.ReadOptions()).signal.events
    assert [(round(at, 6), *rest) for at, *rest in events] == [(1, 2.5, "right"), (3, 0, "left")]


@pytest.mark.parametrize("layout", ["{class},{trial}", "{trial},{class},checked"])
def test_a_submissions_classes_may_be_in_any_column(tmp_path, layout):
    rows = [("trial", "class"), (1, "left"), (2, "right"), (3, "left")]
    lines = [layout.format(**{"trial": trial, "class": name}) for trial, name in rows]
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    assert read_labels(path, 3, ["left", "right"]).tolist() == ["left", "right", "left"]
    path.write_text(path.read_text().replace("left", "lfet", 1))
    with pytest.raises(InputError, match="line 2: unknown class 'lfet'"):
        read_labels(path, 3, ["left", "right"])


@pytest.mark.parametrize("failures", [2, 100])
def test_a_held_file_is_waited_for_and_finished_work_is_kept(tmp_path, monkeypatch, failures):
    real, calls = Path.replace, iter(range(1000))

    def held(source, destination):
        if next(calls) < failures:
            raise PermissionError("held by a scanner")
        return real(source, destination)

    def write():
        with output_folder(tmp_path / "out") as folder:
            (folder / "result.txt").write_text("hours of work")

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    if failures == 2:
        write()
        assert (tmp_path / "out" / "result.txt").exists()
    else:
        with pytest.raises(OSError, match="the finished output is kept in"):
            write()
    assert [path.read_text() for path in tmp_path.rglob("result.txt")] == ["hours of work"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mains.amplitude_uv": 20}, "adds nothing to a recording at 100 Hz"),
        ({"rhythm.amplitude_uv": 5e-6}, "looks like volts"),
        ({"window": [0.5, 12]}, "reaches the next cue"),
    ],
)
def test_a_setting_that_cannot_act_is_warned_of(changes, message):
    with pytest.warns(InputWarning, match=message):
        eegtwin.generate("berlin", set=changes)


def test_a_scenario_without_a_trial_or_with_too_many_is_refused():
    with pytest.raises(InputError, match="has no cue"):
        eegtwin.generate("berlin", set={"duration": 120, "recordings.train.imagery": 3000})
    quick = {"imagery": 0.1, "fixation": 0, "pause": [0, 0], "break_every": False}
    with pytest.raises(InputError, match="200,000"):
        eegtwin.generate("berlin", set={"duration": 1e6, "recordings.train": quick})


def test_set_takes_a_plain_list_and_another_protocol():
    changes = {"sensors.channels": "C3,Cz,C4", "recordings.test.protocol": "cued"}
    scenario = eegtwin.generate("berlin", set=changes).scenario
    assert (scenario.sensors.channels, scenario.task) == (tuple(SITES), "trials")


def test_graz_labels_can_lie_beside_the_recordings(tmp_path):
    changes = {f"recordings.{name}": {"runs": 1, "trials": 4, "opening": False} for name in "TE"}
    eegtwin.generate("graz-2a", tmp_path / "a", subjects=1, format="gdf-labelled", set=changes)
    assert (tmp_path / "a/A01E.mat").read_bytes() == (tmp_path / "a/truth/A01E.mat").read_bytes()
    assert len(eegtwin.inspect(tmp_path / "a").files) == 2
    with pytest.raises(InputError, match="hands the labels out"):
        eegtwin.generate("graz-2a", tmp_path / "b", format="gdf-labelled", blind=True)
