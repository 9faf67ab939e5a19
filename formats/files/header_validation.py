"""Refuse a file whose header claims more than it holds, before a reader makes room for that."""

import gzip
import math
import mmap
import re
import struct
from pathlib import Path
from typing import IO, Any, NamedTuple
from zipfile import ZipFile

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.formats.files.mat73 import is_mat73
from eegtwin.formats.files.mat_sizes import level5_is_whole

_MOST_COMPRESSION = 1100  # Deflate reaches 1032.
_EDF_BLOCK = 256
_EDF_CLOCK_ERROR = 1e-3  # seconds
_FIF_TAG = struct.Struct(">iiii")  # kind, type, size of the data, position of the next tag
_FIF_BLOCK_START, _FIF_BLOCK_END, _FIF_CHANNEL_COUNT, _FIF_SKIP = 104, 105, 200, 301
_MOST_SKIPPED_BUFFERS = 100_000
_ZEROS = bytes(16)
_HEAP_MARK = b"GCOL\1\0\0\0"
_HEAP_ENTRY = struct.Struct("<H6xQ")  # number and size; a heap's own head has its size there too


class EdfHead(NamedTuple):
    """``units`` is of each signal but the annotations. A recorder may leave the length open."""

    units: list[str]
    has_length: bool


def damaged(path: Path) -> InputError:
    return InputError(f"{path} is truncated or damaged: copy or download it again")


def require_whole(path: Path) -> None:
    """Formats that are not named here are checked by their readers."""
    name = path.name.lower()
    check = next((check for ending, check in _CHECKS.items() if name.endswith(ending)), None)
    try:
        is_whole = check is None or check(path)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # A damaged file can trip a check up in any way.
        raise damaged(path) from error
    if not is_whole:
        raise damaged(path)


def edf_head(path: Path) -> EdfHead | None:
    """None unless the file holds what the header of EDF or BDF claims."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_EDF_BLOCK)
        start, records, count = (
            _integer(fixed[a:b]) for a, b in ((184, 192), (236, 244), (252, 256))
        )
        if not 0 < _EDF_BLOCK * count < size or start != _EDF_BLOCK * (count + 1):
            return None
        rest = file.read(_EDF_BLOCK * count)

    def field(offset: int, width: int) -> list[bytes]:
        return [rest[offset * count + width * n :][:width].strip(b" \0") for n in range(count)]

    lengths = list(map(_integer, field(216, 8)))
    record = sum(lengths) * (3 if fixed.startswith(b"\xff") else 2)
    if min(lengths) < 0 or start + max(records, 1) * record > size:
        return None
    pairs = zip(field(0, 16), field(96, 8), strict=True)
    units = [_text(unit) for label, unit in pairs if label[1:] != b"DF Annotations"]
    if fixed[193:197] == b"DF+D":
        before = lengths[: [label[1:] for label in field(0, 16)].index(b"DF Annotations")]
        first = start + sum(before) * record // sum(lengths)
        _require_continuous(path, range(first, size, record), float(fixed[244:252]))
    return EdfHead(units, records >= 0)


def _require_continuous(path: Path, places: range, seconds: float) -> None:
    """Each record of EDF+D tells when it starts. MNE ignores that, and would misplace events."""
    with path.open("rb") as file:
        starts = [(file.seek(at), file.read(32))[1].partition(b"\x14")[0] for at in places]
    if (np.abs(np.diff(list(map(float, starts))) - seconds) > _EDF_CLOCK_ERROR).any():
        raise InputError(
            f"{path} is EDF+D with pauses: save each unbroken part as a file of its own"
        )


def hdf5_is_whole(path: Path) -> bool:
    """HDF5 fills in values that were never stored, and may point to other files."""
    import h5py

    room = _MOST_COMPRESSION * path.stat().st_size

    def is_wrong(_: str, link: Any) -> bool | None:
        return not isinstance(link, h5py.HardLink | h5py.SoftLink) or None

    def is_hollow(_: str, item: Any) -> bool | None:
        nonlocal room
        if not isinstance(item, h5py.Dataset):
            return None
        room -= (claimed := item.nbytes)
        is_stored = claimed <= _MOST_COMPRESSION * item.id.get_storage_size() + 2**26
        return room < 0 or not is_stored or bool(item.external) or item.is_virtual or None

    if not _heaps_are_whole(path):
        return False
    with h5py.File(path, "r") as file:
        return not (file.visititems_links(is_wrong) or file.visititems(is_hollow))


def _heaps_are_whole(path: Path) -> bool:
    """HDF5 keeps texts in heaps without checksums. A zeroed size hangs it, and zeros end a text."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw:
        start = 0
        while (start := raw.find(_HEAP_MARK, start + 1)) > 0:
            end, at = start + _HEAP_ENTRY.unpack_from(raw, start)[1], start + _HEAP_ENTRY.size
            while at + _HEAP_ENTRY.size <= end:
                number, size = _HEAP_ENTRY.unpack_from(raw, at)
                stop = at + _HEAP_ENTRY.size + size
                is_free_room = not number and at + size == end
                if not is_free_room and (not number or _ZEROS in raw[stop - size : stop]):
                    return False
                at = stop + -size % 8
    return True


