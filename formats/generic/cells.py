"""Find the header and the columns of numbers in a text file, whatever parts them."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegtwin.core.errors import InputError
from eegtwin.formats.files.text import open_text
from eegtwin.formats.options import volts_in

_SEPARATORS = ("\t", ";", ",", "|", " ")
_REMARKS = ("#", "%", "//")
_NO_VALUE = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.I)
_SETTINGS = re.compile('[=:] |^"?title:')
_LINES_SAMPLED = 40
_LONGEST_PREAMBLE = 200
_MOST_COLUMNS = 1100
_LONGEST_QUOTE = 30
_OPEN_QUOTE = "a quotation mark is not closed on its line"

_Line = tuple[int, str]


@dataclass(frozen=True, eq=False)
class Cells:
    """``names`` is None without a header. ``lines`` is each row's line in the file."""

    preamble: str
    names: list[str] | None
    table: pd.DataFrame
    lines: np.ndarray
    decimal: str

    @property
    def width(self) -> int:
        return self.table.shape[1]

    def texts(self, column: int) -> np.ndarray:
        return np.array(self.table[column].astype(object).fillna(""), str)

    def is_numeric(self, column: int) -> bool:
        """Whether most of its values are numbers. An empty column has none."""
        given = self.table[column].dropna()[:_LINES_SAMPLED]
        return 2 * sum(_is_number(str(value)) for value in given) > len(given)

    def numbers(self, column: int) -> np.ndarray:
        """With NaN for empty cells."""
        values = self.table[column]
        if values.dtype.kind in "iuf":
            return values.to_numpy(float)
        texts = values.astype(object).fillna("").astype(str).str.strip()
        plain = texts.str.replace("\N{MINUS SIGN}", "-")
        if self.decimal == ",":
            plain = plain.str.translate(str.maketrans(",.", ".,"))
        numbers = pd.to_numeric(plain, errors="coerce").to_numpy(float)
        for row in np.flatnonzero(np.isnan(numbers) & ~texts.isin(_NO_VALUE).to_numpy())[:1]:
            raise InputError(
                f"line {self.lines[row]}: {texts.iloc[row][:_LONGEST_QUOTE]!r} in column "
                f"{column + 1} is not a number like 1234{self.decimal}5: correct it, or empty it"
            )
        return numbers


def read_cells(path: Path) -> Cells:
    with open_text(path) as file:
        lines = [(number, line) for number, line in enumerate(file, 1) if line.strip(" \n")]
    if any("\0" in line for _, line in lines):
        raise InputError("it is damaged, or no text: copy it again, or save it as CSV")
    separator = max(_SEPARATORS, key=lambda each: _share_of_numbers(_sample(lines), each))
    lines = _upright(lines, separator)
    sample = [_fields(line, separator) for line in _sample(lines)]
    counts = Counter(at for row in sample for at, field in enumerate(row) if _is_number(field))
    numeric = sorted(at for at, count in counts.items() if 2 * count >= max(counts.values()))
    if not numeric:
        raise InputError("it holds no columns of numbers: save a row for each sample")
    start, names = _header(lines, separator, numeric)
    body = [each for each in lines[start:] if not _is_remark(each[1])]
    _require_whole(body, separator, numeric[-1] + 1)
    numbers = " ".join(field for row in sample for field in row if _is_number(field))
    if separator == "," and "," in numbers and "." in numbers:
        raise InputError(
            "some numbers have a comma and others a point, so one may mark thousands: "
            "save it again without a mark for thousands"
        )
    decimal = "," if numbers.count(",") > numbers.count(".") else "."
    width = max(len(names or ()), *map(len, sample))
    table = _parse(body, separator, decimal, width)
    preamble = "".join(line for _, line in lines[:start])
    if names is None:
        table = table.loc[:, : table.columns[table.notna().any()].max()]
    else:
        _require_names(names, numeric, lines[start - 1][0])
        names += [""] * (width - len(names))
    return Cells(preamble, names, table, np.array([number for number, _ in body]), decimal)


def _is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field.strip()))


def _is_remark(line: str) -> bool:
    return line.startswith(_REMARKS) and not line.startswith(("#N/A", "#DIV", "#VALUE", "#NUM"))


