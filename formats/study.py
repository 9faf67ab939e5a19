"""Study files: TOML that says which real recordings belong to whom."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from eegtwin.core.dataset import Dataset, Paradigm, Split, Subject
from eegtwin.core.errors import InputError, InputWarning, unknown_name
from eegtwin.formats.files.complaints import validation_error
from eegtwin.formats.files.parts import file_of, part_of
from eegtwin.formats.files.toml import find_path, read_toml
from eegtwin.formats.manifest import Pace, Window
from eegtwin.formats.options import Listed, Stated

_SHORTEST_IMAGERY = 1.0

_Name = Annotated[str, Field(min_length=1)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, Mapping) else ():
            if key not in cls.model_fields:
                raise unknown_name("key", key, cls.model_fields)
        return table


class _Options(_Table):
    """They may stand at the top, under a subject or with a file. The innermost counts."""

    unit: _Name | None = None
    sfreq: float | None = None
    channels: tuple[str, ...] | str | None = None
    signal: _Name | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        Stated.of(self.unit, self.sfreq, self.channels, self.signal)
        return self


class _FileTable(_Options):
    file: _Name


_File = Annotated[
    _FileTable, BeforeValidator(lambda value: value if isinstance(value, dict) else {"file": value})
]
_Files = Annotated[
    tuple[_File, ...], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class _SubjectTable(_Options):
    name: _Name
    train: _Files = ()
    test: _Files = ()
    recordings: _Files = ()
    eyes_open: _File | None = None
    eyes_closed: _File | None = None

    @model_validator(mode="after")
    def _one_way_to_split(self) -> Self:
        if self.recordings and (self.train or self.test):
            raise ValueError("give either 'recordings', or 'train' and 'test', but not both")
        if not self.recordings and not self.train:
            raise ValueError("no recordings to learn from: add 'train' or 'recordings'")
        return self


class _Study(_Options):
    classes: dict[str, _Name] = {}
    window: Window
    paradigm: Paradigm | None = None
    pace: Pace | None = None
    subject: list[_SubjectTable] = Field(min_length=1)

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [subject.name for subject in self.subject]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two subjects are named '{name}': rename one")
        return self


def read_study(path: Path) -> Dataset:
    try:
        study = _Study.model_validate(read_toml(path))
    except ValidationError as error:
        raise validation_error(error, path) from None
    subjects = tuple(_subject(table, study, path) for table in study.subject)
    _warn_of_repeated_subjects(subjects, path)
    is_brief = study.window[1] - study.window[0] < _SHORTEST_IMAGERY
    paradigm = study.paradigm or ("evoked" if is_brief else "motor-imagery")
    return Dataset(path, subjects, "trials", study.window, study.classes, paradigm, study.pace)


def _subject(table: _SubjectTable, top: _Study, study: Path) -> Subject:
    def listed(*files: _FileTable | None) -> tuple[Listed, ...]:
        return tuple(_listed(file, table, top, study) for file in files if file)

    train, test, recordings = listed(*table.train), listed(*table.test), listed(*table.recordings)
    eyes_open, eyes_closed = listed(table.eyes_open), listed(table.eyes_closed)
    peers = listed(*table.train, *table.recordings)
    for path in (*train, *test, *recordings):
        path.window, path.cues = top.window, tuple(top.classes)
        path.peers = peers
    for path in (*eyes_open, *eyes_closed):
        path.peers = listed(table.eyes_open, table.eyes_closed)
    paths = (*train, *test, *recordings)
    for index, path in enumerate(paths):
        if any(_is_same(path, other) for other in paths[:index]):
            raise InputError(
                f"{study}: subject '{table.name}' lists {path.name} twice, "
                "which would count or leak its trials: list it once"
            )
    splits: tuple[Split, ...] = (Split(train or recordings, test),)
    if len(recordings) > 1:
        splits = tuple(
            Split(tuple(path for path in recordings if path != left_out), (left_out,))
            for left_out in recordings
        )
    return Subject(table.name, splits, next(iter(eyes_open), None), next(iter(eyes_closed), None))


def _warn_of_repeated_subjects(subjects: Sequence[Subject], study: Path) -> None:
    first_with: dict[Hashable, str] = {}
    for subject in subjects:
        train = _sources({path for split in subject.splits for path in split.train})
        test = _sources({path for split in subject.splits for path in split.test})
        if (first := first_with.setdefault((train, test), subject.name)) != subject.name:
            warnings.warn(
                f"{study}: subjects '{first}' and '{subject.name}' have the same recordings, so "
                "one person counts twice in means and intervals: give each their own",
                InputWarning,
                stacklevel=2,
            )


def _sources(paths: set[Path]) -> frozenset[Hashable]:
    """With the options, since one file can hold several people's signals."""
    return frozenset((path.resolve(), getattr(path, "stated", None)) for path in paths)


def _listed(file: _FileTable, subject: _SubjectTable, top: _Study, study: Path) -> Listed:
    options: dict[str, Any] = dict.fromkeys(_Options.model_fields)
    for table in (top, subject, file):
        options |= table.model_dump(include=set(options), exclude_none=True)
    path = Listed(_find(file.file, study))
    path.stated = Stated.of(**options)
    return path


def _is_same(path: Path, other: Path) -> bool:
    is_same_role = (part_of(path) == "test") == (part_of(other) == "test")
    return is_same_role and file_of(path).samefile(file_of(other))


def _find(name: str, study: Path) -> Path:
    path = find_path(study.parent, name)
    if not file_of(path).is_file():
        raise InputError(f"{study}: there is no file {name!r}: give paths from the study's folder")
    return path
