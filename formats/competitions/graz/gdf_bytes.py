"""The bytes of the General Data Format (GDF). Versions 1 and 2 are read, and 1.99 is written.

MNE's reader is not used, because it silently misreads some units and the rate of late versions.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.formats.files.header_validation import damaged
from eegtwin.formats.options import volts_in

LABEL_SIZE = 16
REMARK_SIZE = 68  # bytes a channel
MOST_CHANNELS = 254  # MNE opens no more

_BLOCK = 256
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 16: "<f4", 17: "<f8"}
_MICROVOLTS = 4275
_VOLTS_BY_CODE = {4256: 1.0, 4274: 1e-3, _MICROVOLTS: 1e-6, 4276: 1e-9}
_EVENT_COLUMNS = ("<u4", "<u2", "<u2", "<u4")  # position, code, channel, duration


class Mark(NamedTuple):
    """A row of the event table, in samples counted from 0."""

    position: int
    code: int
    length: int


@dataclass(frozen=True)
class Scale:
    """The straight line that takes the ``digital`` limits to the ``physical`` ones."""

    physical: tuple[float, float]
    digital: tuple[float, float]

    @property
    def step(self) -> float:
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])

    @property
    def offset(self) -> float:
        return self.physical[0] - self.digital[0] * self.step


@dataclass(frozen=True)
class Channel:
    """``volts`` is the size of the physical unit, and None if that is no voltage."""

    label: str
    transducer: str
    scale: Scale
    position: tuple[float, ...]
    volts: float | None = 1e-6


@dataclass(frozen=True)
class Head:
    """``remark`` runs through the channels' filter texts, which are unused in version 2."""

    patient: str
    recording: str
    sfreq: float
    channels: tuple[Channel, ...]
    remark: str = ""


class Contents(NamedTuple):
    """``rows`` holds each channel's stored values, all at the rate of the fastest.

    ``marks`` is None if the file ends without an event table.
    """

    head: Head
    rows: list[np.ndarray]
    marks: list[Mark] | None


def write(
    path: Path,
    head: Head,
    pieces: Iterable[np.ndarray],
    marks: list[Mark],
    *,
    dtype: str,
    filters: tuple[float, float, float] | None = None,
) -> None:
    """Store (channels, samples) pieces of digital values. The physical unit is µV.

    ``filters`` are the low-pass, high-pass and notch frequencies.
    """
    with path.open("wb") as file:
        file.write(bytes(_BLOCK) + _channel_headers(head, dtype, filters or (np.nan,) * 3))
        n_samples = 0
        for piece in pieces:
            file.write(piece.astype(dtype).tobytes("F"))
            n_samples += piece.shape[1]
        file.write(b"\3" + len(marks).to_bytes(3, "little") + struct.pack("<f", head.sfreq))
        table = np.array([(at + 1, code, 0, length) for at, code, length in marks]).reshape(-1, 4)
        for column, column_type in zip(table.T, _EVENT_COLUMNS, strict=True):
            file.write(column.astype(column_type).tobytes())
        file.seek(0)
        file.write(_fixed_header(head, n_samples))


def read(path: Path) -> Contents:
    raw = path.read_bytes()
    if not raw.startswith(b"GDF "):
        raise InputError(f"{path} is not a GDF file: give it the ending of its format")
    try:
        return _parse(raw)
    except (ValueError, ArithmeticError, struct.error) as error:
        raise damaged(path) from error
    except KeyError as error:
        raise InputError(f"{path} has samples of GDF type {error}: export it as EDF") from None


def _channel_fields(version: float, n_channels: int) -> np.dtype:
    """Each field is stored for all channels before the next begins."""
    is_old = version < 1.9
    digital = "<i8" if is_old else "<f8"
    fields = [
        ("label", f"S{LABEL_SIZE}"),
        ("transducer", "S80"),
        *([("unit", "S8")] if is_old else [("unit", "S6"), ("unit_code", "<u2")]),
        *[("lowest", "<f8"), ("highest", "<f8"), ("least", digital), ("most", digital)],
        ("remark", "S80" if is_old else f"S{REMARK_SIZE}"),
        *([] if is_old else [("lowpass", "<f4"), ("highpass", "<f4"), ("notch", "<f4")]),
        *[("per_record", "<u4"), ("type", "<u4"), ("position", "3<f4")],
        *[("impedance", "u1"), ("reserved", "S19")],
    ]
    return np.dtype([(name, kind, (n_channels,)) for name, kind in fields])


def _fixed_header(head: Head, n_samples: int) -> bytes:
    rate = Fraction(head.sfreq).limit_denominator(10_000)
    n_channels = len(head.channels)
    return struct.pack(
        "<8s66s14x64s32xH50xqIIH2x",
        b"GDF 1.99",
        head.patient.encode("ascii", "replace"),
        head.recording.encode("ascii", "replace")[:63],
        n_channels + 1,
        n_samples,
        rate.denominator,
        rate.numerator,
        n_channels,
    )


