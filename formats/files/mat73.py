"""MAT files of version 7.3, which are HDF5."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

_TEXT, _VERSION = slice(116), slice(124, 128)


def is_mat73(path: Path) -> bool:
    return _header(path)[_VERSION] in (b"\0\2IM", b"\2\0MI")


def variable_names(path: Path) -> list[str]:
    import h5py

    with h5py.File(path, "r") as file:
        return [name for name in file if not name.startswith("#")]


def read_variables(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """With structs as dicts, and without dimensions of length 1."""
    from pymatreader import read_mat

    # It warns of MATLAB's objects, which hold no signal.
    with warnings.catch_warnings(action="ignore"):
        variables = dict(read_mat(path, names, ignore_fields=["#subsystem#"]))
    return variables | {"__header__": _header(path)[_TEXT].strip()}


def read_array(path: Path, name: str) -> np.ndarray:
    """Numbers or cells, in the shape that MATLAB shows. Anything else is an array of None."""
    import h5py

    def array(item: Any) -> np.ndarray:
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_class") == b"char":
            return np.array(None)
        values = item[...].T
        if item.attrs.get("MATLAB_empty"):  # It then holds its shape.
            return np.empty((0, 0))
        if h5py.check_ref_dtype(item.dtype):
            for index in np.ndindex(values.shape):
                values[index] = array(item.file[values[index]])
        return values

    with h5py.File(path, "r") as file:
        return array(file[name])


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_VERSION.stop)
