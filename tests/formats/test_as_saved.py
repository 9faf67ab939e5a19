"""Files from other writers give what was put into them."""

import re
import struct
import tracemalloc
import warnings
from datetime import datetime, timedelta

import edfio
import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import eegtwin
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.formats.generic.stamps import timing

RATE, NAMES = 250, ["C3", "Cz", "C4", "T7"]
UV = np.random.default_rng(0).normal(0, 20, (4, 6 * RATE)).round(2)
TIMES = np.arange(UV.shape[1]) / RATE
CUES = [(1.0, "1"), (2.5, "2"), (4.0, "1")]
MARKERS = np.zeros(len(TIMES), int)
MARKERS[[250, 625, 1000]] = 1, 2, 1

pytestmark = pytest.mark.filterwarnings("error::eegtwin.core.errors.InputWarning")


def check(recording, names=NAMES, cues=CUES, microvolts=UV, within=0.001):
    is_eeg = np.array(recording.channels.kinds) == "eeg"
    assert (recording.sfreq, np.array(recording.channels.names)[is_eeg].tolist()) == (RATE, names)
    np.testing.assert_allclose(recording.data[is_eeg] * 1e6, microvolts, atol=within)
    assert [cue.name for cue in recording.cues] == [name for _, name in cues]
    onsets = [cue.onset for cue in recording.cues]
    np.testing.assert_allclose(onsets, [at for at, _ in cues], atol=0.5 / RATE)


def sheet():
    channels = {f"{name} (µV)": row for name, row in zip(NAMES, UV, strict=True)}
    return pd.DataFrame({"Time": TIMES, **channels, "Marker": MARKERS})


@pytest.mark.parametrize(
    "save",
    [
        lambda table, path: table.to_csv(path),
        lambda table, path: table.to_csv(path, sep=";", decimal=",", encoding="utf-8-sig"),
        lambda table, path: table.to_csv(path, decimal=",", index=False),
        lambda table, path: table.assign(Time=TIMES * 1000).to_csv(
            path, sep="\t", encoding="utf-16"
        ),
        lambda table, path: table.assign(Subject="Zoë", Correct=MARKERS).to_csv(path, index=False),
        lambda table, path: table.T.to_csv(path, header=False),
        lambda table, path: path.write_text(
            "Pilot 3,,\n\nSampling rate,250\n" + table.drop(columns="Time").to_csv() + ",,,\n",
            "utf-8",
            newline="\r\n",
        ),
    ],
)
def test_spreadsheets(save, tmp_path):
    save(sheet(), tmp_path / "Zoë 1.CSV")
    check(eegtwin.read(tmp_path / "Zoë 1.CSV"))


