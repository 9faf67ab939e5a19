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
    TypeAdapter,
    ValidationError,
    model_validator,
)

from eegtwin.core.dataset import Dataset, ParadigmName, Role, cued_task
from eegtwin.core.errors import InputError, InputWarning, unknown_name
from eegtwin.formats.files.complaints import validation_error
from eegtwin.formats.files.parts import file_of, part_of
from eegtwin.formats.files.toml import find_path, read_toml
from eegtwin.formats.manifest import Pace, Window
from eegtwin.formats.options import ReadOptions
from eegtwin.formats.recorded import FileSource, as_study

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
        ReadOptions.of(self.unit, self.sfreq, self.channels, self.signal)
        return self


class _FileTable(_Options):
    file: _Name
    session: _Name | None = None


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
    paradigm: ParadigmName | None = None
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
    by_subject = [_sources(table, study, path) for table in study.subject]
    _warn_of_repeated_subjects(by_subject, path)
    paradigm = study.paradigm or paradigm_for(study.window)
    return Dataset(
        str(path),
        tuple(source for own in by_subject for source in as_study(own, study.window)),
        cued_task(paradigm),
        study.window,
        paradigm,
        study.pace,
        tuple(dict.fromkeys(study.classes.values())),
        path,
    )


def paradigm_for(window: tuple[float, float]) -> ParadigmName:
    """What a study is taken to be where it does not say."""
    return "evoked" if window[1] - window[0] < _SHORTEST_IMAGERY else "motor-imagery"


def valid_window(window: Any) -> tuple[float, float]:
    """A window that was given in Python, checked as a study file's is."""
    try:
        return TypeAdapter(Window).validate_python(window)
    except ValidationError:
        raise InputError(
            f"window is {window!r}: give (start, end) in seconds after a cue"
        ) from None


def class_names(classes: Mapping[Any, Any] | Sequence[Any] | None) -> dict[str, str]:
    """A study's ``classes``, from such a mapping or from a list of the events that count."""
    if isinstance(classes, str):
        raise InputError(f"classes is '{classes}': give a list of events, or a class for each")
    pairs = classes.items() if isinstance(classes, Mapping) else ((e, e) for e in classes or ())
    return {str(event): str(name) for event, name in pairs}


def _sources(table: _SubjectTable, top: _Study, study: Path) -> list[FileSource]:
    """A file that names no session is one of its own, which is called by the file's number."""
    by_role: dict[Role, Sequence[_FileTable | None]] = {
        "train": table.train,
        "test": table.test,
        "either": table.recordings,
        "eyes_open": [table.eyes_open],
        "eyes_closed": [table.eyes_closed],
    }
    files = [(role, file) for role, own in by_role.items() for file in own if file]
    named = {file.session for _, file in files}
    sources: list[FileSource] = []
    for number, (role, file) in enumerate(files, 1):
        path, is_rest = _find(file.file, study), role.startswith("eyes")
        if not is_rest and any(_is_same(path, other.path) for other in sources):
            raise InputError(
                f"{study}: subject '{table.name}' lists {path.name} twice, "
                "which would count or leak its trials: list it once"
            )
        options: dict[str, Any] = dict.fromkeys(_Options.model_fields)
        for each in (top, table, file):
            options |= each.model_dump(include=set(options), exclude_none=True)
        sources.append(
            FileSource(
                name=str(path),
                subject=table.name,
                session=file.session or f"{'file ' * (str(number) in named)}{number}",
                role=role,
                classes={} if is_rest else top.classes,
                path=path,
                options=ReadOptions.of(**options),
            )
        )
    return sources


def _warn_of_repeated_subjects(subjects: Sequence[Sequence[FileSource]], study: Path) -> None:
    """The options count too, since one file can hold several people's signals."""
    first_with: dict[Hashable, str] = {}
    for sources in subjects:
        tasks = (each for each in sources if not each.role.startswith("eyes"))
        files = frozenset((each.path.resolve(), each.options, each.role) for each in tasks)
        name = sources[0].subject
        if (first := first_with.setdefault(files, name)) != name:
            warnings.warn(
                f"{study}: subjects '{first}' and '{name}' have the same recordings, so "
                "one person counts twice in means and intervals: give each their own",
                InputWarning,
                stacklevel=2,
            )


def _is_same(path: Path, other: Path) -> bool:
    is_same_role = (part_of(path) == "test") == (part_of(other) == "test")
    return is_same_role and file_of(path).samefile(file_of(other))


def _find(name: str, study: Path) -> Path:
    path = find_path(study.parent, name)
    if not file_of(path).is_file():
        raise InputError(f"{study}: there is no file {name!r}: give paths from the study's folder")
    return path
