"""Arrays, tables and class codes as these layouts keep them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Recording, Trials
from eegtwin.formats.files import matlab
from eegtwin.formats.files.text import read_table

MICROVOLT = 1e-6
COUNT = 0.03e-6
"""Volts. The originals that hold converter counts do not state the size of one."""


def save(path: Path, variables: Iterable[bytes]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(matlab.file_header("synthetic data from eegtwin"))
        file.writelines(variables)
    return path


def save_rows(path: Path, rows: np.ndarray, style: str = "%16.7e") -> Path:
    """By default as MATLAB's ``save -ascii`` does."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        np.savetxt(file, rows, style, delimiter="")
    return path


def variable(name: str, values: np.ndarray) -> bytes:
    if values.nbytes >= matlab.LARGEST_VARIABLE:
        raise InputError(f"'{name}' would pass a MAT file's 2 GB: shorten it, or use --format fif")
    return matlab.doubles(values, name)


def whole(name: str, values: np.ndarray) -> bytes:
    """Rounded, and stored in the narrowest type that clips nothing. A vector becomes a column."""
    values = np.rint(values).reshape(len(values), -1)
    for dtype in (np.uint8, np.int16, np.int32):
        if np.iinfo(dtype).min <= values.min() and values.max() <= np.iinfo(dtype).max:
            return variable(name, values.astype(dtype))
    return variable(name, values.astype(float))


def in_units(signal: Recording | Trials, unit: float, names: Sequence[str] = ()) -> np.ndarray:
    """The data as float64, with the channels in the order of ``names`` if those are given."""
    rows = [signal.channels.names.index(name) for name in names or signal.channels.names]
    return np.divide(signal.data[..., rows, :], unit, dtype=float)


def in_si(values: np.ndarray, unit: float) -> np.ndarray:
    return np.ascontiguousarray(values * unit, np.float32)


def unplaced(names: Sequence[str], kinds: Sequence[str]) -> Channels:
    return Channels(tuple(names), tuple(kinds), np.full((len(names), 3), np.nan))


def load(path: Path, name: str, *shape: int | None) -> np.ndarray:
    """A variable of numbers. None stands for any length, and no shape at all for a vector."""
    return shaped(matlab.read_array(path, name), f"{path}: '{name}'", *shape)


def shaped(values: np.ndarray, what: str, *shape: int | None) -> np.ndarray:
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
        raise InputError(f"{what} does not hold numbers: save it as a plain matrix")
    found = values.shape + (1,) * (len(shape) - values.ndim)  # MATLAB drops lengths of 1 at the end
    if not shape and values.size == max(found):
        return values.ravel()
    if len(found) != len(shape) or any(
        n not in (None, m) for n, m in zip(shape, found, strict=True)
    ):
        wanted = " × ".join(str(n or "N") for n in shape) or "a vector"
        raise InputError(f"{what} is {' × '.join(map(str, found))}: it should be {wanted}")
    return values.reshape(found)


def load_vector(path: Path, name: str) -> np.ndarray:
    """That variable of a MAT file, or the numbers of a text file."""
    return load(path, name) if path.suffix.lower() == ".mat" else read_table(path, 1)[:, 0]


def encode(labels: Iterable[str], classes: Sequence[str], codes: Sequence[int]) -> np.ndarray:
    return np.array([codes[classes.index(label)] for label in labels], int)


def decode(
    values: np.ndarray, classes: Sequence[str], codes: Sequence[int], path: Path
) -> np.ndarray:
    if strange := [value for value in values.tolist() if value not in codes]:
        known = ", ".join(f"{code} for {name}" for code, name in zip(codes, classes, strict=True))
        raise InputError(f"{path} has the class code {strange[0]:g}: give {known}")
    return np.array([classes[codes.index(value)] for value in values.tolist()])
