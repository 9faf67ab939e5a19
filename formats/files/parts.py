"""How a path names one part of a file, such as ``sp1s_aa.mat#test``.

Where a file holds training and test data, its plain path gives the training data.
"""

from pathlib import Path
from typing import Literal

Part = Literal["train", "test"]

_PARTS: tuple[Part, ...] = ("train", "test")


def with_part(file: Path, part: Part) -> Path:
    return file.with_name(f"{file.name}#{part}")


def part_of(path: Path) -> Part | None:
    return next((part for part in _PARTS if path.name.endswith(f"#{part}")), None)


def file_of(path: Path) -> Path:
    """The file on disk."""
    return path.with_name(path.name.rpartition("#")[0]) if part_of(path) else path
