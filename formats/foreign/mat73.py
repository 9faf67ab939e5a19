"""MAT files of version 7.3, which are HDF5."""

import warnings
from pathlib import Path
from typing import Any

from eegtwin.forward.errors import InputError

_TEXT, _VERSION = slice(116), slice(124, 128)


def is_mat73(path: Path) -> bool:
    return _header(path)[_VERSION] in (b"\0\2IM", b"\2\0MI")


def read_mat73(path: Path) -> dict[str, Any]:
    """The variables, with structs as dicts and without dimensions of length 1."""
    from pymatreader import read_mat

    try:
        # It warns of MATLAB's objects, which hold no signal.
        with warnings.catch_warnings(action="ignore"):
            variables = dict(read_mat(path, ignore_fields=["#subsystem#"]))
    except Exception as error:  # A damaged file can trip the reader up in any way.
        raise InputError(f"{path} is damaged ({error}): copy or download it again") from error
    return variables | {"__header__": _header(path)[_TEXT].strip()}


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_VERSION.stop)
