"""Read FIF, EDF and whatever else MNE opens, refusing the damage that MNE would work around."""

import json
import re
import shutil
import struct
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from statistics import mode
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Recording, Trials
from eegtwin.formats.channels import channels_from_info, is_trigger
from eegtwin.formats.files import matlab
from eegtwin.formats.files.header_validation import EdfHead, damaged, edf_head
from eegtwin.formats.options import ReadResult, volts_in
from eegtwin.formats.standard.fif import Notes
from eegtwin.formats.triggers import classes_among, holds_codes, marker_name, merged, with_triggers
from eegtwin.forward.sensors.sites import locate

_SIGNS_OF_DAMAGE = ("does not match the file size", "Invalid tag", "tag directory missing")
_SIGN_OF_LOST_EVENTS = "Omitted"
_SIGNS_OF_EPOCHS = ("No raw data in", "number of trials is")
_EPOCHS_ENDINGS = ("-epo.fif", "_epo.fif", "-epo.fif.gz", "_epo.fif.gz")
_FORMATS = {".vhdr": "BrainVision", ".set": "EEGLAB", ".gz": "FIF", ".cnt": "CNT"}
_CNT_HEAD, _CNT_CHANNEL = 900, 75  # bytes
# These say nothing of the samples or the events, or are acted on here.
_HARMLESS = re.compile(
    r"naming conventions|(high|low)pass|filter|meas(urement)?[ _]date|session date|patient"
    r"|coordinate information|not unique|Limited \d+ annot|head radius|fiducial|montage|position"
    r"|preload|'boundary' events|multiple events|Trigger channel|dimension|unit",
    re.I,
)
_PARTS = (".eeg", ".dat", ".vmrk", ".fdt", ".fif")
_VALUES_PER_READ = 2**22
_MOST_VALUES_A_BYTE = 500  # for compressed files, and for slow channels beside fast ones


def read_with_mne(path: Path) -> ReadResult:
    suffix = path.suffix.lower()
    head = edf_head(path) if suffix in (".edf", ".bdf") else None
    if head and not head.units:
        count = len(mne.read_annotations(path))
        raise InputError(f"{path} holds {count} annotations and no signal: name the recording")
    said: list[str] = []
    with _watching_mne(path, head, said), _with_lower_case_ending(path) as openable:
        opened = _open(openable)
        if isinstance(opened, mne.io.BaseRaw) and not _has_room(opened):
            raise damaged(path)
        if suffix == ".vhdr":
            _keep_unplaced_electrodes(opened)
        found = from_mne(opened, _FORMATS.get(suffix, suffix[1:].upper()))
        if suffix == ".set" and isinstance(found.signal, Trials):
            found.signal = replace(found.signal, labels=_labels_at_zero(openable, found.signal))
        elif isinstance(opened, mne.io.Raw):
            _add_event_file(found, path, opened.first_samp)
    found.is_foreign = Notes.parse(opened.info["description"] or "") is None
    found.warnings += said if found.is_foreign else []
    if head:
        _apply_edf_units(found, opened, head)
    elif suffix == ".vhdr":
        eeg = (channel for channel in opened.info["chs"] if channel["kind"] == FIFF.FIFFV_EEG_CH)
        found.volts = next((float(channel["range"]) for channel in eeg), 1.0)
        found.warnings += _shorter_than_in_bids(path, opened.n_times / opened.info["sfreq"])
    elif suffix in (".set", ".cnt"):
        found.volts = 1e-6
    return found


def from_mne(opened: mne.io.BaseRaw | mne.BaseEpochs, format: str) -> ReadResult:
    """A copy of what MNE holds."""
    notes: list[str] = []
    with mne.use_log_level("warning"):
        is_cut = isinstance(opened, mne.BaseEpochs)
        signal = _trials(opened) if is_cut else _recording(opened, notes)
    labels = [opened.ch_names[at] for at in _signal_picks(opened.info)]
    pairs = zip(labels, signal.channels.names, strict=True)
    bad = tuple(name for label, name in pairs if label in opened.info["bads"])
    return ReadResult(signal, format, notes=notes, bad=bad)


