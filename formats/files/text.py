"""Text files as people save them: any usual encoding and line end, and tables of numbers."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.formats.files.number_lines import MOST_HEADINGS, Line, is_filled, parse_table

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_ENCODING_BY_MARK = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_SEARCHED_BYTES = 2**20


def require_file(path: Path) -> None:
    """Raise an InputError unless ``path`` is a file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a file")
    if not path.is_file():
        raise InputError(f"{path} does not exist: check the path")


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open UTF-8, UTF-16 or UTF-32 text, without its byte-order mark and with LF line ends."""
    require_file(path)
    try:
        with path.open("rb") as binary:
            encoding = _encoding(binary.read(4))
        with path.open(encoding=encoding) as file:
            yield file
    except UnicodeError:
        raise _not_text(path) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    with open_text(path) as file:
        return file.read()


def read_lines(path: Path, most: int | None = None) -> list[Line]:
    """The first ``most`` lines that hold more than separators, with their numbers."""
    with open_text(path) as file:
        return list(islice((line for line in enumerate(file, 1) if is_filled(line[1])), most))


def read_table(path: Path, n_columns: int) -> np.ndarray:
    """Read (rows, ``n_columns``) numbers, as `parse_table` does. NaN is a number."""
    if not (lines := read_lines(path)):
        raise InputError(f"{path} is empty: it should hold {n_columns} number(s) on each line")
    return parse_table(path, lines, n_columns)


def read_rows(path: Path, most: int | None = None) -> np.ndarray:
    """As `read_table`, for the first ``most`` rows of a wide table, which sets its own width."""
    if not (lines := read_lines(path, most and most + MOST_HEADINGS)):
        raise InputError(f"{path} is empty: it should hold lines of numbers")
    return parse_table(path, lines, None)[:most]


def _encoding(start: bytes) -> str:
    for marks, encoding in _ENCODING_BY_MARK:
        if start.startswith(marks):
            return encoding
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8-sig"


def _not_text(path: Path) -> InputError:
    with path.open("rb") as file:
        start = file.read(_SEARCHED_BYTES)
    if start.startswith(b"PK\x03\x04"):
        return InputError(f"{path} is a workbook or an archive, not text: save it as CSV")
    before, mark, _ = start.decode(errors="replace").partition("\N{REPLACEMENT CHARACTER}")
    place = f" at line {len(f'{before}.'.splitlines())}" if mark else ""
    return InputError(f"{path} is not UTF-8 or UTF-16 text{place}: save it as UTF-8")
