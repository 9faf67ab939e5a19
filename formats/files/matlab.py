"""Read MAT files, and write those of level 5 as MATLAB itself does.

SciPy's writer cannot stream a matrix, stamps the time in, and cannot store a double as an
integer, which loaders in Python and in MATLAB both need: one indexes with it, the other divides.
"""

import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.formats.files import mat73
from eegtwin.formats.files.header_validation import damaged, require_whole

LARGEST_VARIABLE = 2**31  # bytes

_HEADER_SIZE = 128
_TEXT_SIZE = 116
_MATRIX, _UTF16 = 14, 17
_STORAGE = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f8": 9}
_CELL, _STRUCT, _CHAR, _DOUBLE, _INT16 = 1, 2, 4, 6, 10


def file_header(description: str) -> bytes:
    text = f"MATLAB 5.0 MAT-file, {description}".encode("ascii", "replace")
    return text[:_TEXT_SIZE].ljust(_TEXT_SIZE) + bytes(8) + b"\x00\x01IM"


def doubles(values: np.ndarray, name: str = "") -> bytes:
    """A 2-D or 3-D array of class double, stored in the type that ``values`` has."""
    return _matrix(_DOUBLE, values.shape, name, _element(values))


def strings(texts: Sequence[str]) -> bytes:
    """A 1 x N cell array of character rows."""
    return cell("", list(map(string, texts)))


def cell(name: str, entries: Sequence[bytes]) -> bytes:
    """A 1 x N cell array of encoded arrays."""
    return _matrix(_CELL, (1, len(entries)), name, b"".join(entries))


def string(text: str) -> bytes:
    row = np.frombuffer(text.encode("utf-16-le"), "<u2")
    # SciPy reads plain 16-bit characters as ASCII.
    return _matrix(_CHAR, (1, len(row)), "", _element(row, None if text.isascii() else _UTF16))


def structure(name: str, fields: Mapping[str, bytes]) -> bytes:
    """A 1 x 1 struct of encoded arrays, in the order given."""
    body = b"".join(fields.values())
    return structure_head(name, list(fields), len(body)) + body


def structure_head(name: str, fields: Sequence[str], size: int) -> bytes:
    """What precedes the ``size`` bytes of a 1 x 1 struct's encoded fields."""
    width = max(map(len, fields)) + 1
    names = _ascii("".join(field.ljust(width, "\0") for field in fields))
    head = _array_head(_STRUCT, (1, 1), name) + _element(np.array([width], np.int32)) + names
    return struct.pack("<II", _MATRIX, len(head) + size) + head


def cell_head(name: str, length: int, size: int) -> bytes:
    """What precedes the ``size`` bytes of a 1 x ``length`` cell array's encoded entries."""
    head = _array_head(_CELL, (1, length), name)
    return struct.pack("<II", _MATRIX, len(head) + size) + head


def matrix_head(name: str, shape: tuple[int, int], dtype: type[np.int16 | np.float64]) -> bytes:
    """What precedes the column-major values of a matrix that is written piece by piece.

    The values must be followed by ``padding`` for their size.
    """
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    head = _array_head(_INT16 if dtype is np.int16 else _DOUBLE, shape, name)
    head += struct.pack("<II", _STORAGE[np.dtype(dtype).str[1:]], size)
    return struct.pack("<II", _MATRIX, len(head) + size + len(padding(size))) + head


def padding(size: int) -> bytes:
    return bytes(-size % 8)


def read_variables(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """The variables of a MAT file, with structs as dicts and without dimensions of length 1."""
    from scipy.io import loadmat

    with _reading(path):
        if mat73.is_mat73(path):
            return mat73.read_variables(path, names)
        return loadmat(path, appendmat=False, variable_names=names, simplify_cells=True)


def read_variable(path: Path, name: str) -> Any:
    """One of the variables that `read_variables` gives."""
    _require_variable(path, name)
    return read_variables(path, [name])[name]


def read_array(path: Path, name: str) -> np.ndarray:
    """One variable, in the shape that MATLAB shows."""
    from scipy.io import loadmat

    _require_variable(path, name)
    with _reading(path):
        if mat73.is_mat73(path):
            return mat73.read_array(path, name)
        return np.asarray(loadmat(path, appendmat=False, variable_names=[name])[name])


def variable_names(path: Path) -> list[str]:
    from scipy.io import whosmat

    with _reading(path):
        if mat73.is_mat73(path):
            return mat73.variable_names(path)
        return [name for name, _, _ in whosmat(path, appendmat=False)]


def description(variables: Mapping[str, Any]) -> str:
    """What ``file_header`` was given."""
    return str(variables["__header__"].decode("ascii", "replace").partition(", ")[2])


def _require_variable(path: Path, name: str) -> None:
    require_whole(path)
    if name not in variable_names(path):
        raise InputError(f"{path} has no variable '{name}': save it under that name")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    if not mat73.is_mat73(path):
        _require_level5(path)
    try:
        yield
    except Exception as error:  # A damaged file can trip the reader up in any way.
        raise InputError(f"{path} is damaged ({error}): copy or download it again") from error


def _require_level5(path: Path) -> None:
    """Check that the sizes that the variables claim add up to that of the file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_HEADER_SIZE)
        order = {b"IM": "<", b"MI": ">"}.get(header[_HEADER_SIZE - 2 :])
        if order is None:
            raise InputError(f"{path} is not a MAT file: in MATLAB or Octave, save it with -v7")
        end = _HEADER_SIZE
        while len(tag := file.read(8)) == 8:
            end = file.seek(struct.unpack(f"{order}II", tag)[1], 1)
    if end != size:
        raise damaged(path)


def _element(values: np.ndarray, storage: int | None = None) -> bytes:
    storage = storage or _STORAGE[values.dtype.str[1:]]
    data = values.astype(values.dtype.newbyteorder("<")).tobytes("F")
    if 0 < len(data) <= 4:
        return struct.pack("<HH", storage, len(data)) + data.ljust(4, b"\0")
    return struct.pack("<II", storage, len(data)) + data + padding(len(data))


def _ascii(text: str) -> bytes:
    return _element(np.frombuffer(text.encode("ascii"), np.int8))


def _array_head(array_class: int, shape: tuple[int, ...], name: str) -> bytes:
    flags = np.array([array_class, 0], np.uint32)
    return _element(flags) + _element(np.array(shape, np.int32)) + _ascii(name)


def _matrix(array_class: int, shape: tuple[int, ...], name: str, body: bytes) -> bytes:
    contents = _array_head(array_class, shape, name) + body
    return struct.pack("<II", _MATRIX, len(contents)) + contents
