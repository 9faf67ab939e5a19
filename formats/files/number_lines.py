"""Lines of numbers as people save them: headings, row numbers, any separator, decimal commas."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, InputWarning

Line = tuple[int, str]
"""Its number in the file, and its text."""

MOST_HEADINGS = 20

_LONGEST_QUOTE = 30
_PADDING = " \t\n,;"
_DECIMAL_COMMA = re.compile(r",(?<=\d,)(?=\d)")
_ROW_NUMBER = re.compile(r'^\s*"?(\d{1,12})"?[\s,;]')
_MISSING_VALUE = re.compile(r"n/?a|null|none|true|false|#[A-Z/0]+[!?]|#N/A", re.IGNORECASE)


def is_filled(line: str) -> bool:
    return bool(line.strip(_PADDING) and not line.isspace())


def parse_table(path: Path, lines: Sequence[Line], n_columns: int | None) -> np.ndarray:
    """(rows, ``n_columns``) from lines that are filled. None takes the first row's width.

    Tabs, spaces, semicolons or commas part the columns. A comma is a decimal comma where the file
    has its columns without it, and no decimal point. A single column may be given as one row.
    """
    start = _first_row(lines)
    rows = lines[start:]
    if n_columns is not None and _has_row_numbers(rows, n_columns):
        if n_columns == 1 and not start and all(_is_decimal(line) for _, line in rows):
            raise InputError(f"{path} has a column of row numbers: save the values alone")
        rows = [(number, _ROW_NUMBER.sub("", line)) for number, line in rows]
    values = _numbers(path, rows, n_columns)
    if start:
        warn_of_heading(path, lines[0][1], lines[start - 1][0])
    return values


def warn_of_heading(path: Path, first_line: str, last_number: int) -> None:
    place = "line 1" if last_number == 1 else f"lines 1 to {last_number}"
    quote = first_line.strip()[:_LONGEST_QUOTE]
    warnings.warn(f"{path}: skipped {place} as a heading ({quote!r})", InputWarning, stacklevel=3)


def _numbers(path: Path, rows: Sequence[Line], n_columns: int | None) -> np.ndarray:
    number, first = rows[0][0], rows[0][1].rstrip(_PADDING)
    if n_columns == 1 and len(rows) == 1:
        rows = [(number, field) for field in _fields(first, by_comma=_is_comma_row(first))] or rows
        first = rows[0][1]
    texts = [line for _, line in rows]
    has_points = any("." in text for text in texts)
    try:
        if n_columns == 1:
            if not has_points:
                texts = [_DECIMAL_COMMA.sub(".", text) if "," in text else text for text in texts]
            return np.array(texts, float)[:, np.newaxis]
        values = np.loadtxt(texts, comments=None, ndmin=2)
        if n_columns in (None, values.shape[1]):
            return values
    except ValueError:
        pass  # The slower way below understands more, and can name the line.
    is_parted_otherwise = n_columns in (None, len(_fields(first, by_comma=False)))
    by_comma = not re.search("[;\t]", first.lstrip()) and (
        _is_comma_row(first) or not is_parted_otherwise or (has_points and "," in first)
    )
    width = n_columns or len(_fields(first, by_comma=by_comma))
    return np.array([_row(path, line, width, by_comma, has_points) for line in rows])


def _first_row(lines: Sequence[Line]) -> int:
    """How many lines a title and a header take."""
    start = 0
    while start < min(len(lines), MOST_HEADINGS) and _is_heading(lines[start][1]):
        start += 1
    # pandas heads its row numbers with nothing, and unnamed columns with 0, 1, 2 and so on.
    if start + 1 < len(lines) and re.fullmatch(r"([,;\t])0(\1\d+)*\s*", lines[start][1]):
        start += bool(re.match(r"0[,;\t]", lines[start + 1][1]))
    is_all_text = start == len(lines) or _is_heading(lines[start][1])
    is_first_cell_empty = not _fields(lines[0][1], by_comma=True)
    return 0 if is_all_text or is_first_cell_empty else start


def _is_heading(line: str) -> bool:
    """Whether it is mostly words, unlike a row with a damaged or a missing value."""
    fields = _fields(line, by_comma=True)
    if any(_MISSING_VALUE.fullmatch(field) for field in fields[:1]):
        return False
    are_words = [_to_number(field) is None and not re.match(r"\W?\W?\d", field) for field in fields]
    has_text = any(character.isalpha() or character == "#" for character in line)
    return not fields or (has_text and are_words[0] and 2 * sum(are_words) > len(fields))


def _has_row_numbers(rows: Sequence[Line], n_columns: int) -> bool:
    """Whether there is a column too many, which counts from 0 or 1."""
    by_comma = not re.search(r"[^\s,]\s*[;\t ]\s*[^\s,]", rows[0][1].rstrip(_PADDING))
    if len(rows) < 3 or len(_fields(rows[0][1], by_comma=by_comma)) != n_columns + 1:
        return False
    return any(
        all(_row_number(line) == row for row, (_, line) in enumerate(rows, first))
        for first in (0, 1)
    )


def _row_number(line: str) -> int | None:
    match = _ROW_NUMBER.match(line)
    return int(match[1]) if match else None


def _is_decimal(line: str) -> bool:
    return bool(re.fullmatch(r"\s*\d+,\d+\s*", line))


def _is_comma_row(line: str) -> bool:
    fields = _fields(line, by_comma=False)
    return "." in line or ", " in line or any(field.count(",") > 1 for field in fields)


def _fields(line: str, *, by_comma: bool) -> list[str]:
    found = re.findall(r'"[^"]*"|[^\s;,"]+' if by_comma else r'"[^"]*"|[^\s;"]+', line)
    return [field for each in found if (field := each.strip('" ').rstrip(","))]


def _to_number(field: str) -> float | None:
    try:
        return float(_DECIMAL_COMMA.sub(".", field).replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None


def _row(path: Path, line: Line, width: int, by_comma: bool, has_points: bool) -> list[float]:
    place, values = f"{path}, line {line[0]}", []
    for field in _fields(line[1], by_comma=by_comma):
        quote, value = repr(field[:_LONGEST_QUOTE]), _to_number(field)
        if has_points and _DECIMAL_COMMA.search(field):
            raise InputError(
                f"{place}: {quote} has a comma, and the file has points too: "
                "keep to one decimal mark, without thousands separators"
            )
        if value is None:
            raise InputError(f"{place}: {quote} is not a number: give numbers alone, such as -0.5")
        values.append(value)
    if len(values) != width:
        raise InputError(
            f"{place}: found {len(values)} number(s), but every line should hold {width}"
        )
    return values
