"""The ``Result_BCIC_IV_ds1X.txt`` files of the continuous task: one number for each sample."""

import re
import warnings
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.formats.files.text import read_table

_FILE_NAME = re.compile(r"Result_BCIC_IV_ds1(.+)\.txt", re.IGNORECASE)


def submission_name(subject: str) -> str:
    return f"Result_BCIC_IV_ds1{subject}.txt"


def submission_subject(path: Path) -> str | None:
    """The subject that the file's name gives, if it does."""
    match = _FILE_NAME.fullmatch(path.name)
    return match[1] if match else None


def read_submission(path: Path) -> np.ndarray:
    """The (samples,) finite values, neither clipped nor brought to any length."""
    values = read_table(path, 1)[:, 0]
    if not np.isfinite(values).all():
        index = np.isfinite(values).argmin()
        raise InputError(
            f"{path}: value {index + 1} is {values[index]}: "
            "give a number from -1 to 1 for every sample, and 0 where undecided"
        )
    if n_outside := np.count_nonzero(np.abs(values) > 1):
        warnings.warn(
            f"{path}: {n_outside} values lie outside -1 to 1, and are scored as they are",
            InputWarning,
            stacklevel=2,
        )
    return values


def write_submission(path: Path, values: np.ndarray) -> None:
    """Write (samples,) values so that reading them gives the very same numbers."""
    # Outputs are held for many samples, so each distinct value is spelt only once.
    distinct, order = np.unique(values.astype(float), return_inverse=True)
    lines = np.array([f"{value!r}\n" for value in distinct.tolist()], object)
    path.write_bytes("".join(lines[order]).encode())
