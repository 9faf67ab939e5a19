"""Other people's BIDS folders: their recordings, and the tables that lie beside each."""

import csv
import io
import re
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Recording
from eegtwin.formats.files.text import read_text
from eegtwin.formats.options import ReadResult
from eegtwin.formats.triggers import classes_among, marker_name
from eegtwin.forward.sensors.sites import canonical_name

DESCRIPTION = "dataset_description.json"

_RECORDING = re.compile(r"sub-.+_i?eeg\.(edf|bdf|vhdr|set|fif)", re.I)
_KINDS = {"eeg": "eeg", "ecog": "ecog", "seeg": "seeg", "dbs": "dbs", "ecg": "ecg", "emg": "emg"}
_KINDS |= {"eog": "eog", "heog": "eog", "veog": "eog", "trig": "stim"}
_NO_VALUE = ("", "n/a")


def entities(path: Path) -> dict[str, str]:
    """Such as {"sub": "01", "task": "mi"}."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_.]+)", path.name))


def list_recordings(root: Path) -> list[Path]:
    """Those of one task: the one with the most recordings that have events."""
    patterns = ("sub-*/*eeg/*", "sub-*/ses-*/*eeg/*")
    paths = [p for each in patterns for p in root.glob(each) if _RECORDING.fullmatch(p.name)]
    if not paths:
        raise InputError(f"{root} is a BIDS folder without EEG in EDF, BDF, BrainVision or EEGLAB")
    paths.sort(key=lambda p: [part.zfill(9) for part in re.split(r"(\d+)", p.name)])
    tasks = Counter(entities(path).get("task") for path in paths if _table_of(path, "events"))
    task = tasks.most_common(1)[0][0] if tasks else entities(paths[0]).get("task")
    if others := sorted({str(entities(path).get("task")) for path in paths} - {str(task)}):
        warnings.warn(
            f"{root}: took the task {task}, and left out {', '.join(others)}: "
            "list other recordings in a study file",
            InputWarning,
            stacklevel=2,
        )
    return [path for path in paths if entities(path).get("task") == task]


def apply_tables(found: ReadResult, path: Path) -> None:
    """In BIDS the tables overrule the file: its events, and its channels' types and status."""
    if not _RECORDING.fullmatch(path.name):
        return
    if table := _table_of(path, "channels"):
        _apply_channels(found, table)
    if isinstance(found.signal, Recording) and (table := _table_of(path, "events")):
        events = _events(table, found.warnings)
        marked = [each for each in found.signal.events if each.name.lower().startswith("bad")]
        kept = tuple(sorted({*events, *marked}))
        if events:
            found.signal = replace(found.signal, events=kept, classes=classes_among(events))
            found.notes.append(f"events from {table.name}")


def _table_of(recording: Path, suffix: str) -> Path | None:
    """The nearest table whose name says nothing that the recording's does not."""
    own = entities(recording).items()
    for folder in list(recording.absolute().parents)[:4]:
        fitting = [p for p in folder.glob(f"*{suffix}.tsv") if entities(p).items() <= own]
        if fitting:
            return max(fitting, key=lambda path: len(entities(path)))
        if (folder / DESCRIPTION).exists():
            break
    return None


def _rows(table: Path, needed: str) -> list[dict[str, str]]:
    text = io.StringIO(read_text(table))
    try:
        rows = list(csv.DictReader(text, delimiter="\t", restval="", restkey=""))
    except csv.Error as error:
        raise InputError(f"cannot read {table} ({error}): save it again") from None
    rows = [
        {
            re.sub(r"[ -]", "_", key.strip().lower()): value.strip()
            for key, value in row.items()
            if key
        }
        for row in rows
    ]
    if rows and needed not in rows[0]:
        raise InputError(f"{table} has no column '{needed}': name it, and part the columns by tabs")
    return [row for row in rows if any(row.values())]


def _events(table: Path, problems: list[str]) -> list[Event]:
    """Named by trial_type, or else by value."""
    events, n_unusable = [], 0
    for line, row in enumerate(_rows(table, "onset"), 2):
        names = [row[key] for key in ("trial_type", "value") if row.get(key, "") not in _NO_VALUE]
        if not names or row["onset"] in _NO_VALUE:
            n_unusable += 1
            continue
        length = row.get("duration", "")
        try:
            times = float(row["onset"]), 0.0 if length in _NO_VALUE else float(length)
        except ValueError:
            times = np.nan, np.nan
        if not np.isfinite(times).all():
            raise InputError(
                f"{table}, line {line}: give the onset and duration as seconds, as 2.5"
            )
        events.append(Event(*times, marker_name(names[0]) or names[0]))
    if n_unusable:
        problems.append(
            f"{n_unusable} rows of {table.name} lack an onset, or a trial_type and value"
        )
    return events


def _apply_channels(found: ReadResult, table: Path) -> None:
    channels = found.signal.channels
    rows = _rows(table, "name")
    by_name = {canonical_name(row["name"]): row for row in rows}
    own = [by_name.get(canonical_name(name), {}) for name in channels.names]
    kinds = tuple(
        kind
        if row.get("type", "").lower() in _NO_VALUE
        else _KINDS.get(row["type"].lower(), "misc")
        for row, kind in zip(own, channels.kinds, strict=True)
    )
    pairs = zip(channels.names, own, strict=True)
    found.bad += tuple(name for name, row in pairs if row.get("status", "").lower() == "bad")
    found.signal = replace(found.signal, channels=replace(channels, kinds=kinds))
    found.notes.append(f"channel types from {table.name}")
