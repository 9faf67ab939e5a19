"""Which recordings belong to whom, and what is to be decoded from them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.file_names import folded

Task = Literal["trials", "continuous", "course", "evidence", "speller", "traces"]
"""What is asked of a pipeline.

- trials: a class for each cue, from the seconds after it that the window spans.
- continuous: a number from -1 to 1 for each test sample.
- course: a class for each test sample, which is scored at each moment of the trial.
- evidence: a signed number for each sample of each trial, over the whole window.
- speller: a character for each cue, from the window after each of its flashes.
- traces: the "misc" channels at each test sample, from the window around it.
"""

Paradigm = Literal[
    "motor-imagery",
    "evoked",
    "graz-2003",
    "wadsworth-cursor",
    "slow-potentials",
    "self-paced",
    "p300-speller",
    "auditory",
    "meg-wrist",
    "ecog-fingers",
]
"""The kind of experiment, which decides the pipelines that run unless others are named."""


@dataclass(frozen=True)
class Split:
    """Recordings to learn from, and recordings to be scored on. ``test`` may be empty.

    ``targets`` is the file of true labels where the test recording does not hold them itself.
    """

    train: tuple[Path, ...]
    test: tuple[Path, ...]
    targets: Path | None = None


@dataclass(frozen=True)
class Subject:
    """One person's files. Their score is the mean over ``splits``."""

    name: str
    splits: tuple[Split, ...]
    eyes_open: Path | None = None
    eyes_closed: Path | None = None


@dataclass(frozen=True)
class Dataset:
    """Files on disk, none of them loaded yet.

    ``classes`` maps event names to class names; where it is empty, the files' own classes count.
    ``pace`` is the seconds from one decision to the next, where a transfer rate is to be reported.
    """

    path: Path
    subjects: tuple[Subject, ...]
    task: Task
    window: tuple[float, float]
    classes: Mapping[str, str] = field(default_factory=dict)
    paradigm: Paradigm = "motor-imagery"
    pace: float | None = None

    def __post_init__(self) -> None:
        """Files are named after subjects, and a data set must work on every system."""
        first_by_fold: dict[str, str] = {}
        for name in (subject.name for subject in self.subjects):
            if (first := first_by_fold.setdefault(folded(name), name)) != name:
                raise InputError(
                    f"{self.path}: the subjects '{first}' and '{name}' differ only in letter case "
                    "or spacing, so their files could be taken for one: rename one"
                )


def tested_splits(splits: Mapping[str, Split], place: Path) -> dict[str, Split]:
    """The subjects who have a test recording. Warns where only some of them do."""
    tested = {name: split for name, split in splits.items() if split.test}
    if tested and len(tested) < len(splits):
        untested = ", ".join(name for name in splits if name not in tested)
        warnings.warn(
            f"{place}: left out for want of an evaluation file: subject {untested}",
            InputWarning,
            stacklevel=3,
        )
    return tested