def _keep_unplaced_electrodes(raw: mne.io.BaseRaw) -> None:
    """MNE takes a BrainVision channel at the coordinates 0,0,0 for no electrode."""
    for channel in raw.info["chs"]:
        is_misc = channel["kind"] == FIFF.FIFFV_MISC_CH
        if is_misc and np.isfinite(place := locate([channel["ch_name"]])[0]).all():
            channel.update(kind=FIFF.FIFFV_EEG_CH, unit=FIFF.FIFF_UNIT_V)
            channel["coil_type"], channel["loc"][:3] = FIFF.FIFFV_COIL_EEG, place


def _add_event_file(found: ReadResult, path: Path, first_sample: int) -> None:
    """MNE's users keep a recording's events in a file of the same name that ends in -eve.fif."""
    stem = re.sub(r"(?i)\.fif(\.gz)?$", "", path.name)
    stems = dict.fromkeys([stem, re.sub(r"[_-](raw|eeg)$", "", stem)])
    files = [path.with_name(f"{each}{end}.fif") for each in stems for end in ("-eve", "_eve")]
    if (file := next(filter(Path.is_file, files), None)) and isinstance(found.signal, Recording):
        sfreq = found.signal.sfreq
        events = [
            Event(float((sample - first_sample) / sfreq), 0.0, str(code))
            for sample, _, code in mne.read_events(file)
        ]
        found.signal = with_triggers(found.signal, events)
        found.notes.append(f"events from {file.name}")


