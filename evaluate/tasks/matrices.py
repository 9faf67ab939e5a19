"""Submissions that are a table of numbers."""

from pathlib import Path

import numpy as np

from eegtwin.formats.text import read_table
from eegtwin.forward.errors import InputError


def write_matrix(path: Path, values: np.ndarray) -> None:
    """A line for each row, such that reading gives the very same numbers."""
    path.write_bytes("".join("\t".join(map(repr, row)) + "\n" for row in values.tolist()).encode())


def read_matrix(path: Path, shape: tuple[int, int], row: str, column: str) -> np.ndarray:
    """Finite numbers of that shape. ``row`` and ``column`` say what each stands for."""
    values = read_table(path, shape[1])
    if len(values) != shape[0]:
        raise InputError(f"{path} has {len(values)} lines: give one for each of {shape[0]} {row}s")
    if not np.isfinite(values).all():
        line, place = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"{path}: {column} {place + 1} of {row} {line + 1} is {values[line, place]}: "
            "give a number, and 0 where undecided"
        )
    return values
