"""Submissions that are a table of numbers."""

from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.formats.files.text import read_table


def write_matrix(path: Path, values: np.ndarray) -> None:
    """A line for each row, such that reading gives the very same numbers."""
    path.write_bytes("".join("\t".join(map(repr, row)) + "\n" for row in values.tolist()).encode())


def read_matrix(path: Path, shape: tuple[int, int], row: str, column: str) -> np.ndarray:
    """Finite numbers of that shape, to which a table on its side is turned.

    ``row`` and ``column`` say what each stands for.
    """
    try:
        values = _read_shaped(path, *shape, row)
    except InputError as error:
        try:
            values = _read_shaped(path, *shape[::-1], column).T
        except InputError:
            raise error from None
    if not np.isfinite(values).all():
        line, place = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"{path}: {column} {place + 1} of {row} {line + 1} is {values[line, place]}: "
            "give a number, and 0 where undecided"
        )
    return values


def _read_shaped(path: Path, n_rows: int, n_columns: int, row: str) -> np.ndarray:
    values = read_table(path, n_columns)
    # pandas heads unnamed columns with 0, 1, 2 and so on.
    if len(values) == n_rows + 1 and n_columns > 1 and (values[0] == np.arange(n_columns)).all():
        return values[1:]
    if len(values) != n_rows:
        raise InputError(f"{path} has {len(values)} lines: give one for each of {n_rows} {row}s")
    return values
