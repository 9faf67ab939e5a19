"""The Graz sets as BNCI Horizon 2020 publishes them: .mat files with a cell array ``data``.

Each entry is a run in 2a, and a whole session in 2b.
"""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Event, Header, Recording, Stream
from eegtwin.formats.competitions.graz import event_codes, saturation, sets
from eegtwin.formats.files import matlab

VARIABLE = "data"

_CLASS_NAMES = ("left hand", "right hand", "feet", "tongue")
_EYE_RUNS = ("eyes_open", "eyes_closed", "eye_movements")
_FIRST_TEST_SESSION = 4
_SAMPLE_SIZE = 8


def check_bnci(header: Header) -> None:
    _recognise(header)


def write_bnci(stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool) -> Path:
    """Write one recording. Those of 2b then go through `join_sessions`."""
    graz_set, rows = _recognise(stream)
    stem = sets.Stem.of(graz_set, subject, name)
    if stem is None or stem.is_test != is_test:
        raise _refusal("names training recordings T or 01T, and test recordings E or 04E")
    path = folder / f"{stem}.mat"
    cuts = event_codes.run_starts(stream, stream.n_samples) if graz_set is sets.SET_2A else []
    spans = list(pairwise([0, *cuts, stream.n_samples]))
    scales = graz_set.scales(stem.session)
    with path.open("wb") as file:
        file.write(matlab.file_header(stream.description))
        origins = _write_all_but_samples(file, stream, graz_set, spans)
        for first, values in saturation.digitise(stream, rows, scales, cuts, path):
            entry = int(np.searchsorted(cuts, first, side="right"))
            start, stop = spans[entry]
            # MATLAB stores one channel after the other, so each piece is spread over its entry.
            for channel, (row, scale) in enumerate(zip(np.rint(values), scales, strict=True)):
                file.seek(
                    origins[entry] + _SAMPLE_SIZE * (channel * (stop - start) + first - start)
                )
                file.write((row * scale.step + scale.offset).astype("<f8").tobytes())
    return path


def join_sessions(paths: Sequence[Path]) -> Path:
    """Replace a subject's training or test sessions of 2b by the one file that holds them all."""
    stem = sets.Stem.parse(paths[0].stem)
    if stem is None or stem.session is None:
        return paths[0]
    joined = paths[0].with_stem(str(replace(stem, session=None)))
    header_size = len(matlab.file_header(""))
    entries_start = header_size + len(matlab.cell_head(VARIABLE, 1, 0))
    size = sum(path.stat().st_size - entries_start for path in paths)
    _require_room(size)
    with joined.open("wb") as file:
        with paths[0].open("rb") as first:
            file.write(first.read(header_size) + matlab.cell_head(VARIABLE, len(paths), size))
        for path in sorted(paths):
            with path.open("rb") as session:
                session.seek(entries_start)
                shutil.copyfileobj(session, file)
            path.unlink()
    return joined


