"""Write a continuous signal in MNE's FIF format, whose files are a list of tags.

MNE's own writer needs memory that grows with the length, and rounds the events' times to single
precision, which is more than a millisecond after five hours. The tests compare the two.
"""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Self

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Header, Stream

TAG_HEAD = struct.Struct(">iiii")  # kind, type, size of the data, position of the next tag

_NOTES_MARK = "\neegtwin: "
_VALUES_PER_BUFFER = 2**17
_LARGEST_FILE = 2**31 - 2**20
_LONGEST_NAME = 15
_COLON = "{COLON}"  # A colon parts the events' names.
_ID = struct.pack(">5i", 0x10004, 0, 0, 0, 2**31 - 1)  # version 1.4, of no machine and no date
_END = TAG_HEAD.pack(108, 0, 0, -1)

# FIF's numbers for a channel's kind, its coil and its unit.
_CHANNEL_CODES = {
    "eeg": (2, 1, 107),
    "eog": (202, 0, 107),
    "ecog": (902, 1, 107),
    "mag": (1, 3024, 112),
    "misc": (502, 0, -1),
}


class _Type(IntEnum):
    INT, FLOAT, DOUBLE, TEXT, CHANNEL, ID, POINT = 3, 4, 5, 10, 30, 31, 33


class _Block(IntEnum):
    MEASUREMENT, INFO, SAMPLES, POINTS, CHANNEL, LINK, EVENTS = 100, 101, 102, 107, 113, 118, 3810


class _Tag(IntEnum):
    FILE_ID, DIRECTORY, BLOCK_ID, START, END, FREE_LIST = 100, 101, 103, 104, 105, 106
    LINK_ROLE, LINK_NUMBER, LINK_NAME = 115, 117, 118
    N_CHANNELS, SFREQ, PACKING, CHANNEL, COMMENT, FIRST_SAMPLE = 200, 201, 202, 203, 206, 208
    POINT, LOWPASS, HIGHPASS, LONG_NAME, BUFFER, ONSETS, ENDS = 213, 219, 223, 258, 300, 3568, 3569


@dataclass(frozen=True)
class Notes:
    """The contents of ``info["description"]``: free text, then one line of JSON."""

    description: str
    classes: tuple[str, ...]
    reference: str

    def __str__(self) -> str:
        fields = {"classes": self.classes, "reference": self.reference}
        return self.description + _NOTES_MARK + json.dumps(fields)

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """None if another program wrote the text."""
        description, mark, rest = text.rpartition(_NOTES_MARK)
        if not mark:
            return None
        fields, _ = json.JSONDecoder().raw_decode(rest)
        return cls(description, tuple(fields["classes"]), fields["reference"])


def check_fif(header: Header) -> None:
    for name in header.channels.names:
        if not name.isascii():
            raise InputError(f"FIF cannot store the channel name {name!r}: use --format netcdf")
    for name in {event.name for event in header.events}:
        if _COLON in name or max(name, default="") > "\xff":
            raise InputError(f"FIF cannot store the event name {name!r}: use --format netcdf")