@pytest.mark.parametrize("version", [4, 6])
def test_openbci_with_stamps_in_bursts_and_a_lost_packet(version, tmp_path):
    columns = ["Sample Index", *(f"EXG Channel {n}" for n in range(4)), "Accel Channel 0"]
    columns += ["Other", "Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    lines = ["%OpenBCI Raw EEG Data", "%Number of channels = 4", "%Sample Rate = 250.0 Hz"]
    lines.append(", ".join(columns) if version == 6 else "%First Column = SampleIndex")
    for at in np.delete(np.arange(len(TIMES)), 700):
        arrival = datetime(2020, 1, 1, 23, 59, 57) + timedelta(seconds=(at // 120 + 1) * 0.48)
        clock, unix = f"{arrival:%H:%M:%S.%f}"[:-3], arrival.timestamp()
        end = [0, f"{unix:.12E}", MARKERS[at] / 1, clock] if version == 6 else [clock, unix * 1000]
        lines.append(", ".join(map(str, [at % 256, *UV[:, at], 0.04, *end])))
    (tmp_path / "OpenBCI-RAW.txt").write_text("\n".join(lines) + "\n")
    recording = eegtwin.read(tmp_path / "OpenBCI-RAW.txt")
    expected = np.where(np.arange(len(TIMES)) == 700, np.nan, UV)
    names = [f"EXG Channel {n}" for n in range(4)]
    check(recording, names, CUES if version == 6 else [], expected)


def test_mind_monitor_with_rows_of_markers_alone(tmp_path):
    sites = ["TP9", "AF7", "AF8", "TP10"]
    lines = [",".join(["TimeStamp", "Delta_TP9", *(f"RAW_{s}" for s in sites), "Battery,Elements"])]
    for at, seconds in enumerate(TIMES):
        stamp = f"{datetime(2024, 3, 1, 12) + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S.%f}"[:-3]
        event = f"/Marker/{MARKERS[at]}" if MARKERS[at] else "/muse/elements/blink" * (at % 99 == 0)
        lines += [f"{stamp},,,,,,,{event}"] * bool(event)
        lines.append(",".join(map(str, [stamp, 0.7, *UV[:, at], 80])))
    (tmp_path / "muse.csv").write_text("\n".join(lines))
    check(eegtwin.read(tmp_path / "muse.csv"), sites, [(at, f"/Marker/{n}") for at, n in CUES])
    (tmp_path / "muse.csv").write_text("\n".join([lines[0], *lines[2::50]]))
    with pytest.raises(InputError, match="too slow for EEG"):
        eegtwin.read(tmp_path / "muse.csv")


def test_a_code_in_two_marker_columns_is_not_one_class(tmp_path):
    sheet().assign(Trigger=MARKERS, Label=np.roll(MARKERS == 1, 5) * 1).to_csv(tmp_path / "a.csv")
    assert eegtwin.inspect(tmp_path / "a.csv").events == {
        "Label/1": 2,
        "Marker/1": 2,
        "Marker/2": 1,
    }


def test_what_a_table_leaves_open_is_asked_for(tmp_path):
    path, options = tmp_path / "bare.txt", {}
    np.savetxt(path, np.c_[UV.T / 1000, MARKERS])
    for key, value in {"channels": [*NAMES, "marker"], "sfreq": RATE}.items():
        with pytest.raises(InputError, match=f"option '{key}'"):
            eegtwin.read(path, **options)
        options[key] = value
    with pytest.warns(InputWarning, match="cannot be EEG.*option 'unit'.*'mV' would give"):
        eegtwin.read(path, **options)
    check(eegtwin.read(path, unit="mV", **options))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-12], "truncated in line 1501"),
        (lambda text: text.replace("\n2.0,", "\n2.0,x"), "line 502: 'x.*not a number"),
        (lambda text: text.replace("\n2.0,", "\n2.0,1,"), "line 502 has too many"),
        (lambda text: "# fs = 500\n" + text, "500 Hz, and the time stamps 250 Hz.*'sfreq'"),
        (lambda text: text + text.partition("\n")[2], "time runs back"),
    ],
)
def test_faults_of_a_table_are_named(change, message, tmp_path):
    (tmp_path / "a.csv").write_text(change(sheet().to_csv(index=False)), "utf-8")
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        eegtwin.read(tmp_path / "a.csv")