def read_bnci(path: Path) -> Recording:
    """The entries as runs, end to end. The file holds trial starts only; the rest is the set's."""
    variables = matlab.read_variables(path)
    entries = variables[VARIABLE]
    try:
        entries = [entries] if isinstance(entries, dict) else list(entries)
        (sfreq,) = {float(entry["fs"]) for entry in entries}
        (width,) = {entry["X"].shape[1] for entry in entries}
        (graz_set,) = (each for each in sets.SETS if len(each.labels) == width)
        if not 0 < sfreq < np.inf:
            raise ValueError("impossible rate")
        data, events = _join_entries(entries, graz_set, sfreq, sets.Stem.parse(path.stem))
    except (AttributeError, KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not in the BNCI layout of the Graz sets: each entry of data needs X (25 or "
            "6 channels), fs, and for each trial a sample in trial, a class in y and artifacts"
        ) from error
    return Recording(
        data=data,
        channels=graz_set.channels,
        sfreq=sfreq,
        events=tuple(sorted(events, key=lambda event: event.onset)),
        classes=graz_set.classes,
        description=matlab.description(variables),
    )


def _refusal(problem: str) -> InputError:
    return InputError(f"the format bnci {problem}: use --format gdf or fif")


def _require_room(size: int) -> None:
    if size >= matlab.LARGEST_VARIABLE:
        raise _refusal("holds 2 GB a file at most")


def _recognise(header: Header) -> tuple[sets.GrazSet, list[int]]:
    graz_set, rows = sets.recognise(header.channels)
    if graz_set is None:
        raise _refusal("holds only the channels of graz-2a or graz-2b")
    if not set(header.classes) <= {*graz_set.classes, UNKNOWN}:
        raise _refusal(f"holds only the classes {', '.join(graz_set.classes)} on these channels")
    starts, cues = _samples_of(header, ["trial"]), _samples_of(header, header.classes)
    delay = graz_set.cue_delay * header.sfreq
    if len(starts) != len(cues) or (np.abs(cues - starts - delay) > 1).any():
        raise _refusal(f"needs each cue {graz_set.cue_delay:g} s after the start of its trial")
    return graz_set, rows


def _samples_of(header: Header, names: Sequence[str]) -> np.ndarray:
    onsets = [event.onset for event in header.events if event.name in names]
    return np.rint(np.sort(onsets) * header.sfreq).astype(np.int32)


def _write_all_but_samples(
    file: BinaryIO, header: Header, graz_set: sets.GrazSet, spans: Sequence[tuple[int, int]]
) -> list[int]:
    """Leave room for each entry's ``X``, and return where."""
    width = len(header.channels)
    _require_room(_SAMPLE_SIZE * width * spans[-1][1])
    cell_start = file.tell()
    entries_start = cell_start + file.write(matlab.cell_head(VARIABLE, len(spans), 0))
    origins = []
    for start, stop in spans:
        fields = _fields(header, graz_set, start, stop)
        head, tail = matlab.matrix_head("", (stop - start, width), np.float64), fields.values()
        room = _SAMPLE_SIZE * width * (stop - start)
        size = len(head) + room + sum(map(len, tail))
        file.write(matlab.structure_head("", ["X", *fields], size) + head)
        origins.append(file.tell())
        file.seek(room, 1)
        file.writelines(tail)
    size = file.tell() - entries_start
    file.seek(cell_start)
    file.write(matlab.cell_head(VARIABLE, len(spans), size))
    return origins


def _fields(header: Header, graz_set: sets.GrazSet, start: int, stop: int) -> dict[str, bytes]:
    trials = _samples_of(header, ["trial"])
    cues = sorted(header.cues, key=lambda cue: cue.onset)
    names = (UNKNOWN, *sets.CLASSES)
    labels = np.array([names.index(cue.name) for cue in cues], np.uint8)
    rejected = np.isin(trials, _samples_of(header, ["rejected"])).astype(np.uint8)
    is_inside = (start <= trials) & (trials < stop)
    rate = header.sfreq
    rate_type = np.min_scalar_type(int(rate)) if rate % 1 == 0 else np.dtype(float)
    return {
        "trial": matlab.doubles((trials + 1 - start)[is_inside, np.newaxis]),
        "y": matlab.doubles(labels[is_inside, np.newaxis]),
        "fs": matlab.doubles(np.array([[rate]], rate_type)),
        "classes": matlab.strings(_CLASS_NAMES[: len(graz_set.classes)]),
        "artifacts": matlab.doubles(rejected[is_inside, np.newaxis]),
        "gender": matlab.string("synthetic"),
        "age": matlab.doubles(np.zeros((1, 1), np.uint8)),
    }


def _join_entries(
    entries: Sequence[Mapping[str, Any]],
    graz_set: sets.GrazSet,
    sfreq: float,
    stem: sets.Stem | None,
) -> tuple[np.ndarray, list[Event]]:
    data = np.concatenate([entry["X"].T for entry in entries], axis=1, dtype=np.float32)
    is_invalid = np.isnan(data)
    n_empty = sum(not np.size(entry["trial"]) for entry in entries)
    # A04T has the last of the eye runs only.
    eye_runs = iter({3: _EYE_RUNS, 1: _EYE_RUNS[2:]}.get(n_empty, ()))
    first_session = _FIRST_TEST_SESSION if stem and stem.is_test else 1
    events, start = [], 0
    for index, entry in enumerate(entries):
        session = first_session + index if graz_set is sets.SET_2B else None
        stop = start + len(entry["X"])
        for row, scale in enumerate(graz_set.scales(session)):
            from_limit = np.abs(np.abs(data[row, start:stop]) - scale.physical[1])
            is_invalid[row, start:stop] |= from_limit < 1.5 * scale.step
        run = Event(start / sfreq, (stop - start) / sfreq, "run")
        events.append(run)
        if np.size(entry["trial"]):
            events += _trial_events(entry, graz_set, session, start, sfreq)
        elif name := next(eye_runs, None):
            events.append(run._replace(name=name))
        start = stop
    data *= np.float32(1e-6)
    return data, events + saturation.mask(data, is_invalid, sfreq)


def _trial_events(
    entry: Mapping[str, Any], graz_set: sets.GrazSet, session: int | None, start: int, sfreq: float
) -> list[Event]:
    names = dict(enumerate((UNKNOWN, *graz_set.classes)))
    imagery = sets.imagery_seconds(sets.has_feedback(session))
    columns = (np.ravel(entry[field]).tolist() for field in ("trial", "y", "artifacts"))
    events = []
    for position, label, is_rejected in zip(*columns, strict=True):
        if not 1 <= position <= len(entry["X"]):
            raise ValueError("a trial outside its run")
        trial = Event((start + position - 1) / sfreq, graz_set.trial_seconds, "trial")
        events += [trial, trial._replace(name="rejected")] if is_rejected else [trial]
        events.append(Event(trial.onset + graz_set.cue_delay, imagery, names[label]))
    return events
