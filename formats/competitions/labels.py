"""Files of class names, one for each trial."""

import csv
from collections.abc import Collection
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.file_names import folded
from eegtwin.formats.files.number_lines import MOST_HEADINGS, Line, warn_of_heading
from eegtwin.formats.files.text import read_lines

_LONGEST_QUOTE = 30


def write_labels(path: Path, labels: np.ndarray) -> None:
    lines = (" ".join(str(label).splitlines()) for label in labels)
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())


def read_labels(path: Path, count: int, classes: Collection[str]) -> np.ndarray:
    """(count,) class names, from a column or a row, with or without a heading and row numbers."""
    spellings, lines = _Spellings(classes), read_lines(path)
    lines = _class_column(lines, spellings, path)
    rows = [spellings.cells(text) for _, text in lines]
    start = next((at for at, row in enumerate(rows) if any(map(spellings.meant, row))), 0)
    cells = _column(lines[start:], rows[start:], count)
    # With too few left, the first line is more likely a mistyped class than a heading.
    if start > MOST_HEADINGS or len(cells) < count:
        start = len(lines) - count if 0 < len(lines) - count <= MOST_HEADINGS else 0
        cells = _column(lines[start:], rows[start:], count)
    for number, cell in cells:
        if spellings.meant(cell) is None:
            unknown = unknown_name("class", repr(cell[:_LONGEST_QUOTE])[1:-1], sorted(classes))
            raise InputError(f"{path}, line {number}: {unknown}")
    if len(cells) != count:
        raise InputError(f"{path} has {len(cells)} lines: give a class for each of {count} trials")
    if start:
        warn_of_heading(path, lines[0][1], lines[start - 1][0])
    return np.array([spellings.meant(cell) for _, cell in cells])


class _Spellings:
    """Letter case, spacing and the form of accents count only to tell classes apart."""

    def __init__(self, classes: Collection[str]) -> None:
        self._classes = classes
        folds = [folded(name) for name in classes]
        self._by_fold = {
            fold: name for fold, name in zip(folds, classes, strict=True) if folds.count(fold) == 1
        }

    def meant(self, cell: str) -> str | None:
        if cell in self._classes:
            return cell
        # Numbers that name classes come back from many tools as 1.0.
        return self._by_fold.get(folded(cell)) or self._by_fold.get(cell.removesuffix(".0"))

    def cells(self, line: str) -> list[str]:
        """A class's name may itself hold separators, so the whole line is tried first."""
        if self.meant(line := line.strip()):
            return [line]
        for separator in "\t;, ":
            try:
                (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
            except csv.Error:
                break
            cells = [cell.strip() for cell in cells if cell.strip()]
            if cells and (self.meant(cells[-1]) or (len(cells) > 1 and separator != " ")):
                # A title such as "Results for left" is one cell.
                is_title = separator == " " and not (cells[0].isdigit() or self.meant(cells[0]))
                return [line] if is_title else cells
        return [line]


def _class_column(lines: list[Line], spellings: _Spellings, path: Path) -> list[Line]:
    """A table whose classes are not in its last column, cut down to the trial and the class."""
    for separator in "\t;,":
        try:
            rows = list(csv.reader([text for _, text in lines], delimiter=separator))
        except csv.Error:
            continue
        if len(rows) != len(lines) or len(rows) < 3 or len({len(row) for row in rows}) > 1:
            continue
        columns = [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]
        counted = [own for own in columns if len(set(own)) == len(own) and own[-1].isdigit()]
        others = [own for own in columns if own not in counted] or columns[-1:]
        hits = [sum(bool(spellings.meant(cell)) for cell in own) for own in others]
        if (count := sum(2 * each > len(rows) for each in hits)) > 1:
            raise InputError(f"{path} has {count} columns of classes: keep one of them")
        named = others[int(np.argmax(hits))]
        if max(hits) and named is not columns[-1]:
            kept = zip(lines, *counted[:1], named, strict=True)
            return [(line[0], "\t".join(cells)) for line, *cells in kept]
    return lines


def _column(lines: list[Line], rows: list[list[str]], count: int) -> list[Line]:
    """Each trial's cell, with the number of its line."""
    if len(rows) == 1 and count > 1:
        return [(lines[0][0], cell) for cell in rows[0]]
    is_numbered = any(
        all(row[:-1] == [str(at)] for at, row in enumerate(rows, first)) for first in (0, 1)
    )
    return [
        (number, row[-1] if is_numbered or len(row) == 1 else text.strip())
        for (number, text), row in zip(lines, rows, strict=True)
    ]