def save_xdf(path, n_amplifiers=1, kept=slice(None)):
    """By the specification. The amplifier runs 0.1 % fast, and the markers' clock is 50 s ahead."""

    def chunk(tag, stream, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body

    def stream(number, kind, rate, labels, samples, offset):
        described = (
            f"<channel><label>{n}</label><unit>microvolts</unit></channel>" for n in labels
        )
        header = (
            f"<info><name>{kind}{number}</name><type>{kind}</type><nominal_srate>{rate}"
            f"</nominal_srate><channel_count>{len(labels)}</channel_count><channel_format>"
            f"{'float32' if rate else 'string'}</channel_format><desc><channels>"
            f"{''.join(described)}</channels></desc></info>"
        )
        stamped = (struct.pack("<Bd", 8, 100 + at / 1.001 - offset) + row for at, row in samples)
        return (
            chunk(2, number, header.encode())
            + chunk(3, number, struct.pack("<BI", 4, len(samples)) + b"".join(stamped))
            + b"".join(
                chunk(4, number, struct.pack("<dd", at - offset, offset)) for at in (99, 107)
            )
            + chunk(6, number, b"<info></info>")
        )

    rows = [
        (at, row.astype("<f4").tobytes()) for at, row in zip(TIMES[kept], UV.T[kept], strict=True)
    ]
    marks = [(at, b"\1\1" + name.encode()) for at, name in CUES]
    head = b"<info><version>1.0</version></info>"
    parts = [b"XDF:" + struct.pack("<BBH", 1, len(head) + 2, 1) + head]
    parts += [stream(9, "Markers", 0, ["m"], marks, -50)]
    parts += [stream(n + 1, "EEG", RATE, NAMES, rows, 0) for n in range(n_amplifiers)]
    path.write_bytes(b"".join(parts))


def test_xdf_with_two_clocks_two_amplifiers_and_a_dropout(tmp_path):
    kept = (TIMES < 3) | (TIMES >= 3.4)
    save_xdf(tmp_path / "a.XDF", 2, kept)
    with pytest.raises(InputError, match=r"'EEG1', 'EEG2'.*option 'signal'"):
        eegtwin.read(tmp_path / "a.XDF")
    check(eegtwin.read(tmp_path / "a.XDF", signal="EEG2"), microvolts=np.where(kept, UV, np.nan))


def test_jitter_between_chunks_is_no_loss():
    rng, sent = np.random.default_rng(0), np.delete(np.arange(60_000), np.s_[9000:9500])
    found = timing(
        len(sent), sent / 1000 + rng.normal(0, 0.005, 600)[sent // 100], stated=None, declared=None
    )
    assert (found.sfreq, np.flatnonzero(np.diff(found.samples) > 1).tolist()) == (1000, [8999])
    np.testing.assert_allclose(found.samples, sent, atol=20)


def save_mat73(path, variables):
    hdf5storage = pytest.importorskip("hdf5storage")
    hdf5storage.savemat(str(path), variables, appendmat=False, store_python_metadata=False)


@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_mat_files_of_no_known_layout(save, tmp_path):
    labels = np.array(["c3", "EEG Cz-REF", "C4.", "T3"], object)
    eeg = {"data": UV.T, "srate": 250.0, "labels": labels, "unit": "uV", "trigger": MARKERS}
    save(tmp_path / "S1.mat", {"eeg": eeg, "filtered": UV})
    with pytest.raises(InputError, match=r"any of eeg.data, filtered.*option 'signal'"):
        eegtwin.read(tmp_path / "S1.mat")
    check(eegtwin.read(tmp_path / "S1.mat", signal="eeg.data"))

    epochs = UV.reshape(4, 6, RATE)
    variables = {"x_test": epochs.transpose(2, 0, 1), "labels": labels, "t": TIMES[:RATE] - 0.2}
    save(tmp_path / "b.mat", variables | {"y_train": np.ones(6), "y_test": np.arange(6) % 2})
    trials = eegtwin.read(tmp_path / "b.mat", unit="uV", sfreq=RATE)
    np.testing.assert_allclose(trials.data * 1e6, epochs.swapaxes(0, 1), atol=0.001)
    assert ("".join(trials.labels), trials.tmin) == ("010101", -0.2)


def raw():
    info = mne.create_info(["C3..", "EEG:Cz", "EEG C4-REF", "T3", "AUX1", "TRIG"], RATE, "eeg")
    return mne.io.RawArray(np.r_[UV, UV[:1], [MARKERS]] * 1e-6, info, verbose="error")


def save_with_mne(path):
    if path.suffix == ".fif":
        raw().save(path, verbose="error")
    elif path.suffix == ".bdf":  # MNE 1.10 exports no BDF, so its EDF is rewritten.
        save_with_mne(plain := path.with_suffix(".edf"))
        edf = edfio.read_edf(plain, lazy_load_data=False)
        signals = [
            edfio.BdfSignal(
                each.data,
                each.sampling_frequency,
                label=each.label,
                physical_dimension=each.physical_dimension,
            )
            for each in edf.signals
        ]
        edfio.Bdf(signals, annotations=edf.annotations).write(path)
        plain.unlink()
    else:
        raw().export(path, physical_range="channelwise", verbose="error")


@pytest.mark.parametrize("ending", [".edf", ".bdf", ".vhdr", ".set", ".fif"])
def test_upper_case_endings_and_a_trigger_that_passes_for_eeg(ending, tmp_path):
    save_with_mne(tmp_path / f"a_raw{ending}")
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))
    recording = eegtwin.read(tmp_path / f"a_raw{ending.upper()}")
    check(recording, within=0.01)
    assert recording.channels.kinds[4:] == ("misc",)


@pytest.mark.parametrize("ending", [".vhdr", ".fif"])
def test_large_codes_of_a_trigger_in_microvolts_stay_apart(ending, tmp_path):
    codes = np.where(MARKERS, 768 + MARKERS, 0)
    info = mne.create_info([*NAMES, "TRIG"], RATE, "eeg")
    saved = mne.io.RawArray(np.r_[UV, [codes]] * 1e-6, info, verbose="error")
    (saved.save if ending == ".fif" else saved.export)(tmp_path / f"a{ending}", verbose="error")
    check(eegtwin.read(tmp_path / f"a{ending}"), cues=[(1.0, "769"), (2.5, "770"), (4.0, "769")])


def test_eeglab_epochs(tmp_path):
    events = np.array([[250, 0, 1], [625, 0, 2]])
    info, data = mne.create_info(NAMES, RATE, "eeg"), np.array([UV[:, :100], UV[:, 100:200]])
    epochs = mne.EpochsArray(data * 1e-6, info, events, -0.1, {"a": 1, "b": 2}, verbose="error")
    epochs.export(tmp_path / "a.set", verbose="error")
    trials = eegtwin.read(tmp_path / "a.set")
    np.testing.assert_allclose(trials.data * 1e6, data, atol=0.001)
    assert (trials.labels.tolist(), trials.tmin) == (["a", "b"], -0.1)


