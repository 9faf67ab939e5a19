"""Text files as people save them: any usual encoding and line end, TOML, and tables of numbers."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pydantic import ValidationError

from eegtwin.forward.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_ENCODING_BY_MARK = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_LONGEST_QUOTE = 30
_LONGEST_LINE = 60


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
        raise InputError(f"{path} is not UTF-8 or UTF-16 text: save it as UTF-8") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    with open_text(path) as file:
        return file.read()


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        # The quote spells out what cannot be seen, such as a no-break space.
        fix = f"correct {line.strip(' ')[:_LONGEST_LINE]!r}" if line else "correct it there"
        fix = "write paths with / in place of \\" if "\\" in line else fix
        raise InputError(f"{path} is not valid TOML: {error}; {fix}") from None


def read_table(path: Path, n_columns: int) -> np.ndarray:
    """Read (rows, ``n_columns``) numbers. Blank lines are skipped, and NaN is a number.

    Tabs, spaces, semicolons or commas part the columns. A comma is a decimal comma where the line
    has its columns without it. A single column may also be given as one row.
    """
    with open_text(path) as file:
        lines = [(number, line) for number, line in enumerate(file, 1) if line.strip(" \t\n,;")]
    if not lines:
        raise InputError(f"{path} is empty: it should hold {n_columns} number(s) on each line")
    if n_columns == 1:
        if len(lines) == 1:
            number, row = lines[0]
            lines = [(number, field) for field in _fields(row, by_comma=_is_comma_row(row))]
        try:
            return np.array([line for _, line in lines], float)[:, np.newaxis]
        except ValueError:
            pass  # The slower way below understands more, and can name the line.
        if _has_row_numbers(lines):
            raise InputError(f"{path} has a column of row numbers: save the values alone")
    return np.array([_row(path, number, line, n_columns) for number, line in lines])


def read_rows(path: Path, most: int | None = None) -> np.ndarray:
    """As `read_table`, for the first ``most`` lines of a wide table, which sets its own width."""
    with open_text(path) as file:
        filled = ((number, line) for number, line in enumerate(file, 1) if line.strip(" \t\n,;"))
        lines = list(islice(filled, most))
    if not lines:
        raise InputError(f"{path} is empty: it should hold lines of numbers")
    try:
        return np.loadtxt([line for _, line in lines], comments=None, ndmin=2)
    except ValueError:
        pass  # The slower way below understands more, and can name the line.
    first = lines[0][1].rstrip(" \t\n,;")
    width = len(_fields(first, by_comma=_is_comma_row(first) or ", " in first))
    return np.array([_row(path, number, line, width) for number, line in lines])


def validation_error(error: ValidationError, source: Path | str) -> InputError:
    """The first complaint of pydantic about the contents of ``source``, in one line."""
    # A mistyped key is also a missing one, and the mistyped one is the more useful to name.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]]
    key = "".join(parts).removeprefix(".")
    if problem["type"] == "missing":
        return InputError(f"{source}: '{key}' is missing: add it")
    if problem["type"] == "extra_forbidden":
        return InputError(f"{source}: unknown key '{key}': remove it")
    message = problem["msg"].removeprefix("Value error, ")
    message = message[0].lower() + message[1:]
    return InputError(f"{source}: {key}: {message}" if key else f"{source}: {message}")


def _encoding(start: bytes) -> str:
    for marks, encoding in _ENCODING_BY_MARK:
        if start.startswith(marks):
            return encoding
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8-sig"


def _is_comma_row(line: str) -> bool:
    return "." in line or any(field.count(",") > 1 for field in _fields(line, by_comma=False))


def _has_row_numbers(lines: list[tuple[int, str]]) -> bool:
    """Whether lines like "0,1", "1,1", "2,0" only look as if they had decimal commas."""
    return len(lines) > 2 and any(
        all(line.startswith(f"{row},") for row, (_, line) in enumerate(lines, first))
        for first in (0, 1)
    )


def _fields(line: str, *, by_comma: bool) -> list[str]:
    return re.findall(r'[^\s;,"]+' if by_comma else r'[^\s;"]+', line)


def _row(path: Path, number: int, line: str, n_columns: int) -> list[float]:
    line = line.rstrip(" \t\n,;")
    fields = _fields(line, by_comma=False)
    if len(fields) != n_columns or "." in line or ", " in line:
        fields = _fields(line, by_comma=True)
    values = []
    for field in fields:
        try:
            values.append(float(field.replace(",", ".").replace("\N{MINUS SIGN}", "-")))
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {field[:_LONGEST_QUOTE]!r} is not a number: "
                "the file should hold only numbers, with no header"
            ) from None
    if len(values) != n_columns:
        raise InputError(
            f"{path}, line {number}: found {len(values)} number(s), "
            f"but every line should hold {n_columns}"
        )
    return values
