"""Check that the arrays in a MAT file of level 5 are as large as they claim to be."""

import io
import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

_HEADER_SIZE = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = (*range(1, 8), 9, *range(12, 19))
_CONTAINERS, _SPARSE, _PLAIN = (1, 2, 3), 5, (4, *range(6, 16))  # the classes of arrays
_COMPLEX = 0x800
_MOST_COMPRESSION = 1100
_PEEK = 1024  # bytes, which hold an array's class and shape
_MOST_HOLLOW = 2**20  # Structs without fields take no room in the file.


def level5_is_whole(path: Path) -> bool:
    """True for what is no MAT file. Otherwise a fault raises a ValueError or a struct.error.

    SciPy makes room for whatever an array claims, and crashes on an element of the wrong type.
    """
    with path.open("rb") as file:
        if order := {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_SIZE)[_HEADER_SIZE - 2 :]):
            _check_elements(file, path.stat().st_size, order)
    return True


def _check_elements(file: BinaryIO, end: int, order: str) -> list[int]:
    """The type of each element up to ``end``."""
    kinds = []
    while file.tell() < end and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        kind, size = (
            (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)
        )  # Small ones lie in the tag.
        if (stop := file.tell() + size) > end or kind not in _TYPES:
            raise ValueError("an impossible element")
        if kind == _MATRIX and size:
            _check_array(file, stop, order)
        if kind == _COMPRESSED:
            _check_compressed(file, size, order)
        file.seek(stop if kind == _COMPRESSED else stop + -size % 8)
        kinds.append(kind)
    return kinds


def _check_array(file: BinaryIO, end: int, order: str) -> None:
    start = file.tell()
    (flags,) = struct.unpack(f"{order}8xI4x", file.read(16))
    _, size = struct.unpack(f"{order}II", file.read(8))
    array_class, is_complex = flags & 0xFF, bool(flags & _COMPLEX)
    if array_class in _PLAIN or array_class in _CONTAINERS:
        shape = struct.unpack(f"{order}{size // 4}I", file.read(min(size, _PEEK)))
        room = (end - start) // (8 if array_class in _CONTAINERS else 1)
        if math.prod(shape) > max(room, _MOST_HOLLOW):
            raise ValueError("more values than bytes")
    file.seek(start)
    kinds = _check_elements(file, end, order)
    n_parts = 6 if array_class == _SPARSE else 4  # flags, shape, name and values
    is_short = len(kinds) < n_parts + is_complex and file.tell() >= end
    if array_class in (*_PLAIN, _SPARSE) and (is_short or {_MATRIX, _COMPRESSED} & set(kinds)):
        raise ValueError("an array without its values")


def _check_compressed(file: BinaryIO, size: int, order: str) -> None:
    """An array of numbers is not unpacked beyond its start, which tells all that it claims."""
    start = file.tell()
    try:
        unpacked = zlib.decompressobj().decompress(file.read(min(size, 2**16)), _PEEK)
        _, length = struct.unpack_from(f"{order}II", unpacked)
        if length > _MOST_COMPRESSION * size:
            raise ValueError("more bytes than can be packed")
        if length and struct.unpack_from(f"{order}I", unpacked, 16)[0] & 0xFF not in _PLAIN:
            file.seek(start)
            unpacked = zlib.decompressobj().decompress(file.read(size), length + 8)
    except zlib.error:
        return  # The reader names this.
    _check_elements(io.BytesIO(unpacked), length + 8, order)
