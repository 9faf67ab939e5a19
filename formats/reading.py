"""Open any recording or data set, whoever wrote it and wherever it is kept."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegtwin.core.dataset import Dataset, Window, cued_task
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cue_labels
from eegtwin.formats.checks.gaps import listed
from eegtwin.formats.checks.levels import implausible_level
from eegtwin.formats.competitions.berlin import text as berlin_text
from eegtwin.formats.competitions.berlin.folders import list_berlin_file, list_berlin_folder
from eegtwin.formats.competitions.contests import catalogue as contests
from eegtwin.formats.competitions.graz.folders import list_graz_file, list_graz_folder
from eegtwin.formats.files.text import require_file
from eegtwin.formats.generated import list_generated
from eegtwin.formats.listing import Listing
from eegtwin.formats.loading import load
from eegtwin.formats.memory import memory_dataset, usual_paradigm, usual_window
from eegtwin.formats.moabb.choice import choose, is_moabb
from eegtwin.formats.options import ReadOptions
from eegtwin.formats.recorded import FileSource, as_study, listed_dataset
from eegtwin.formats.standard import bids_tables
from eegtwin.formats.standard import catalogue as exchange
from eegtwin.formats.study import class_names, read_study, valid_window


def read_recording(path: Path | str) -> Recording | Trials:
    """A recording that can be scored and fitted: every sample is finite, and its size is EEG's."""
    return FileSource(name=str(path), path=Path(path)).load()


def read_as_saved(path: Path, options: ReadOptions) -> Recording | Trials:
    """All channels and samples of a file, with NaN where it has none."""
    result = load(path, options)
    bad = f"{listed(result.bad)} marked as bad, and left out of a study" * bool(result.bad)
    for remark in filter(
        None, [*result.warnings, bad, implausible_level(result.signal, result.volts)]
    ):
        warnings.warn(f"{path}: {remark}", InputWarning, stacklevel=3)
    return result.signal


def open_dataset(
    data: Any,
    *,
    subjects: int | None = None,
    classes: Mapping[str, str] | Sequence[str] | None = None,
    window: Window | None = None,
    options: ReadOptions | None = None,
    training_only: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
) -> Dataset:
    """The first ``subjects`` of a folder, a study or competition file, MOABB or data in memory.

    ``classes`` and ``options`` are for data in memory, which have no study file to state them.
    ``training_only`` spares a generated folder's test files the check of their checksums.
    """
    if not (isinstance(data, str | Path) or is_moabb(data)):
        window = window and valid_window(window)
        stated = options or ReadOptions()
        return memory_dataset(data, stated, class_names(classes), window).first(subjects)
    if classes is not None or window is not None:
        raise InputError("classes and window are for data in memory: state them in a study file")
    if is_moabb(data):
        from eegtwin.formats.moabb.dataset import moabb_dataset  # MNE is slow to import.

        choice = choose(data)
        choice = replace(choice, unit=options.unit) if options and options.unit else choice
        if subjects is not None and not 1 <= subjects <= len(choice.subjects):
            raise InputError(f"subjects is {subjects}: give 1 to {len(choice.subjects)}")
        return moabb_dataset(replace(choice, subjects=choice.subjects[:subjects]), progress)
    path = Path(data)
    if path.suffix.lower() == ".toml" and not path.is_dir():
        require_file(path)
        return read_study(path).first(subjects)
    if (path / bids_tables.DESCRIPTION).is_file() and not (path / MANIFEST_NAME).exists():
        return _bids_dataset(path).first(subjects)
    return listed_dataset(_list(path, training_only)).first(subjects)


def _bids_dataset(root: Path) -> Dataset:
    """Each subject's recordings are left out in turn. The first one sets the window."""
    by_subject: dict[str, list[FileSource]] = {}
    for path in bids_tables.list_recordings(root):
        said = bids_tables.entities(path)
        own = by_subject.setdefault(said["sub"], [])
        terms = {"subject": said["sub"], "session": said.get("ses", str(len(own) + 1))}
        own.append(FileSource(name=str(path), role="either", path=path, **terms))  # type: ignore[arg-type]
    first = next(iter(by_subject.values()))[0].read().signal
    paradigm = usual_paradigm(first, window := usual_window(first))
    warnings.warn(
        f"{root}: the classes are taken to be {', '.join(sorted(set(cue_labels(first)))) or 'none'}"
        f", and the window {window[0]:g} to {window[1]:g} s: to choose them, write a study file",
        InputWarning,
        stacklevel=3,
    )
    sources = tuple(source for own in by_subject.values() for source in as_study(own, window))
    return Dataset(str(root), sources, cued_task(paradigm), window, paradigm, path=root)


def is_dataset(path: Path) -> bool:
    """Whether the path names many recordings: a folder, a study file or a manifest."""
    return path.is_dir() or path.suffix.lower() in (".toml", ".json")


def _list(path: Path, training_only: bool) -> Listing:
    if path.name == MANIFEST_NAME and path.is_file():
        path = path.parent
    if path.is_dir():
        if (path / MANIFEST_NAME).exists():
            return list_generated(path, None, training_only)
        listing = list_graz_folder(path) or contests.list_contest_folder(path)
        return listing or list_berlin_folder(path)
    require_file(path)
    if contest := contests.contest_of(path):
        if (root := contests.generated_root(path)).joinpath(MANIFEST_NAME).exists():
            return list_generated(root, path, training_only)
        return contests.list_contest_file(contest, path)
    is_text = path.name.lower().endswith(berlin_text.ENDINGS)
    if is_text:
        path = berlin_text.companion(path, "_cnt.txt")
        require_file(path)
    root = exchange.root_of(path)
    if (root / MANIFEST_NAME).exists():
        return list_generated(root, path, training_only)
    if listing := list_graz_file(path):
        return listing
    if is_text or path.suffix.lower() == ".mat":
        return list_berlin_file(path)
    raise InputError(
        f"{path} is not a data set: list it in a study file (.toml) with the classes and window"
    )
