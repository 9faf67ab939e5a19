"""Where the files of true test labels are."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN
from eegtwin.formats.manifest import TRUTH_FOLDER

ARCHIVES = ("bciciv_", "a34lkt", "egl2ln")
"""How the folders begin that the competitions' archives unpack to."""


def find_beside(file: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case."""
    return next(_named(file.parent, name), None)


def find_labels(file: Path, name: str) -> Path | None:
    """The file of that name in the subject's truth folder, or else beside the recording."""
    home = file.parent.resolve()
    homes = [home, home.parent] if home.name.lower().startswith(ARCHIVES) else [home]
    places = [homes[-1].parent / TRUTH_FOLDER / homes[-1].name]
    places += [each / inner for each in homes for inner in (TRUTH_FOLDER, "true_labels", "")]
    return next((path for place in places for path in _named(place, name)), None)


def labels_of_test(
    file: Path, name: str, count: int, read: Callable[[Path], np.ndarray]
) -> np.ndarray:
    """(count,) class names from the label file ``name``, or `UNKNOWN` if that is not there."""
    path = find_labels(file, name)
    if path is None:
        return np.full(count, UNKNOWN)
    return counted(read(path), count, path)


def counted(labels: np.ndarray, count: int, path: Path) -> np.ndarray:
    if len(labels) != count:
        raise InputError(
            f"{path} has {len(labels)} labels for {count} trials: use the file that belongs to them"
        )
    return labels


def _named(folder: Path, name: str) -> Iterator[Path]:
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return (path for path in paths if path.name.lower() == name.lower())
