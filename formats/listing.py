"""Whose files a folder holds, as found by their names or by a manifest."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from eegtwin.core.dataset import ParadigmName, TaskName, Window
from eegtwin.core.errors import InputWarning


class SubjectFiles(NamedTuple):
    """``targets`` is the file of true labels where the test recording does not hold them itself."""

    train: tuple[Path, ...]
    test: tuple[Path, ...]
    targets: Path | None = None


class Listing(NamedTuple):
    """Each subject's files, and the task that they pose. The rest is as `Dataset` has it."""

    path: Path
    subjects: Mapping[str, SubjectFiles]
    task: TaskName
    window: Window
    paradigm: ParadigmName = "motor-imagery"
    pace: float | None = None
    origin: str = ""


def with_tests(subjects: Mapping[str, SubjectFiles], place: Path) -> dict[str, SubjectFiles]:
    """The subjects who have a test recording. Warns where only some of them do."""
    tested = {name: files for name, files in subjects.items() if files.test}
    if tested and len(tested) < len(subjects):
        untested = ", ".join(name for name in subjects if name not in tested)
        warnings.warn(
            f"{place}: left out for want of an evaluation file: subject {untested}",
            InputWarning,
            stacklevel=3,
        )
    return tested