def write_fif(stream: Stream, path: Path) -> None:
    """Write float32 volts. Past 2 GB it continues in files whose names end in -1.fif, -2.fif."""
    check_fif(stream)
    head, cursor = _head(stream), _Cursor(stream)
    step = max(_VALUES_PER_BUFFER // len(stream.channels), 1)
    buffer_bytes = TAG_HEAD.size + 4 * step * len(stream.channels)
    per_file = step * max((_LARGEST_FILE - len(head)) // buffer_bytes, 1)
    firsts = range(0, stream.n_samples, per_file)
    paths = [path, *(path.with_stem(f"{path.stem}-{number}") for number in range(1, len(firsts)))]
    for number, first in enumerate(firsts):
        with paths[number].open("wb") as file:
            file.write(head)
            if number:
                file.write(_int(_Tag.FIRST_SAMPLE, first) + _link(1, paths, number - 1))
            for start in range(first, min(first + per_file, stream.n_samples), step):
                samples = cursor.read(start, min(start + step, stream.n_samples))
                file.write(TAG_HEAD.pack(_Tag.BUFFER, _Type.FLOAT, 4 * samples.size, 0))
                file.write(samples.T.astype(">f4", order="C").data)
            if number + 1 < len(paths):
                file.write(_link(2, paths, number + 1))
            file.write(_int(_Tag.END, _Block.SAMPLES) + _int(_Tag.END, _Block.MEASUREMENT) + _END)
    cursor.finish()


class _Cursor:
    """Hands out the samples of a stream in pieces of any length, holding one block at a time."""

    def __init__(self, stream: Stream) -> None:
        self._blocks = stream.blocks()
        self._block = np.empty((len(stream.channels), 0), np.float32)
        self._block_start = 0

    def read(self, start: int, stop: int) -> np.ndarray:
        if start < self._block_start:
            raise RuntimeError("a stream cannot be read backwards")
        pieces = []
        while True:
            first, last = max(start - self._block_start, 0), stop - self._block_start
            pieces.append(self._block[:, first:last])
            if last <= self._block.shape[1]:
                return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
            self._block_start += self._block.shape[1]
            self._block = next(self._blocks)

    def finish(self) -> None:
        """Let the stream run to its end, where it may have something to warn of."""
        if any(block.size for block in self._blocks):
            raise RuntimeError("the stream gave more samples than it announced")


def _head(header: Header) -> bytes:
    """All that comes before the samples."""
    channels, events = header.channels, sorted(header.events, key=lambda event: event[:2])
    info = _block(
        _Block.INFO,
        *_points(channels),
        _text(_Tag.COMMENT, str(Notes(header.description, header.classes, channels.reference))),
        _int(_Tag.N_CHANNELS, len(channels)),
        *(
            _tag(tag, _Type.FLOAT, struct.pack(">f", hertz))
            for tag, hertz in {
                _Tag.SFREQ: header.sfreq,
                _Tag.LOWPASS: header.sfreq / 2,
                _Tag.HIGHPASS: 0,
            }.items()
        ),
        _int(_Tag.PACKING, _Type.FLOAT),
        *_channels(channels),
    )
    annotations = _block(
        _Block.EVENTS,
        _tag(_Tag.ONSETS, _Type.DOUBLE, np.array([e.onset for e in events], ">f8").tobytes()),
        _tag(_Tag.ENDS, _Type.DOUBLE, np.array([e.end for e in events], ">f8").tobytes()),
        _text(_Tag.COMMENT, ":".join(event.name.replace(":", _COLON) for event in events)),
    )
    return b"".join(
        [
            _tag(_Tag.FILE_ID, _Type.ID, _ID),
            _int(_Tag.DIRECTORY, -1),
            _int(_Tag.FREE_LIST, -1),
            _int(_Tag.START, _Block.MEASUREMENT),
            _tag(_Tag.BLOCK_ID, _Type.ID, _ID),
            info,
            annotations if events else b"",
            _int(_Tag.START, _Block.SAMPLES),
        ]
    )


def _points(channels: Channels) -> Iterator[bytes]:
    """The placed electrodes, after the ears and the nasion at their mean distance."""
    is_placed = (np.array(channels.kinds) == "eeg") & np.isfinite(channels.positions).all(axis=1)
    if is_placed.any():
        electrodes = channels.positions[is_placed]
        radius = np.linalg.norm(electrodes, axis=1).mean()
        landmarks = radius * np.array([[-1, 0, 0], [0, 1, 0], [1, 0, 0]])
        yield _block(
            _Block.POINTS,
            *(
                _tag(_Tag.POINT, _Type.POINT, struct.pack(">ii3f", kind, number, *point))
                for kind, points in ((1, landmarks), (3, electrodes))
                for number, point in enumerate(points, 1)
            ),
        )


def _channels(channels: Channels) -> Iterator[bytes]:
    """Where a name is too long, numbers stand in for all, and the names follow in blocks."""
    is_long = max(map(len, channels.names)) > _LONGEST_NAME
    rows = zip(channels.names, channels.kinds, channels.positions, strict=True)
    for number, (name, kind, position) in enumerate(rows, 1):
        code, coil, unit = _CHANNEL_CODES.get(kind) or _rarer_codes(kind)
        reference = 0.0 if kind == "eeg" and np.isfinite(position).all() else np.nan
        place = (*position, *[reference] * 3, *[np.nan] * 6)
        label = (str(number) if is_long else name).encode()
        fields = number, number, code, 1, 1, coil, *place, unit, 0, label
        yield _tag(_Tag.CHANNEL, _Type.CHANNEL, struct.pack(">iiiffi12fii16s", *fields))
    if is_long:
        yield from (_block(_Block.CHANNEL, _text(_Tag.LONG_NAME, name)) for name in channels.names)


def _rarer_codes(kind: str) -> tuple[int, int, int]:
    import mne

    channel = mne.create_info(1, 1.0, kind)["chs"][0]
    return channel["kind"], channel["coil_type"], channel["unit"]


def _link(role: int, paths: list[Path], number: int) -> bytes:
    """To the part before (role 1) or after (role 2)."""
    name = _text(_Tag.LINK_NAME, paths[number].name)
    return _block(_Block.LINK, _int(_Tag.LINK_ROLE, role), name, _int(_Tag.LINK_NUMBER, number))


def _block(kind: _Block, *tags: bytes) -> bytes:
    return b"".join([_int(_Tag.START, kind), *tags, _int(_Tag.END, kind)])


def _int(tag: _Tag, value: int) -> bytes:
    return _tag(tag, _Type.INT, struct.pack(">i", value))


def _text(tag: _Tag, text: str) -> bytes:
    return _tag(tag, _Type.TEXT, text.encode("latin1", "replace"))


def _tag(tag: _Tag, kind: _Type, data: bytes) -> bytes:
    return TAG_HEAD.pack(tag, kind, len(data), 0) + data