def _fields(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line.rstrip("\n")
    if '"' not in line:
        return [field.strip() for field in line.split(None if separator == " " else separator)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [field.strip() for field in row]


def _sample(lines: list[_Line]) -> list[str]:
    """From all over the later part, which is past any preamble."""
    later = lines[min(len(lines) // 2, _LONGEST_PREAMBLE) :]
    return [line for _, line in later[:: len(later) // _LINES_SAMPLED + 1]]


def _share_of_numbers(sample: list[str], separator: str) -> float:
    fields = [field for line in sample for field in _fields(line[:5000], separator) if field]
    is_split = any(separator in line.strip() for line in sample)
    return sum(map(_is_number, fields)) / max(len(fields), 1) - (0 if is_split else 1e-6)


def _upright(lines: list[_Line], separator: str) -> list[_Line]:
    """A table with a row for each channel, turned so that each has a column."""
    widths = [line.count(separator) for _, line in lines[: _MOST_COLUMNS + 1]]
    if not lines or len(lines) > _MOST_COLUMNS or max(widths) < max(len(lines), 100):
        return lines
    wide = [each for each, width in zip(lines, widths, strict=True) if width >= 100]
    rows = [_fields(line, separator) for _, line in wide]
    if len({len(row) for row in rows}) > 1:
        raise InputError("its rows differ in length, so it may be truncated: save it again")
    quoted = ([f'"{field}"' for field in column] for column in zip(*rows, strict=True))
    turned = [(wide[0][0], separator.join(fields) + "\n") for fields in quoted]
    return [each for each in lines if each[0] < wide[0][0]] + turned


def _header(lines: list[_Line], separator: str, numeric: list[int]) -> tuple[int, list[str] | None]:
    """Where the samples start, and the names above them."""
    start, names = 0, None
    for index, (_, line) in enumerate(lines[:_LONGEST_PREAMBLE]):
        line = unicodedata.normalize("NFKC", line)  # no-break spaces and the like
        is_remark = _is_remark(line)
        row = _fields(line.lstrip("#%/") if is_remark else line, separator)
        cells = [row[at] for at in numeric if at < len(row) and row[at] not in _NO_VALUE]
        numbers = [cell for cell in cells if _is_number(cell)]
        if names is None and _counts_columns(numbers):
            start, names = index + 1, [cell if not cell.isdigit() else f"ch{cell}" for cell in row]
        elif 2 * len(numbers) > len(numeric) and not is_remark:
            return (start, names) if names else (index, None)
        elif names and _are_units(cells):
            units = [*row, *[""] * len(names)]
            start = index + 1
            names = [
                f"{a} ({b.strip('()[]')})" if b.strip("-") else a
                for a, b in zip(names, units, strict=False)
            ]
        elif 2 * (len(cells) - len(numbers)) >= len(numeric) and not _SETTINGS.search(line):
            start, names = index + 1, row
    raise InputError(
        f"the first {_LONGEST_PREAMBLE} lines hold no row of numbers: save a row for each sample"
    )


def _counts_columns(numbers: list[str]) -> bool:
    """Whether they are 0, 1, 2 and so on, as pandas names columns that have no name."""
    counted = ([str(first + n) for n in range(len(numbers))] for first in (0, 1))
    return len(numbers) > 1 and numbers in counted


def _are_units(cells: list[str]) -> bool:
    is_unit = (cell == "-" or cell.startswith(("(", "[")) or bool(volts_in(cell)) for cell in cells)
    return 2 * sum(is_unit) >= len(cells) > 0


def _require_names(names: list[str], numeric: list[int], line: int) -> None:
    if len(names) <= numeric[-1]:
        raise InputError(
            f"line {line} names {len(names)} columns, and the rows have {numeric[-1] + 1}: "
            "name each column, and part the columns by ';' if the numbers have decimal commas"
        )


def _require_whole(body: list[_Line], separator: str, width: int) -> None:
    number, last = body[-1]
    if not last.endswith("\n") and len(body) > 1:
        row, before = (_fields(line, separator) for line in (last, body[-2][1]))
        if len(row) < min(width, len(before)) or (len(row) == width and row[-1] in ("-", "+")):
            raise InputError(
                f"it is truncated in line {number}: copy it again, or remove that line"
            )


def _parse(body: list[_Line], separator: str, decimal: str, width: int) -> pd.DataFrame:
    if width > _MOST_COLUMNS:
        raise InputError(f"it has {width} columns: save a column for each channel")
    # An empty first row of the full width makes pandas refuse longer ones.
    text = separator.join(['""'] * width) + "\n" + "".join(line for _, line in body)
    try:
        table = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if separator == " " else separator,
            decimal="." if decimal == separator else decimal,
            header=None,
            skipinitialspace=True,
            skip_blank_lines=False,
            na_values=_NO_VALUE,
            keep_default_na=False,
            low_memory=False,
        )
    except ValueError as error:
        place = re.search(r"in line (\d+)", str(error))
        problem = (
            f"line {body[int(place[1]) - 2][0]} has too many columns" if place else _OPEN_QUOTE
        )
        raise InputError(f"{problem}: correct it") from None
    if len(table) != len(body) + 1:
        raise InputError(f"{_OPEN_QUOTE}: correct it")
    return table.iloc[1:].reset_index(drop=True)