def _neuroscan_samples(path: Path) -> str | None:
    """The type of a Neuroscan file's samples, which its header does not say. None for ANT's.

    Two 16-bit samples that are read as one of 32 bits jump by multiples of 2¹⁶.
    """
    with path.open("rb") as file:
        head = file.read(_CNT_HEAD)
        if head.startswith((b"RIFF", b"RF64")):
            return None
        (count,), (end,) = struct.unpack_from("<H", head, 370), struct.unpack_from("<I", head, 886)
        start = file.seek(_CNT_HEAD + _CNT_CHANNEL * count)
        raw = file.read(min(end - start if end > start else 2**20, 2**20))
    words = np.frombuffer(raw, "<i4", len(raw) // 4 // count * count).reshape(-1, count)
    steps = np.abs(np.diff(words.astype(float), axis=0))
    return "int16" if np.mean(steps[steps > 0] > 2**15) > 0.5 else "int32"


def _shorter_than_in_bids(path: Path, seconds: float) -> list[str]:
    """BrainVision seldom states its length, but the JSON file of BIDS does, perhaps rounded."""
    about = path.with_suffix(".json")
    with suppress(OSError, ValueError, LookupError, TypeError):
        if (said := float(json.loads(about.read_bytes())["RecordingDuration"])) > seconds + 1:
            return [f"it lasts {seconds:g} s, and {said:g} s by {about.name}: it may be truncated"]
    return []


def _open(path: Path) -> Any:
    if path.name.lower().endswith(_EPOCHS_ENDINGS):
        return mne.read_epochs(path, proj=False)
    try:
        return _open_raw(path)
    except (TypeError, ValueError) as error:
        if not any(sign in str(error) for sign in _SIGNS_OF_EPOCHS):
            raise
    if path.suffix != ".set":
        return mne.read_epochs(path, proj=False)
    return mne.read_epochs_eeglab(path)


def _has_room(raw: mne.io.BaseRaw) -> bool:
    """Whether the files are large enough for the samples that the header claims."""
    files = [Path(name) for name in raw.filenames if name]
    if raw.preload or not all(map(Path.is_file, files)):
        return True
    n_values, size = len(raw.ch_names) * int(raw.n_times), sum(f.stat().st_size for f in files)
    return (
        4 * n_values <= size
        if files[0].suffix.lower() == ".fdt"
        else n_values <= _MOST_VALUES_A_BYTE * size
    )


def _open_raw(path: Path) -> mne.io.BaseRaw:
    if path.suffix == ".cnt" and (samples := _neuroscan_samples(path)):
        return mne.io.read_raw_cnt(path, data_format=samples)
    try:
        return mne.io.read_raw(path)
    except Exception as error:
        if "encoding='latin1'" not in str(error):  # EDF+ asks for UTF-8, which not all obey.
            raise
    return mne.io.read_raw(path, encoding="latin1")


@contextmanager
def _with_lower_case_ending(path: Path) -> Iterator[Path]:
    """MNE knows no other, so it is shown links to the file and to its parts."""
    lowered = _lowered(path)
    if lowered.exists() and lowered.samefile(path):
        yield lowered
        return
    with TemporaryDirectory(prefix="eegtwin-") as scratch:
        parts = [each for each in path.parent.iterdir() if each.suffix.lower() in _PARTS]
        links = {_lowered(each).name: each for each in parts} | {each.name: each for each in parts}
        for name, target in (links | {lowered.name: path}).items():
            try:
                Path(scratch, name).symlink_to(target.absolute())
            except OSError:  # Windows lets few users make links.
                shutil.copyfile(target, Path(scratch, name))
        yield Path(scratch, lowered.name)


def _lowered(path: Path) -> Path:
    return path.with_name(re.sub(r"(?i)(\.fif)?\.\w+$", lambda end: end[0].lower(), path.name))


def _apply_edf_units(found: ReadResult, raw: mne.io.BaseRaw, head: EdfHead) -> None:
    """MNE knows few spellings of µV and mV, and takes anything else for volts."""
    picks, channels = _signal_picks(raw.info), found.signal.channels
    units, applied = [head.units[at] for at in picks], raw._raw_extras[0]["units"][picks]
    sizes = list(map(volts_in, units))
    of_eeg = [size for size, kind in zip(sizes, channels.kinds, strict=True) if kind == "eeg"]
    found.volts = mode(known) if (known := list(filter(None, of_eeg))) else None
    kinds = list(channels.kinds)
    for row, (unit, size) in enumerate(zip(units, sizes, strict=True)):
        is_placed = np.isfinite(channels.positions[row]).all()
        if found.volts and not size and kinds[row] == "eeg" and (unit or not is_placed):
            kinds[row] = "stim" if is_trigger(channels.names[row]) else "misc"
        elif (factor := (size or found.volts or 1) / applied[row]) != 1:
            found.signal.data[row] *= factor
    found.signal = replace(found.signal, channels=replace(channels, kinds=tuple(kinds)))


def _labels_at_zero(path: Path, trials: Trials) -> np.ndarray:
    """The event at each EEGLAB epoch's time 0. MNE joins the names of all that fall within it."""
    if not any("/" in label for label in trials.labels):
        return trials.labels
    variables = matlab.read_variables(path)
    epochs = variables.get("EEG", variables)["epoch"]
    if isinstance(epochs, Mapping):  # A structure of lists, in place of a list of structures.
        pairs = list(zip(epochs["eventtype"], epochs["eventlatency"], strict=True))
    else:
        pairs = [(each["eventtype"], each["eventlatency"]) for each in epochs]
    labels = []
    for (names, milliseconds), joined in zip(pairs, trials.labels.tolist(), strict=True):
        is_now = np.abs(np.ravel(np.array(milliseconds, float))) < 1000 / trials.sfreq
        own = [marker_name(name) or "0" for name in np.ravel(np.array(names, object))[is_now]]
        labels.append("/".join(dict.fromkeys(own)) or joined)
    return np.array(labels)


def _trials(epochs: mne.BaseEpochs) -> Trials:
    picks = _signal_picks(epochs.info)
    name_by_code = {code: name for name, code in epochs.event_id.items()}
    return Trials(
        data=epochs.get_data(picks).astype(np.float32),
        labels=np.array([name_by_code[code] for code in epochs.events[:, 2]]),
        channels=channels_from_info(mne.pick_info(epochs.info, picks)),
        sfreq=float(epochs.info["sfreq"]),
        tmin=float(epochs.tmin),
    )


def _recording(raw: mne.io.BaseRaw, remarks: list[str]) -> Recording:
    picks = _signal_picks(raw.info)
    events = _annotated_events(raw)
    notes = Notes.parse(raw.info["description"] or "")
    if notes is None:
        notes = Notes(raw.info["description"] or "", classes_among(events), reference="")
    else:
        events = tuple(map(_on_millisecond_grid, events))
    recording = Recording(
        data=_samples(raw, picks),
        channels=channels_from_info(mne.pick_info(raw.info, picks), notes.reference),
        sfreq=float(raw.info["sfreq"]),
        events=events,
        classes=notes.classes,
        description=notes.description,
    )
    return with_triggers(recording, _trigger_events(raw, remarks))


def _signal_picks(info: mne.Info) -> np.ndarray:
    return np.flatnonzero(np.array(info.get_channel_types()) != "stim")


def _samples(raw: mne.io.BaseRaw, picks: np.ndarray) -> np.ndarray:
    if not isinstance(raw, mne.io.Raw):
        # Read whole: MNE resamples an EDF file's slower channels piece by piece, with edges.
        return raw.get_data()[picks].astype(np.float32)
    data = np.empty((len(picks), raw.n_times), np.float32)
    step = _VALUES_PER_READ // len(picks)
    for start in range(0, raw.n_times, step):
        data[:, start : start + step] = raw.get_data(picks, start, min(start + step, raw.n_times))
    return data


def _annotated_events(raw: mne.io.BaseRaw) -> tuple[Event, ...]:
    annotations = raw.annotations
    return tuple(
        Event(float(onset - raw.first_time), float(duration), str(name))
        for onset, duration, name in zip(
            annotations.onset, annotations.duration, annotations.description, strict=True
        )
    )


def _trigger_events(raw: mne.io.BaseRaw, notes: list[str]) -> list[Event]:
    """The steps of the trigger channels, named by their codes."""
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind == "stim"]
    # Neuromag sums its trigger lines in one channel.
    names = [name for name in ("STI101", "STI 014") if name in names][:1] or names
    coded = (name for name in names if holds_codes(name, raw.get_data([name])[0] % 2**16, notes))
    return merged((name, _steps(raw, name)) for name in coded)