@pytest.mark.parametrize(
    ("said", "options"), [("UV", {}), ("", {"unit": "µV"}), ("V", {"unit": "uV"})]
)
def test_an_edf_files_unit_rate_and_names_can_be_stated(said, options, tmp_path):
    signals = [edfio.EdfSignal(row, 125, physical_dimension=said) for row in (*UV, UV[0])]
    marks = [edfio.EdfAnnotation(2 * at, None, name) for at, name in CUES]
    edfio.Edf(signals, annotations=marks).write(tmp_path / "a.edf")
    recording = eegtwin.read(tmp_path / "a.edf", sfreq=RATE, channels="C3,Cz,C4,T3,-", **options)
    check(recording, within=0.01)


def test_inspect_says_what_was_understood_and_what_looks_wrong(tmp_path):
    table = pd.DataFrame({"Time": TIMES, **dict(zip(NAMES, UV - UV.mean(axis=0), strict=True))})
    table.loc[500:749, "Cz"] = np.nan
    table.assign(Pz=0.0, Mood=UV[0]).to_csv(tmp_path / "a.csv", index=False)
    text = " ".join(str(eegtwin.inspect(tmp_path / "a.csv")).split())
    for fact in (
        "rate from the time stamps",
        "not used: Mood",
        "average reference; rank 3 of 4",
        "taken to be in uV",
        "Pz is flat or NaN most of the time",
        "Cz is flat or NaN for 1 s in 1 stretch, from 2 s on",
    ):
        assert fact in text


def test_the_assorted_files(real_data):
    muse = eegtwin.read(real_data / "assorted/muse-p300.csv")
    table = pd.read_csv(real_data / "assorted/muse-p300.csv")
    assert (muse.sfreq, muse.channels.kinds) == (256, ("eeg",) * 4 + ("misc",))
    np.testing.assert_allclose(muse.data[:4] * 1e6, table.iloc[:, 1:5].T, atol=0.001)
    assert [round(cue.onset * 256) for cue in muse.cues] == np.flatnonzero(table.Marker).tolist()
    gdf = real_data / "assorted/sample.gdf"
    np.testing.assert_allclose(
        eegtwin.read(gdf, unit="10uV").data, 10 * eegtwin.read(gdf).data, 1e-5
    )
    for name, count in (("test.bdf", 72), ("test.vhdr", 32), ("test.eeg", 32)):
        assert len(eegtwin.read(real_data / "assorted" / name).channels) == count


def save_any(path):
    if path.suffix == ".xdf":
        save_xdf(path)
    elif path.suffix == ".mat":
        variables = {"eeg": {"data": UV, "fs": 250.0, "labels": np.array(NAMES, object)}}
        (save_mat73 if path.stem == "new" else savemat)(path, variables)
    else:
        save_with_mne(path.with_suffix(".vhdr") if path.suffix == ".eeg" else path)


def overwritten(marker, offset, value):
    def change(whole):
        at = whole.index(marker) + offset
        return whole[:at] + value + whole[at + len(value) :]

    return change


HUGE = struct.pack("<I", 2**30)


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("a.edf", overwritten(b"0", 236, b"99999999")),
        ("a.bdf", overwritten(b"\xff", 256 + 216 * 7, b"99999999")),
        ("a.fif", overwritten(struct.pack(">iii", 300, 4, 6 * 4 * RATE), 8, HUGE[::-1])),
        ("a.xdf", overwritten(struct.pack("<BI", 4, len(TIMES)), 1, HUGE)),
        ("a.mat", overwritten(struct.pack("<IIII", 5, 8, 1, 4), 12, HUGE)),
        ("a.set", overwritten(struct.pack("<IIII", 5, 8, 1, 6), 12, HUGE)),
        ("a.eeg", lambda whole: b""),
        ("new.mat", lambda whole: whole[:600]),
    ],
)
def test_truncated_and_boastful_files_are_refused_without_a_large_allocation(name, claim, tmp_path):
    save_any(path := tmp_path / name)
    whole = path.read_bytes()
    with warnings.catch_warnings(action="ignore"):
        eegtwin.read(path)
    tracemalloc.start()
    try:
        for damaged in (claim(whole), whole[: len(whole) // 2 + 1], whole[:-61]):
            path.write_bytes(damaged)
            with pytest.raises(InputError, match=f"{re.escape(name)}.* is truncated"):
                eegtwin.read(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_hollow_arrays_and_pickles_are_refused(tmp_path):
    save_any(tmp_path / "new.mat")
    with h5py.File(tmp_path / "new.mat", "a") as file:
        file.create_dataset("hollow", (10**5, 10**5), "f8", chunks=True)

    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.savez(tmp_path / "a.npz", eegtwin_recording=np.array([Trap()]))
    for name in ("new.mat", "a.npz"):
        with pytest.raises(InputError, match="damaged"):
            eegtwin.read(tmp_path / name)
    assert not (tmp_path / "ran").exists()
