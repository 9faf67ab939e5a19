"""XDF, as LabRecorder writes it: one stream of EEG, and any streams of markers."""

import logging
import re
import struct
from collections.abc import Mapping, Sequence
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import Channels, Event, Recording
from eegtwin.formats.channels import channels_from_file
from eegtwin.formats.checks.levels import scaled
from eegtwin.formats.generic import stamps
from eegtwin.formats.options import ReadOptions, ReadResult, ask_for, volts_in
from eegtwin.formats.triggers import marker_name, merged, with_triggers

_Stream = Mapping[str, Any]
_Mark = tuple[float, str, float]
"""A time, a name and a duration."""

_STREAM_HEADER, _SAMPLES = 2, 3
_MOST_CHANNELS = 2**16
_KINDS = {"eog": "eog", "ecg": "ecg", "emg": "emg", "ecog": "ecog"}
_KINDS |= dict.fromkeys(("stim", "trg", "trigger", "marker", "markers"), "stim")
_KINDS |= dict.fromkeys(("misc", "aux", "acc", "ref", "counter"), "misc")
_DAMAGE = "it is truncated or damaged: copy or download it again"


def read_xdf(path: Path, options: ReadOptions) -> ReadResult:
    streams = _load(path)
    eeg = _choose(streams, options.signal)
    seconds = np.asarray(eeg["time_stamps"], float)
    declared = float(_info(eeg, "nominal_srate"))
    sfreq, samples, note, problems = stamps.timing(
        len(seconds), seconds, stated=options.sfreq, declared=declared if declared > 0 else None
    )
    channels, volts = _channels(eeg)
    data = stamps.spread_out(eeg["time_series"].T, samples)
    notes, sources = [f"signal from the stream {_info(eeg, 'name')}", note], []
    # The amplifier's clock drifts against the computer's, so markers are placed by sample.
    times = np.maximum.accumulate(stamps.smoothed(seconds, samples))
    named = {mark[1] for stream in streams if stream is not eeg for mark in _marks(stream)}
    for stream in streams:
        annotated = [mark for mark in _annotations(stream) if mark[1] not in named]
        if stream is not eeg and (marks := _marks(stream) or annotated):
            notes.append(f"events from the stream {_info(stream, 'name')}")
            inside = [mark for mark in marks if times[0] - 0.5 / sfreq <= mark[0] <= times[-1]]
            places = np.interp([mark[0] for mark in inside], times, samples) / sfreq
            events = [
                Event(float(at), mark[2], mark[1]) for at, mark in zip(places, inside, strict=True)
            ]
            sources.append((_info(stream, "name"), events))
            if len(inside) < len(marks):
                problems.append(
                    f"{len(marks) - len(inside)} of the {len(marks)} markers of "
                    f"{_info(stream, 'name')} lie outside the signal, and are left out"
                )
    if "footer" not in eeg:
        problems.append("the recording was never closed, so its end may be lost: check its length")
    recording = with_triggers(Recording(data=data, channels=channels, sfreq=sfreq), merged(sources))
    return ReadResult(scaled(recording, volts or 1), "XDF", volts, notes, problems)


def _load(path: Path) -> list[_Stream]:
    """pyxdf skips over damage, and tells of it only in its log."""
    from pyxdf import load_xdf

    log, logger = BufferingHandler(2**62), logging.getLogger("pyxdf")
    propagated, logger.propagate = logger.propagate, False
    logger.addHandler(log)
    try:
        with path.open("rb") as file:
            _check_chunks(file, path.stat().st_size)
            file.seek(0)
            streams, _ = load_xdf(file, dejitter_timestamps=False)
    except PermissionError:
        raise
    except Exception as error:  # A damaged file can trip the reader up in any way.
        raise InputError(_DAMAGE) from error
    finally:
        logger.removeHandler(log)
        logger.propagate = propagated
    if any(record.levelno >= logging.ERROR for record in log.buffer):
        raise InputError(_DAMAGE)
    return list(streams)


def _check_chunks(file: BinaryIO, size: int) -> None:
    """Raise a ValueError if a chunk claims more than it can hold."""
    widths = {}
    file.seek(len("XDF:"))
    while file.tell() < size:
        length = _count(file)
        if length < 2 or (end := file.tell() + length) > size:
            raise ValueError("a chunk beyond the end")
        (tag,) = struct.unpack("<H", file.read(2))
        stream = file.read(4)
        if tag == _STREAM_HEADER:
            (width,) = re.findall(rb"<channel_count>\s*(\d+)", file.read(length - 6))[:1]
            widths[stream] = int(width)
        if tag == _STREAM_HEADER and widths[stream] > _MOST_CHANNELS:
            raise ValueError("too many channels")
        if tag == _SAMPLES and _count(file) * (1 + widths[stream]) > length:
            raise ValueError("too many samples")
        file.seek(end)


