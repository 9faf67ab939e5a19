"""Recordings as GDF files: like those of the Graz sets where the channels are theirs."""

import json
import shutil
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from eegtwin.core.channels import VOLTAGES
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Channels, Event, Header, Recording, Stream
from eegtwin.formats.channels import channels_from_labels, made_distinct
from eegtwin.formats.competitions.graz import event_codes, gdf_bytes, saturation, sets, true_labels
from eegtwin.formats.manifest import TRUTH_FOLDER
from eegtwin.formats.options import ReadResult

_SYNTHETIC = "synthetic "  # and the channel's type, as its transducer
_KINDS_IN_VOLTS = (*VOLTAGES, "bio", "resp")
_FLOAT_SCALE = gdf_bytes.Scale((-1e6, 1e6), (-1e6, 1e6))
_SAMPLES_AT_ONCE = 2**14
_GAP_VALUE = -32768
_ORIGINAL_RATE = 250
_ORIGINAL_FILTERS = (100.0, 0.5, 50.0)


class _Notes(BaseModel):
    """What GDF has no field for. ``imagery`` is every cue's length, if the table has another."""

    classes: tuple[str, ...] = Field(max_length=len(sets.CLASSES))
    imagery: float | None = None
    reference: str = ""
    description: str = ""

    @classmethod
    def parse(cls, remark: str) -> Self | None:
        """None if another program wrote the file."""
        try:
            return cls.model_validate_json(remark)
        except ValidationError:
            return None

    def fitted(self, n_channels: int) -> str | None:
        """As much as there is room for; None if not even the classes fit."""
        for left_out in (set(), {"description"}, {"description", "reference"}):
            text = json.dumps(self.model_dump(exclude=left_out, exclude_defaults=True))
            if len(text) <= gdf_bytes.REMARK_SIZE * n_channels:
                return text
        return None


def check_gdf(header: Header) -> None:
    channels = header.channels
    unfit = [
        name for name in channels.names if len(name) > gdf_bytes.LABEL_SIZE or not name.isascii()
    ]
    if len(header.classes) > len(sets.CLASSES):
        problem = f"holds {len(sets.CLASSES)} classes at most, not {len(header.classes)}"
    elif len(channels) > gdf_bytes.MOST_CHANNELS:
        problem = f"holds {gdf_bytes.MOST_CHANNELS} channels at most, not {len(channels)}"
    elif unfit:
        problem = (
            f"holds channel names of {gdf_bytes.LABEL_SIZE} ASCII characters, not '{unfit[0]}'"
        )
    elif others := sorted(set(channels.kinds) - set(_KINDS_IN_VOLTS)):
        problem = f"holds voltages, not channels of type {others[0]}"
    elif _Notes(classes=header.classes).fitted(len(channels)) is None:
        problem = "has no room for such long class names"
    else:
        return
    raise InputError(f"the format gdf {problem}: use --format fif")


def write_gdf(stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool) -> Path:
    check_gdf(stream)
    graz_set, rows = sets.recognise(stream.channels)
    stem = sets.Stem.of(graz_set, subject, name) if graz_set else None
    path = folder / f"{stem or f'{subject}_{name}'}.gdf"
    lengths = {round(cue.duration, 6) for cue in stream.cues}
    imagery = lengths.pop() if graz_set and len(lengths) == 1 else None
    head = _head(stream, graz_set, rows, stem, subject, imagery)
    gaps = event_codes.run_starts(stream, stream.n_samples) if graz_set else []
    marks = event_codes.to_marks(stream, gaps, hide=is_test, as_arrows=bool(imagery))
    pieces = saturation.digitise(stream, rows, [each.scale for each in head.channels], gaps, path)
    if graz_set:
        last_sample = stream.n_samples + event_codes.GAP * len(gaps) - 1
        marks = event_codes.with_rejection_code(marks, last_sample)
        filters = _ORIGINAL_FILTERS if stream.sfreq == _ORIGINAL_RATE else None
        gdf_bytes.write(path, head, _with_gaps(pieces, gaps), marks, dtype="<i2", filters=filters)
    else:
        gdf_bytes.write(path, head, (values for _, values in pieces), marks, dtype="<f4")
    true_labels.write_labels(stream, path)
    return path


def write_labelled_gdf(
    stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool
) -> Path:
    path = write_gdf(stream, folder, subject=subject, name=name, is_test=is_test)
    beside = path.with_suffix(".mat")
    shutil.copyfile(folder / TRUTH_FOLDER / beside.name, beside)
    return path


