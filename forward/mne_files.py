"""Reading a user's file through MNE, quietly, with one clear line if it fails."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from eegtwin.core.errors import InputError

Content = TypeVar("Content")


def read_with_mne(read: Callable[[Path], Content], path: Path, expected: str) -> Content:
    """``read(path)``. ``expected`` says what the file should be, as in "a montage file"."""
    import mne

    path = path.expanduser()
    if not path.is_file():
        raise InputError(f"{path} does not exist: give the path of {expected}")
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            return read(path)
    except Exception as error:  # MNE's readers fail in many ways on a damaged file.
        cause = " ".join(str(error).split())
        raise InputError(f"cannot read {path} ({cause}): give {expected}") from error