def _channel_headers(head: Head, dtype: str, filters: tuple[float, ...]) -> bytes:
    channels = head.channels
    table = np.zeros((), _channel_fields(1.99, len(channels)))
    table["label"] = [channel.label for channel in channels]
    table["transducer"] = [channel.transducer for channel in channels]
    table["unit"], table["unit_code"] = "uV", _MICROVOLTS
    table["lowest"], table["highest"] = np.transpose([each.scale.physical for each in channels])
    table["least"], table["most"] = np.transpose([each.scale.digital for each in channels])
    remark = head.remark.encode("ascii").ljust(REMARK_SIZE * len(channels), b"\0")
    table["remark"] = np.frombuffer(remark, f"S{REMARK_SIZE}")
    table["lowpass"], table["highpass"], table["notch"] = filters
    table["per_record"], table["impedance"] = 1, 255
    table["type"] = next(code for code, name in _TYPES.items() if name == dtype)
    table["position"] = np.nan_to_num([channel.position for channel in channels])
    return table.tobytes()


def _parse(raw: bytes) -> Contents:
    version = float(raw[4:8])
    is_old = version < 1.9
    n_records, numerator, denominator, n_channels = struct.unpack_from("<qIIH", raw, 236)
    (start,) = struct.unpack_from("<q" if is_old else "<H", raw, 184)
    start *= 1 if is_old else _BLOCK
    seconds = Fraction(struct.unpack_from("<d", raw, 244)[0]) if version >= 2.21 else None
    seconds = seconds or Fraction(numerator, denominator)
    table = np.frombuffer(raw, _channel_fields(version, n_channels), 1, _BLOCK)[0]
    counts = table["per_record"].tolist()
    sampled = [index for index, count in enumerate(counts) if count]
    record = np.dtype([(str(i), _TYPES[int(table["type"][i])], (counts[i],)) for i in sampled])
    has_length = n_records >= 0  # A recorder writes -1 until it has finished.
    n_records = n_records if has_length else (len(raw) - start) // record.itemsize
    records = np.frombuffer(raw, record, n_records, start)
    fastest = max(counts)
    head = Head(
        patient=_text(raw[8 : 88 if is_old else 74]),
        recording=_text(raw[88 : 168 if is_old else 152]),
        sfreq=float(fastest / seconds),
        channels=tuple(_channel(table, index, is_old) for index in sampled),
        remark=_text(table["remark"].tobytes()),
    )
    if head.sfreq <= 0 or start < _BLOCK * (n_channels + 1):
        raise ValueError("impossible header")
    rows = [_row(records[str(i)], fastest) for i in sampled]
    events = raw[start + records.nbytes :] if has_length else b""
    return Contents(head, rows, _marks(events, version, head.sfreq) if events else None)


def _row(values: np.ndarray, fastest: int) -> np.ndarray:
    """(records, values) end to end, without a copy if possible. A slow channel repeats its own."""
    count = values.shape[1]
    held = values if count == fastest else values[:, np.arange(fastest) * count // fastest]
    return held.reshape(-1)


def _channel(table: np.void, index: int, is_old: bool) -> Channel:
    lowest, highest, least, most = (
        float(table[name][index]) for name in ("lowest", "highest", "least", "most")
    )
    volts = None if is_old else _VOLTS_BY_CODE.get(int(table["unit_code"][index]))
    scale = Scale((lowest, highest), (least, most))
    if not np.isfinite(scale.step):
        raise ValueError("impossible range")
    return Channel(
        label=_text(table["label"][index]),
        transducer=_text(table["transducer"][index]),
        scale=scale,
        position=tuple(table["position"][index].tolist()),
        volts=volts or volts_in(_text(table["unit"][index])),
    )


def _marks(table: bytes, version: float, sfreq: float) -> list[Mark]:
    mode, short = table[0], int.from_bytes(table[1:4], "little")
    (long,) = struct.unpack_from("<f" if version >= 1.94 else "<I", table, 4)
    count, rate = (short, long) if version >= 1.94 else (long, short)
    if count and mode not in (1, 3, 5, 7):
        raise ValueError("impossible event table")
    columns, offset = [], 8
    for column_type in _EVENT_COLUMNS[: 4 if mode & 2 else 2]:
        columns.append(np.frombuffer(table, column_type, count, offset).tolist())
        offset += count * np.dtype(column_type).itemsize
    lengths = columns[3] if mode & 2 else [0] * count
    # The table has a rate of its own, in float32 or rounded to a whole number.
    ratio = sfreq / rate if rate > 0 and abs(rate - sfreq) >= 1 else 1
    return [
        Mark(round((position - 1) * ratio), code, round(length * ratio))
        for position, code, length in zip(columns[0], columns[1], lengths, strict=True)
    ]


def _text(field: bytes) -> str:
    field = field.partition(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin1").strip()