def read_gdf(path: Path) -> ReadResult:
    """Any GDF file. Events have names in the Graz sets and our own files, and else their codes."""
    head, rows, marks = gdf_bytes.read(path)
    labels = tuple(channel.label for channel in head.channels)
    graz_set = next((each for each in sets.SETS if each.labels == labels), None)
    notes = _Notes.parse(head.remark)
    channels = graz_set.channels if graz_set else _channels(head, notes)
    data, masks = _samples(head, rows)
    if marks is None and (graz_set or notes):
        raise InputError(f"{path} is truncated before its events: copy or download it again")
    marks = marks or []
    if any(not 0 <= mark.position <= data.shape[1] for mark in marks):
        message = f"{path} has events outside its samples, so it may be damaged"
        warnings.warn(message, InputWarning, stacklevel=2)
    if known := notes or (graz_set and _original_notes(graz_set, head)):
        classes = known.classes
        events = event_codes.to_events(
            marks, classes, sfreq=head.sfreq, n_samples=data.shape[1], imagery=known.imagery
        )
        events = true_labels.reveal(events, classes, path, is_synthetic=notes is not None)
    else:
        events = [Event(at / head.sfreq, n / head.sfreq, str(code)) for at, code, n in marks]
        codes = {mark.code for mark in marks}
        cues = {code for code in codes if event_codes.CUE_BASE < code < event_codes.CUE_BASE + 13}
        classes = tuple(map(str, sorted(cues or codes)))
    recording = Recording(
        data=data,
        channels=channels,
        sfreq=head.sfreq,
        events=tuple(sorted(events + masks, key=lambda event: event.onset)),
        classes=classes,
        description=(notes and notes.description) or head.recording,
    )
    volts = next(filter(None, (channel.volts for channel in head.channels)), None)
    return ReadResult(recording, "GDF", volts, is_foreign=False, doubts_kinds=not known)


def _head(
    header: Header,
    graz_set: sets.GrazSet | None,
    rows: Sequence[int],
    stem: sets.Stem | None,
    subject: str,
    imagery: float | None,
) -> gdf_bytes.Head:
    own = header.channels
    labels = graz_set.labels if graz_set else own.names
    session = stem.session if stem else None
    scales = graz_set.scales(session) if graz_set else [_FLOAT_SCALE] * len(rows)
    channels = tuple(
        gdf_bytes.Channel(label, _SYNTHETIC + own.kinds[row], scale, tuple(own.positions[row]))
        for row, label, scale in zip(rows, labels, scales, strict=True)
    )
    notes = _Notes(
        classes=header.classes,
        imagery=imagery,
        reference=own.reference,
        description=header.description,
    )
    patient = f"{stem.patient if stem else subject} X"
    remark = notes.fitted(len(rows))
    if remark is None:
        raise InputError("the format gdf has no room for such long class names: use --format fif")
    return gdf_bytes.Head(patient, header.description, header.sfreq, channels, remark)


def _with_gaps(
    pieces: Iterator[tuple[int, np.ndarray]], gaps: Sequence[int]
) -> Iterator[np.ndarray]:
    for start, values in pieces:
        if start in gaps:
            yield np.full((len(values), event_codes.GAP), _GAP_VALUE)
        yield np.rint(values)


def _original_notes(graz_set: sets.GrazSet, head: gdf_bytes.Head) -> _Notes:
    # The range tells a session with feedback even if the file was renamed.
    has_feedback = head.channels[0].scale.physical[1] < 75
    return _Notes(classes=graz_set.classes, imagery=sets.imagery_seconds(has_feedback))


def _channels(head: gdf_bytes.Head, notes: _Notes | None) -> Channels:
    labels = [channel.label for channel in head.channels]
    if notes:
        kinds = tuple(channel.transducer.removeprefix(_SYNTHETIC) for channel in head.channels)
        positions = np.array([channel.position for channel in head.channels])
        positions[~positions.any(axis=1)] = np.nan
        return Channels(tuple(labels), kinds, positions, notes.reference)
    channels = channels_from_labels(made_distinct(labels))
    if not any(channel.volts for channel in head.channels):
        return channels  # The unit is then stated or inferred, as for a table.
    pairs = zip(channels.kinds, head.channels, strict=True)
    return replace(channels, kinds=tuple(kind if each.volts else "misc" for kind, each in pairs))


def _samples(head: gdf_bytes.Head, rows: Sequence[np.ndarray]) -> tuple[np.ndarray, list[Event]]:
    data = np.empty((len(rows), len(rows[0])), np.float32)
    is_invalid = np.zeros(data.shape, bool)
    # Channels take turns in the file, so each stretch of it is read whole while it is in the cache.
    for start in range(0, data.shape[1], _SAMPLES_AT_ONCE):
        span = slice(start, start + _SAMPLES_AT_ONCE)
        for index, (channel, row) in enumerate(zip(head.channels, rows, strict=True)):
            stored, scale = row[span].copy(), channel.scale
            volts = (stored.astype(float) * scale.step + scale.offset) * (channel.volts or 1)
            data[index, span] = volts
            if channel.volts:
                is_invalid[index, span] = _at_limits(stored, scale)
    return data, saturation.mask(data, is_invalid, head.sfreq)


def _at_limits(stored: np.ndarray, scale: gdf_bytes.Scale) -> np.ndarray:
    # A converter's highest count is one short of the limit that 2a states.
    margin = 0 if stored.dtype.kind == "f" and scale != _FLOAT_SCALE else 1
    least, most = scale.digital
    return (stored <= least + margin) | (stored >= most - margin)