def _count(file: BinaryIO) -> int:
    code = {b"\1": "<B", b"\4": "<I", b"\10": "<Q"}[file.read(1)]
    return int(struct.unpack(code, file.read(struct.calcsize(code)))[0])


def _child(element: Any, name: str) -> Any:
    """pyxdf gives each XML element as a list of its occurrences."""
    return (element.get(name) or [None])[0] if isinstance(element, Mapping) else None


def _info(stream: _Stream, name: str) -> str:
    return str(_child(stream["info"], name) or "").strip()


def _is_markers(stream: _Stream) -> bool:
    kind = _info(stream, "type").lower()
    is_irregular = (
        not float(_info(stream, "nominal_srate")) and _info(stream, "channel_count") == "1"
    )
    is_text = _info(stream, "channel_format") == "string"
    return (
        is_text
        or kind.startswith(("marker", "event", "annotation"))
        or (is_irregular and kind != "eeg")
    )


def _choose(streams: Sequence[_Stream], wanted: str | None) -> _Stream:
    signals = [each for each in streams if len(each["time_stamps"]) and not _is_markers(each)]
    if not signals:
        raise InputError("no stream holds samples of a signal: record the EEG stream too")
    names = [_info(each, "name") for each in signals]
    by_name = {
        name if names.count(name) == 1 else f"{name} {each['info']['stream_id']}": each
        for name, each in zip(names, signals, strict=True)
    }
    if wanted is not None:
        if wanted not in by_name:
            raise unknown_name("stream", wanted, by_name)
        return by_name[wanted]
    rivals = [name for name, each in by_name.items() if _info(each, "type").lower() == "eeg"]
    if len(rivals := rivals or list(by_name)) > 1:
        raise InputError(
            f"the EEG could be any of the streams {', '.join(map(repr, rivals))}: "
            + ask_for("signal", "which")
        )
    return by_name[rivals[0]]


def _channels(stream: _Stream) -> tuple[Channels, float | None]:
    """Also the size of the EEG's unit, if the stream states one."""
    count = stream["time_series"].shape[1]
    listing = _child(_child(stream["info"], "desc"), "channels")
    entries = listing.get("channel", []) if isinstance(listing, Mapping) else []
    entries = entries if len(entries) == count else [None] * count
    labels, types, units = (
        [str(_child(entry, key) or "").strip() for entry in entries]
        for key in ("label", "type", "unit")
    )
    named = channels_from_file(labels)
    kinds = tuple(
        _KINDS.get(given.lower(), kind) for given, kind in zip(types, named.kinds, strict=True)
    )
    sizes = [
        # MNE-LSL states a power of ten, and "0" where it knows none.
        10.0 ** int(unit) if unit in ("-3", "-6", "-9") else volts_in(unit)
        for unit, kind in zip(units, kinds, strict=True)
        if kind == "eeg"
    ]
    return Channels(named.names, kinds, named.positions), sizes[0] if len(set(sizes)) == 1 else None


def _marks(stream: _Stream) -> list[_Mark]:
    """A regular stream holds a marker over its samples."""
    if not _is_markers(stream) or _annotations(stream):
        return []
    is_regular, marks, before = float(_info(stream, "nominal_srate")) > 0, [], None
    for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True):
        names = [marker_name(value) if is_regular else _name(value) for value in values]
        name = " ".join(filter(None, names))
        if name and not (is_regular and name == before):
            marks.append((float(time), name, 0.0))
        before = name
    return marks


def _annotations(stream: _Stream) -> list[_Mark]:
    """MNE-LSL has a channel for each name, which holds the duration, or -1 for none."""
    if (
        _info(stream, "type").lower() != "annotations"
        or _info(stream, "channel_format") == "string"
    ):
        return []
    listing = _child(_child(stream["info"], "desc"), "channels")
    entries = listing.get("channel", []) if isinstance(listing, Mapping) else []
    return [
        (float(time), str(_child(entry, "label")), max(float(value), 0.0))
        for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
        for entry, value in zip(entries, values, strict=False)
        if value
    ]


def _name(value: Any) -> str:
    """Zero is a code like any other where it was sent on its own."""
    return marker_name(value) or ("0" if str(value).strip() else "")
