"""What every layout here provides. A subject is written at once, as a file may hold both roles."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtwin.core.dataset import ParadigmName, TaskName
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Header, Recording, Stream, Trials
from eegtwin.core.trials import cut_trials, join_trials
from eegtwin.formats.files.parts import with_part
from eegtwin.formats.listing import SubjectFiles

Span = tuple[float, float]


class SubjectStreams(NamedTuple):
    """A subject to be written. ``number`` counts from 1."""

    name: str
    number: int
    train: Sequence[Stream]
    test: Sequence[Stream]


class Contest(ABC):
    """Test labels go into the truth folder, and are read from there if it is present."""

    title: str
    """The data set, which may have several layouts."""
    form: str = "MATLAB files"
    submission: str
    """What the competition had people hand in."""
    paradigm: ParadigmName
    task: TaskName = "trials"
    classes: tuple[str, ...]
    """In the order of their codes."""
    spans: tuple[tuple[float, Span | None], ...]
    """For each rate, the seconds around a cue that are stored, or None for whole recordings."""
    unit: float
    """The size of the signal's numbers, in volts or teslas."""
    file_name: re.Pattern[str]
    """Matches the signal files. A group "subject" tells whose they are."""
    subject: str = ""
    """The only subject's name, where file names have none."""
    window: Span
    pace: float | None = None
    one_per_role: bool = False

    @property
    def description(self) -> str:
        return f"{self.title}, as {self.form}"

    def check(self, header: Header, epochs: Span | None) -> None:
        """Raise an InputError for what the files could not hold, or would be misread from them."""
        if header.sfreq not in dict(self.spans):
            rates = " or ".join(f"{rate:g}" for rate, _ in self.spans)
            raise self.refusal(f"is at {rates} Hz, not {header.sfreq:g}")
        if set(header.classes) != set(self.classes):
            raise self.refusal(f"has the classes {', '.join(self.classes)}")
        span = self.span(header)
        if _in_samples(epochs, header.sfreq) != _in_samples(span, header.sfreq):
            raise self.refusal(f"holds epochs = {list(span)}" if span else "holds no epochs")
        self.check_contents(header)

    def span(self, header: Header) -> Span | None:
        return dict(self.spans)[header.sfreq]

    def refusal(self, fact: str) -> InputError:
        return InputError(f"the layout of {self.title} {fact}: keep to that, or use --format fif")

    def require_channels(self, header: Header, names: Sequence[str]) -> None:
        if sorted(header.channels.names) != sorted(names):
            raise self.refusal(f"stores no channel names, and stands for {' '.join(names)}")

    def require_kind(self, header: Header, kind: str) -> None:
        if set(header.channels.kinds) != {kind}:
            raise self.refusal(f'holds channels of kind "{kind}" only')

    def trials(self, streams: Sequence[Stream]) -> Trials:
        """The epochs of these recordings, one after the other."""
        span = self.span(streams[0])
        assert span is not None
        return join_trials([cut_trials(stream.load(), span) for stream in streams])

    def recognises(self, file: Path) -> bool:
        return bool(self.file_name.fullmatch(file.name))

    def subject_of(self, file: Path) -> str | None:
        match = self.file_name.fullmatch(file.name)
        return match.groupdict().get("subject") if match else None

    def split(self, files: Sequence[Path]) -> SubjectFiles:
        """A subject's files, which are sorted. Of several versions of one, the first counts."""
        return SubjectFiles((files[0],), (with_part(files[0], "test"),))

    def terms(self, file: Path) -> tuple[Span, float | None]:
        """The window and the pace of the data set that this file belongs to."""
        return self.window, self.pace

    def read_training(self, file: Path) -> Recording | Trials:
        """The part "train", which may take in other files."""
        return self.read(file, test_part=False)

    def answers_for(self, submission: Path, test: Sequence[Path]) -> bool:
        """Whether the submission's name or contents say that it is for these test recordings."""
        return False

    @abstractmethod
    def check_contents(self, header: Header) -> None:
        """As `check`, for channels and events."""

    @abstractmethod
    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles: ...

    @abstractmethod
    def read(self, file: Path, *, test_part: bool) -> Recording | Trials: ...

    @abstractmethod
    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        """A submission in the competition's form, with class names in place of codes."""


def _in_samples(span: Span | None, sfreq: float) -> list[int]:
    return [round(edge * sfreq) for edge in span or ()]
