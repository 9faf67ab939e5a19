"""A data set: which recordings belong to whom, and what is to be decoded from them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, Self
from uuid import UUID, uuid4

from eegtwin.core.errors import InputError
from eegtwin.core.file_names import folded
from eegtwin.core.recording import Recording, Targets, Trials

TaskName = Literal["trials", "detection", "continuous", "course", "evidence", "speller", "traces"]
"""What is asked of a pipeline.

- trials: a class for each cue, from the seconds after it that the window spans.
- detection: the same for classes that may be rare, so that ROC-AUC is the score.
- continuous: a number from -1 to 1 for each test sample.
- course: a class for each test sample, which is scored at each moment of the trial.
- evidence: a signed number for each sample of each trial, over the whole window.
- speller: a character for each cue, from the window after each of its flashes.
- traces: the "misc" channels at each test sample, from the window around it.
"""

ParadigmName = Literal[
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
    "ssvep",
    "erp",
]
"""The kind of experiment, which decides the pipelines that run unless others are named."""

Role = Literal["train", "test", "either", "eyes_open", "eyes_closed"]
"""What a recording is for. One that is for "either" is left out in turn and tested on."""

SEVERAL = "(several)"
"""The subject of a source that holds the trials of several, which have their own groups."""

Window = tuple[float, float]
"""Seconds after a cue: from the first, up to but without the second."""


@dataclass(frozen=True)
class TaskTraits:
    """What a task's data are like. Code asks these, and never compares a task's name."""

    answers: Literal["trials", "characters", "samples"]
    """What a pipeline gives one answer for."""
    has_classes: bool = True
    """Training data are cued trials of a few classes, to which a twin can be fitted."""
    is_cued: bool = True
    """The times of the test's cues are no secret."""
    is_time_course: bool = False
    """The score is that of the best moment in the trial."""
    spans_trial: bool = False
    """The window is the whole trial, with the time before the cue."""

    @property
    def has_trials(self) -> bool:
        """Whether training and test data alike can be scored as a class for each trial."""
        return self.has_classes and self.is_cued

    @property
    def has_targets(self) -> bool:
        """Whether the test's labels are `Targets`: a class or rest at each sample."""
        return self.has_classes and not self.is_cued

    @property
    def is_classification(self) -> bool:
        """Whether the task is just that: a class for each trial."""
        return self.has_trials and not self.is_time_course

    def task_window(self, window: Window) -> Window:
        """The part of the window in which the person does the task."""
        start, stop = window
        return (max(start, 0.0), stop) if self.spans_trial and stop > 0 else window


TASK_TRAITS: Mapping[TaskName, TaskTraits] = {
    "trials": TaskTraits("trials"),
    "detection": TaskTraits("trials"),
    "continuous": TaskTraits("samples", is_cued=False),
    "course": TaskTraits("samples", is_time_course=True),
    "evidence": TaskTraits("trials", is_time_course=True, spans_trial=True),
    "speller": TaskTraits("characters", has_classes=False),
    "traces": TaskTraits("samples", has_classes=False, is_cued=False),
}


def cued_task(paradigm: ParadigmName) -> TaskName:
    """The task of giving each cued trial its class, in an experiment of this kind."""
    return "detection" if paradigm == "erp" else "trials"


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(ABC):
    """One recording of a data set, which is read or simulated only when it is needed.

    ``name`` is for messages: a file's path, say. Pipelines are told ``subject`` and ``session``.
    """

    name: str
    subject: str = ""
    session: str = "1"
    role: Role = "train"

    token: UUID = field(default_factory=uuid4, init=False, repr=False)
    """Tells this source from all others, also after it was sent to a worker."""

    @property
    def may_repeat_trials(self) -> bool:
        """Equal trials are a mistake in a study, but natural in a simulation without noise."""
        return True

    @abstractmethod
    def load(self) -> Recording | Trials:
        """The signal: finite, in volts, and with the data set's names for the classes."""

    def targets(self) -> Targets | None:
        """The continuous task's labels, where they are kept apart from the recording."""
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class Loaded(Source):
    """A signal in memory that is ready for use."""

    signal: Recording | Trials
    labels: Targets | None = None

    @classmethod
    def of(cls, source: Source, signal: Recording | Trials) -> Self:
        """``signal`` in the place of ``source``."""
        return cls(
            name=source.name,
            subject=source.subject,
            session=source.session,
            role=source.role,
            signal=signal,
            labels=source.targets(),
        )

    def load(self) -> Recording | Trials:
        return self.signal

    def targets(self) -> Targets | None:
        return self.labels


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Recordings by subject, session and role, with the task that they pose. None is loaded yet.

    ``name`` is for messages, and ``path`` the folder or file, if there is one. ``classes`` are
    those that the user has asked for, if any. ``pace`` is the seconds from one decision to the
    next, where a transfer rate is to be reported. ``origin`` says how synthetic data were made.
    """

    name: str
    sources: tuple[Source, ...]
    task: TaskName
    window: Window
    paradigm: ParadigmName = "motor-imagery"
    pace: float | None = None
    classes: tuple[str, ...] = ()
    path: Path | None = None
    origin: str = ""

    def __post_init__(self) -> None:
        """Files are named after subjects, and a data set must work on every system."""
        first_by_fold: dict[str, str] = {}
        for name in self.subjects:
            if (first := first_by_fold.setdefault(folded(name), name)) != name:
                raise InputError(
                    f"{self.name}: the subjects '{first}' and '{name}' differ only in letter case "
                    "or spacing, so their files could be taken for one: rename one"
                )

    @cached_property
    def _by_subject(self) -> dict[str, list[Source]]:
        found: dict[str, list[Source]] = {}
        for source in self.sources:
            found.setdefault(source.subject, []).append(source)
        return found

    @property
    def subjects(self) -> tuple[str, ...]:
        return tuple(self._by_subject)

    @property
    def traits(self) -> TaskTraits:
        return TASK_TRAITS[self.task]

    @property
    def title(self) -> str:
        return self.path.resolve().name if self.path else self.name

    def of(self, subject: str, *roles: Role) -> tuple[Source, ...]:
        """The subject's recordings with any of these roles. By default, all but those at rest."""
        wanted = roles or ("train", "test", "either")
        return tuple(source for source in self._by_subject[subject] if source.role in wanted)

    def only(self, subjects: Iterable[str]) -> Self:
        kept = set(subjects)
        return replace(self, sources=tuple(s for s in self.sources if s.subject in kept))

    def first(self, count: int | None) -> Self:
        """So many of the subjects, or all for None."""
        if count is not None and count > len(self.subjects):
            raise InputError(f"subjects is {count}: {self.name} has only {len(self.subjects)}")
        return self.only(self.subjects[:count])

    def as_trials(self) -> Self:
        """With a class for each trial in place of a time course. Rejected trials then count."""
        if not self.traits.is_time_course:
            return self
        return replace(self, task="trials", window=self.traits.task_window(self.window))

    def __repr__(self) -> str:
        counts = f"{len(self.subjects)} subjects, {len(self.sources)} recordings"
        return f"<Dataset {self.title} | {counts}, task {self.task}>"
