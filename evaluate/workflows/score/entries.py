"""Which submission file is whose."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.file_names import escaped, folded
from eegtwin.formats.competitions.berlin.submission import submission_name, submission_subject
from eegtwin.formats.competitions.contests.catalogue import contest_of
from eegtwin.formats.competitions.contests.contest import Contest
from eegtwin.formats.competitions.contests.cursor import Cursor
from eegtwin.formats.recorded import FileSource

_NATIVE_ENDINGS = (".txt", ".mat", ".dat", "_eval")
_SPREADSHEET_ENDINGS = (".csv", ".tsv")


def entry_name(subject: str, dataset: Dataset) -> str:
    """The name that ``run`` gives a subject's submission."""
    return _entry_names(subject)[dataset.traits.has_targets]


def _entry_names(subject: str) -> tuple[str, str]:
    return f"Result_{escaped(subject)}.txt", submission_name(escaped(subject))


def files_of_test(dataset: Dataset, subject: str) -> tuple[Path, ...]:
    return tuple(each.path for each in dataset.of(subject, "test") if isinstance(each, FileSource))


def subject_contest(dataset: Dataset, subject: str | None = None) -> Contest | None:
    """The competition in whose layout the test of the subject, by default the first, is."""
    test = files_of_test(dataset, subject or dataset.subjects[0])
    return contest_of(test[0]) if test else None


def match_entries(dataset: Dataset, submissions: Sequence[Path]) -> dict[str, Path]:
    """Each subject's file, among these files and those in these folders.

    In a competition's own form, a file may answer for several subjects. Where several files answer
    for one, the first stands for all in its folder.
    """
    subjects = dataset.subjects
    files = list(dict.fromkeys(file for path in submissions for file in _files(dataset, path)))
    claimed = {file: _claimants(dataset, file) for file in files}
    if len(files) == len(subjects) == 1 and not claimed[files[0]]:
        named = submission_subject(files[0])
        if named is not None and _owner(files[0], subjects) is None:
            _warn(f"{files[0]} is named for subject {named}, but was scored as {subjects[0]}")
        return {subjects[0]: files[0]}

    advice = f"name each like {entry_name(subjects[0], dataset)}"
    entries: dict[str, Path] = {}
    strays = []
    for file in files:
        owner = _owner(file, subjects) or _folder_owner(dataset, file)
        owners = claimed[file] or ([owner] if owner else [])
        if not owners:
            strays.append(file.name)
        for name in owners:
            first = entries.setdefault(name, file)
            if first != file and not (claimed[file] and _are_kin(dataset, first, file)):
                raise InputError(f"{first} and {file} are both for subject {name}: give one")
    if not entries:
        raise InputError(f"no submission is named for a subject of {dataset.name}: {advice}")
    if strays:
        _warn(f"not scored, as named for no subject of {dataset.name}: {', '.join(strays)}")
    return entries


def holds_entries(dataset: Dataset, path: Path) -> bool:
    """Whether this is a folder of entries, and not one entry's own folder."""
    if not path.is_dir() or not (folders := _subfolders(path)):
        return False
    files, subjects = _entry_files(dataset, path), dataset.subjects
    if any(_owner(f, subjects) or f.parent != path or _claimants(dataset, f) for f in files):
        return False
    return not files or any(_entry_files(dataset, _unwrapped(dataset, each)) for each in folders)


def entry_folders(dataset: Dataset, path: Path) -> dict[str, Path]:
    """Where the files of each entry are, by the name of its sub-folder."""
    if loose := [file.name for file in _visible(path) if not file.is_dir()]:
        _warn(f"not scored, as an entry is a folder in {path}: {', '.join(loose)}")
    return {folder.name: _unwrapped(dataset, folder) for folder in _subfolders(path)}


def _files(dataset: Dataset, path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path} does not exist: check the path")
    files = _entry_files(dataset, path)
    if not files:
        raise InputError(f"{path} holds no .txt file: name the folder of one entry's submissions")
    return files


def _visible(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir())
    return [path for path in paths if not path.name.startswith((".", "__MACOSX"))]


def _entry_files(dataset: Dataset, folder: Path) -> list[Path]:
    """Names such as results.dat tell no subject, so an entry may have a sub-folder for each."""
    places, is_contest = [folder], subject_contest(dataset) is not None
    inner = _subfolders(folder)
    if is_contest and {each.name for each in inner} <= set(dataset.subjects):
        places += inner
    endings = _NATIVE_ENDINGS if is_contest else ".txt"
    paths = [path for place in places for path in _visible(place) if path.is_file()]
    subjects = dataset.subjects
    return [
        path
        for path in paths
        if path.name.lower().endswith(endings)
        or (path.suffix.lower() in _SPREADSHEET_ENDINGS and _owner(path, subjects))
    ]


def _claimants(dataset: Dataset, file: Path) -> list[str]:
    """The subjects whom the file is for by their competition's own rules."""
    return [
        subject
        for subject in dataset.subjects
        if (contest := subject_contest(dataset, subject))
        and contest.answers_for(file, files_of_test(dataset, subject))
    ]


def _folder_owner(dataset: Dataset, file: Path) -> str | None:
    name = file.parent.name
    return name if name in dataset.subjects and subject_contest(dataset, name) else None


def _are_kin(dataset: Dataset, first: Path, second: Path) -> bool:
    """Whether these are two sessions' results, and not two answers to one test."""
    is_by_session = isinstance(subject_contest(dataset), Cursor)
    return is_by_session and first.parent == second.parent and bool(_claimants(dataset, first))


def _subfolders(folder: Path) -> list[Path]:
    return [path for path in _visible(folder) if path.is_dir()]


def _unwrapped(dataset: Dataset, folder: Path) -> Path:
    """An unpacked archive often holds just one more folder."""
    with suppress(OSError):  # Scoring the entry will say what is wrong with it.
        if not _entry_files(dataset, folder) and len(inner := _subfolders(folder)) == 1:
            return inner[0]
    return folder


def _owner(file: Path, subjects: Sequence[str]) -> str | None:
    """The subject whom the file's name gives. Letter case counts only to tell subjects apart."""
    owners = {
        stem: subject
        for subject in subjects
        for stem in (subject, *(Path(name).stem for name in _entry_names(subject)))
    }
    alike = {subject for stem, subject in owners.items() if folded(stem) == folded(file.stem)}
    return owners.get(file.stem) or (alike.pop() if len(alike) == 1 else None)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
