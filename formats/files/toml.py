"""TOML files as people save them, and the paths that they name."""

import re
import tomllib
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from eegtwin.core.errors import InputError
from eegtwin.core.file_names import folded
from eegtwin.formats.files.complaints import require_readable
from eegtwin.formats.files.text import read_text

_QUOTED_BACKSLASH = re.compile(r'"([^"\\\n]+\\[^"\n]*[^"\\\n])"')
_LONGEST_LINE = 60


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
