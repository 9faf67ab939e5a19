"""Text files as people save them: any usual encoding and line end, TOML, and tables of numbers."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from eegtwin.formats.tables import MOST_HEADINGS, Line, is_filled, parse_table
from eegtwin.forward.errors import InputError, unknown_name

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_ENCODING_BY_MARK = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_QUOTED_BACKSLASH = re.compile(r'"([^"\\\n]+\\[^"\n]*[^"\\\n])"')
_SEARCHED_BYTES = 2**20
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


def read_toml(path: Path, latest_version: int = 1) -> dict[str, Any]:
    """The file's table, without its ``format_version``, which is checked if it is there."""
    text = _QUOTED_BACKSLASH.sub(partial(_as_typed_path, path.parent), read_text(path))
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        raise InputError(f"{path} is not valid TOML: {error}; {_toml_advice(line)}") from None
    require_readable(table.pop("format_version", 1), latest_version, path)
    return table


def require_readable(version: object, latest: int, source: Path | str) -> None:
    """Refuse a later format. This comes before any other check, which new keys would fail."""
    if isinstance(version, bool) or not isinstance(version, Integral) or int(version) < 1:
        raise InputError(f"{source}: format_version is {version!r}: give a number from 1 up")
    if int(version) > latest:
        raise InputError(
            f"{source} has format version {version}, and this eegtwin reads up to {latest}: "
            "upgrade eegtwin"
        )


def find_path(folder: Path, name: str | Path) -> Path:
    """The path that a file in ``folder`` names, on whichever system that was written.

    Backslashes part folders. Letter case and the form of accents count only to tell files apart.
    """
    if "\0" in str(name):
        raise InputError(f"the path {str(name)!r} holds a null character: remove it")
    if _exists(path := folder / name):
        return path
    path = Path(str(name).replace("\\", "/"))
    with suppress(RuntimeError):  # "~" before a name that is no user's
        path = path.expanduser()
    found = folder
    for part in path.parts:
        alike = []
        with suppress(OSError):
            if not _exists(found / part):
                alike = [each.name for each in found.iterdir() if folded(each.name) == folded(part)]
        found /= alike[0] if len(alike) == 1 else part
    return found


def folded(name: str) -> str:
    """The same for names that differ in letter case, spacing or the form of their accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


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
    if mistyped := mistyped_choice(problem, key):
        return InputError(f"{source}: {mistyped}")
    return InputError(
        f"{source}: {key}: {advice(problem)}" if key else f"{source}: {advice(problem)}"
    )


def mistyped_choice(problem: ErrorDetails, key: str) -> InputError | None:
    """The error with the nearest match, if the problem is a word that is none of the choices."""
    context = problem.get("ctx", {})
    given = context.get("tag", problem["input"])
    choices = re.findall("'([^']*)'", str(context.get("expected", context.get("expected_tags"))))
    if problem["type"] == "union_tag_invalid":
        key += "." + context["discriminator"].strip("'")
    is_choice = problem["type"] in ("literal_error", "union_tag_invalid")
    return unknown_name(key, given, choices) if is_choice and isinstance(given, str) else None


def advice(problem: ErrorDetails) -> str:
    """Pydantic's complaint as a clause, or the cause where that is a decimal comma."""
    given = problem["input"]
    if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given):
        return "write decimals with a point, and lists in [brackets]"
    if problem["type"] == "too_long" and isinstance(given, list):
        return f"give {problem['ctx']['max_length']} values, and write decimals with a point"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return message[0].lower() + message[1:]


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


def _as_typed_path(folder: Path, quoted: re.Match[str]) -> str:
    """TOML would read a tab in "data\\train.edf". Where there is such a file, it is meant."""
    is_path = "\0" not in quoted[1] and _exists(find_path(folder, quoted[1]))
    return quoted[0].replace("\\", "/") if is_path else quoted[0]


def _exists(path: Path) -> bool:
    with suppress(OSError):  # such as a name that is too long
        return path.exists()
    return False


def _toml_advice(line: str) -> str:
    if "\\" in line:
        return "write paths with / in place of \\"
    if re.search(r"=\s*-?\d+,\d", line):
        return "write decimals with a point, and lists in [brackets]"
    if re.search("[\u2018-\u201e]", line):
        return 'write "straight" quotes in place of curly ones'
    # The quote spells out what cannot be seen, such as a no-break space.
    return f"correct {line.strip(' ')[:_LONGEST_LINE]!r}" if line else "correct it there"
