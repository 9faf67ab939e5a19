"""EDF+ and its 24-bit variant BDF+, record by record. edfio would need the whole signal at once."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Event, Header, Stream, whole_blocks
from eegtwin.formats.standard.samples import MICROVOLT, channel_references, check_voltages
from eegtwin.formats.standard.sidecar import write_sidecar

_PADDING_EVENT = "BAD_ACQ_SKIP"  # MNE's name for samples that were never recorded
_LABEL_WIDTH = 16
_TRIGGER_LABELS = ("status", "trigger")  # Readers take these for channels of codes.
_DECIMALS = 6  # of a record's duration, in a field of 8 characters
_RECORD_SECONDS = (0.01, 10.0)
_MOST_RECORDS = 10**8 - 1


@dataclass(frozen=True)
class Variant:
    """Samples are whole steps of ``step_uv``, up to ``largest`` steps either way."""

    name: str
    signature: bytes
    sample_bytes: int
    step_uv: float
    largest: int

    @property
    def range_uv(self) -> str:
        return _number(self.largest * self.step_uv)

    def check(self, header: Header) -> None:
        check_voltages(header, self.name)
        for name in header.channels.names:
            if len(name) > _LABEL_WIDTH or not name.isascii() or name.lower() in _TRIGGER_LABELS:
                raise InputError(
                    f"{self.name} cannot store the channel name '{name}': "
                    "use --format brainvision or fif"
                )
        if not _record_sizes(header.sfreq).size:
            raise InputError(
                f"{self.name} cannot state a rate of {header.sfreq} Hz exactly: "
                "round it to 0.5 Hz, or use --format brainvision or fif"
            )

    def write(self, stream: Stream, path: Path) -> None:
        self.check(stream)
        size = _record_size(stream)
        notes = _Annotations(stream, size, self.sample_bytes)
        with path.open("wb") as file:
            file.write(self._header(stream, size, notes))
            for index, record in enumerate(_records(self._counts(stream, path), size)):
                low_bytes = record.view(np.uint8).reshape(-1, 4)[:, : self.sample_bytes]
                file.write(low_bytes.tobytes() + notes.of_record(index))
        write_sidecar(stream, stream.description, path)

    def _counts(self, stream: Stream, path: Path) -> Iterator[np.ndarray]:
        n_clipped = 0
        for block in whole_blocks(stream):
            if np.isnan(block).any():
                raise InputError(f"{self.name} cannot store NaN: use --format fif")
            counts = np.rint(np.divide(block, self.step_uv * MICROVOLT, dtype=float))
            n_clipped += int(np.count_nonzero(np.abs(counts) > self.largest))
            yield counts.clip(-self.largest, self.largest).astype("<i4")
        if n_clipped:
            warnings.warn(
                f"{path.name}: {n_clipped} values were clipped at the format's range of "
                f"{self.range_uv} µV: lower the amplitudes or use --format brainvision or fif",
                InputWarning,
                stacklevel=2,
            )

    def _header(self, stream: Stream, size: int, notes: "_Annotations") -> bytes:
        channels, n = stream.channels, len(stream.channels)
        sensors = [
            f"{kind.upper()} electrode" + (f" against {reference}" if reference else "")
            for kind, reference in zip(channels.kinds, channel_references(channels), strict=True)
        ]
        full_scale = 2 ** (8 * self.sample_bytes - 1)
        about = stream.description.replace(" ", "_") or "X"
        # X is an unknown subfield, and the first day of 1985 the date that goes with it.
        return self.signature + b"".join(
            [
                _fields(80, ["X X X Synthetic", f"Startdate X X X {about}"]),
                _fields(8, ["01.01.85", "00.00.00", 256 * (n + 2)]),
                _fields(44, [f"{self.name}+C"]),
                _fields(8, [notes.n_records, _number(size / stream.sfreq)]),
                _fields(4, [n + 1]),
                _fields(_LABEL_WIDTH, [*channels.names, f"{self.name} Annotations"]),
                _fields(80, [*sensors, ""]),
                _fields(8, ["uV"] * n + [""]),
                _fields(8, [f"-{self.range_uv}"] * n + [-1]),
                _fields(8, [self.range_uv] * n + [1]),
                _fields(8, [-self.largest] * n + [-full_scale]),
                _fields(8, [self.largest] * n + [full_scale - 1]),
                _fields(80, [""] * (n + 1)),
                _fields(8, [size] * n + [notes.width // self.sample_bytes]),
                _fields(32, [""] * (n + 1)),
            ]
        )


EDF = Variant("EDF", b"0       ", sample_bytes=2, step_uv=0.1, largest=32_767)
BDF = Variant("BDF", b"\xffBIOSEMI", sample_bytes=3, step_uv=0.01, largest=8_388_600)


class _Annotations:
    """The annotation signal. Any record may hold any event, so they fill the first ones evenly."""

    def __init__(self, stream: Stream, size: int, sample_bytes: int) -> None:
        self.n_records = math.ceil(stream.n_samples / size)
        self._seconds = round(size / stream.sfreq, _DECIMALS)
        events = sorted(stream.events)
        if padding := -stream.n_samples % size:
            end = stream.n_samples / stream.sfreq
            events.append(Event(end, padding / stream.sfreq, _PADDING_EVENT))
        texts = [
            f"{_signed(event.onset)}\x15{_number(event.duration)}\x14{event.name}\x14\0".encode()
            for event in events
        ]
        step = max(math.ceil(len(texts) / self.n_records), 1)
        self._lists = [b"".join(texts[at : at + step]) for at in range(0, len(texts), step)]
        longest_stamp = len(f"+{self.n_records * self._seconds:.{_DECIMALS}f}\x14\x14\0")
        needed = longest_stamp + max(map(len, self._lists), default=0)
        self.width = needed + -needed % sample_bytes

    def of_record(self, index: int) -> bytes:
        stamp = f"{_signed(index * self._seconds)}\x14\x14\0".encode()
        return (stamp + b"".join(self._lists[index : index + 1])).ljust(self.width, b"\0")


def _record_sizes(sfreq: float) -> np.ndarray:
    """The numbers of samples whose duration, as the header states it, gives exactly this rate."""
    shortest, too_long = _RECORD_SECONDS
    sizes = np.arange(math.ceil(shortest * sfreq), math.ceil(too_long * sfreq))
    return sizes[sizes / (sizes / sfreq).round(_DECIMALS) == sfreq]


def _record_size(stream: Stream) -> int:
    """The size nearest to a second that divides the length, or else the nearest of all."""
    sizes = _record_sizes(stream.sfreq)
    divisors = sizes[(stream.n_samples % sizes == 0) & (stream.n_samples / sizes <= _MOST_RECORDS)]
    choices = divisors if divisors.size else sizes
    return int(choices[np.abs(np.log(choices / stream.sfreq)).argmin()])


def _records(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """(channels, size) pieces. The last repeats its final sample, as a step would ring."""
    rest = None
    for block in blocks:
        joined = block if rest is None else np.hstack([rest, block])
        whole = joined.shape[1] - joined.shape[1] % size
        yield from (np.ascontiguousarray(joined[:, at : at + size]) for at in range(0, whole, size))
        rest = joined[:, whole:]
    if rest is not None and rest.size:
        yield np.ascontiguousarray(np.pad(rest, ((0, 0), (0, size - rest.shape[1])), "edge"))


def _fields(width: int, values: Iterable[object]) -> bytes:
    return b"".join(str(each).encode("ascii", "replace")[:width].ljust(width) for each in values)


def _number(value: float) -> str:
    return f"{value:.{_DECIMALS}f}".rstrip("0").rstrip(".")


def _signed(value: float) -> str:
    return ("+" if value >= 0 else "") + _number(value)