def _mat_is_whole(path: Path) -> bool:
    return hdf5_is_whole(path) if is_mat73(path) else level5_is_whole(path)


def _gdf_is_whole(path: Path) -> bool:
    """Even without a record, the reader makes room for one."""
    with path.open("rb") as file:
        fixed = file.read(_EDF_BLOCK)
        if not fixed.startswith(b"GDF "):
            return True  # The reader names this.
        (count,) = struct.unpack_from("<H", fixed, 252)
        lengths = np.frombuffer(file.read(_EDF_BLOCK * count), "<u4", count, 216 * count)
    return int(lengths.sum(dtype=np.int64)) <= path.stat().st_size


def _fif_is_whole(path: Path) -> bool:
    is_packed = path.suffix.lower() == ".gz"
    size = path.stat().st_size * (_MOST_COMPRESSION if is_packed else 1)
    depth = 0
    with gzip.open(path) if is_packed else path.open("rb") as file:
        while head := file.read(_FIF_TAG.size):
            kind, _, length, following = _FIF_TAG.unpack(head)
            end = file.tell() + length
            if length < 0 or end > size or 0 < following < end or following > size:
                return False
            depth += (kind == _FIF_BLOCK_START) - (kind == _FIF_BLOCK_END)
            most = {_FIF_CHANNEL_COUNT: size // 100, _FIF_SKIP: _MOST_SKIPPED_BUFFERS}.get(kind)
            if most and not 0 <= struct.unpack(">i", file.read(4))[0] <= most:
                return False
            if following < 0:
                break
            if file.seek(following or end) < end:
                return False
    return depth <= 0


def _brainvision_is_whole(path: Path) -> bool:
    text = path.read_bytes().decode("latin1")
    said = {key.lower(): value.strip() for key, value in re.findall(r"^(\w+) *=(.*)$", text, re.M)}
    count = int(said["numberofchannels"])
    if count < 1 or f"ch{count}" not in said:
        return False
    data = _part(path, said["datafile"], ".eeg")
    markers = _part(path, said.get("markerfile", ""), ".vmrk")
    if markers and not _markers_are_whole(markers.read_bytes()):
        raise damaged(markers)
    if data is None:
        return True  # The reader finds it or names it.
    n_samples = int(said.get("datapoints") or 0)
    if said.get("dataformat", "").upper() == "ASCII":
        is_by_line = said.get("dataorientation", "").upper() != "VECTORIZED"
        n_lines = len(data.read_bytes().strip().splitlines()) - int(said.get("skiplines") or 0)
        is_short = n_lines < (n_samples if is_by_line else count)
    else:
        frame = count * (2 if said.get("binaryformat", "").endswith("16") else 4)
        size = data.stat().st_size
        is_short = bool(size % frame) or size < max(n_samples, 1) * frame
    if is_short:
        raise InputError(
            f"{data} is truncated, or does not belong to {path.name}: copy or download it again"
        )
    return True


def _part(header: Path, name: str, suffix: str) -> Path | None:
    """The file that the header names, or else its namesake, in any letter case."""
    beside = {each.name.lower(): each for each in header.parent.iterdir()}
    names = name.encode("latin1").decode(errors="replace"), header.with_suffix(suffix).name
    return next(filter(None, (beside.get(each.lower()) for each in names)), None)


def _markers_are_whole(text: bytes) -> bool:
    """A loss of whole lines cannot be told."""
    last = text.rpartition(b"\n")[2]
    return b"[Marker" in text and (not last.strip() or last.count(b",") >= 4)


def _npz_is_whole(path: Path) -> bool:
    with ZipFile(path) as archive:
        for entry in archive.infolist():
            most = min(entry.file_size, _MOST_COMPRESSION * path.stat().st_size)
            with archive.open(entry) as file:
                if entry.filename.endswith(".npy") and _npy_size(file) > most:
                    return False
    return True


def _npy_size(file: IO[bytes]) -> int:
    npy = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    return 0 if dtype.hasobject else math.prod(shape) * max(dtype.itemsize, 1)


def _integer(field: bytes) -> int:
    return int(field.strip(b" \0"))


def _text(field: bytes) -> str:
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.replace(b"\x83\xca", b"u").decode("latin1").strip()  # Shift JIS has its µ.


_CHECKS = {
    (".edf", ".bdf"): edf_head,
    (".gdf",): _gdf_is_whole,
    (".fif", ".fif.gz"): _fif_is_whole,
    (".vhdr",): _brainvision_is_whole,
    (".mat", ".set"): _mat_is_whole,
    (".nc",): hdf5_is_whole,
    (".npz",): _npz_is_whole,
}