def _steps(raw: mne.io.BaseRaw, channel: str) -> list[Event]:
    # BioSemi keeps the amplifier's status above the lower 16 bits.
    steps = mne.find_events(raw, channel, consecutive=True, shortest_event=1, mask=0xFFFF)
    return [
        Event(float((sample - raw.first_samp) / raw.info["sfreq"]), 0.0, str(code))
        for sample, _, code in steps
    ]


def _on_millisecond_grid(event: Event) -> Event:
    """Undo MNE's rounding of times to float32, which moves them by under 0.5 ms for 4.5 hours."""
    onset, end = round(event.onset * 1000), round(event.end * 1000)
    return Event(onset / 1000, (end - onset) / 1000, event.name)


@contextmanager
def _watching_mne(path: Path, head: EdfHead | None, said: list[str]) -> Iterator[None]:
    """MNE's failures and signs of damage become input errors. Its other warnings go to ``said``."""
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging("warning"):
        warnings.simplefilter("always")
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # A damaged file can trip a reader up in any way.
            raise _unreadable(path, error) from error
    for warning in caught:
        message = str(warning.message)
        if any(sign in message for sign in _SIGNS_OF_DAMAGE) and (not head or head.has_length):
            raise damaged(path)
        if message.startswith(_SIGN_OF_LOST_EVENTS):
            warnings.warn(
                f"{path} has events beyond its last sample, so it may be truncated",
                InputWarning,
                stacklevel=2,
            )
        elif warning.category is RuntimeWarning and not _HARMLESS.search(message):
            said.append(f"MNE says: {' '.join(message.split())}")


def _unreadable(path: Path, error: Exception) -> InputError:
    reason = str(error).strip().partition("\n")[0] or type(error).__name__
    if isinstance(error, ImportError | MemoryError):
        return InputError(f"cannot read {path} here ({reason})")
    if reason.startswith(("Unsupported file type", "Could not read file using any")):
        return InputError(
            f"{path} is not a known kind of recording: "
            "use EDF, BDF, GDF, BrainVision, EEGLAB, FIF, BCI2000, CNT, XDF, MAT or CSV"
        )
    return InputError(
        f"cannot read {path} ({reason}): it is damaged, or not of the format that its name says"
    )
