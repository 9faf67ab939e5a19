"""Find the subjects of the Berlin layout by their file names."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from eegtwin.core.dataset import TaskName
from eegtwin.core.errors import InputError
from eegtwin.formats.competitions.berlin import common
from eegtwin.formats.competitions.targets import find_true_y
from eegtwin.formats.listing import Listing, SubjectFiles, with_tests
from eegtwin.formats.manifest import TRUTH_FOLDER

_ARTIFICIAL = ("c", "d", "e")


def list_berlin_folder(folder: Path) -> Listing:
    """Every subject in the folder, or in the competition's archives unpacked within it."""
    files = _signal_files([folder, *_subfolders(folder, "bciciv")])
    if not files:
        raise InputError(
            f"{folder} holds no data set: name a folder that generate wrote, "
            "one with files like BCICIV_calib_ds1a.mat, A01T.gdf or sp1s_aa.mat, or a study file"
        )
    versions: dict[str, list[SubjectFiles]] = defaultdict(list)
    for name in sorted(files, key=lambda name: (name.subject, name.sfreq, name.is_text)):
        versions[name.subject].append(_split(name, files, folder))
    # The first of the most complete versions, which is the quickest of them to read.
    splits = {
        subject: max(choices, key=lambda split: len(split.train + split.test))
        for subject, choices in versions.items()
    }
    return _listing(folder, with_tests(splits, folder) or splits)


def list_berlin_file(path: Path) -> Listing:
    """The subject of this signal file, with their other file if that lies beside it."""
    name = common.FileName.parse(path.name)
    if name is None:
        return _listing(path, {path.stem: SubjectFiles((path,), ())})
    return _listing(path, {name.subject: _split(name, _signal_files([path.parent]), path.parent)})


def _listing(path: Path, splits: dict[str, SubjectFiles]) -> Listing:
    task: TaskName = "continuous" if any(split.test for split in splits.values()) else "trials"
    files = {name: (*split.train, *split.test)[0] for name, split in splits.items()}
    named = [name for name, file in files.items() if common.FileName.parse(file.name)]
    artificial = ", ".join(name for name in named if name in _ARTIFICIAL)
    origin = f"In the Berlin competition's files, these subjects are artificial: {artificial}."
    return Listing(path, splits, task, common.WINDOW, origin=origin if artificial else "")


def _subfolders(folder: Path, *beginnings: str) -> list[Path]:
    paths = sorted(folder.iterdir())
    return [path for path in paths if path.is_dir() and path.name.lower().startswith(beginnings)]


def _signal_files(folders: list[Path]) -> dict[common.FileName, Path]:
    files: dict[common.FileName, Path] = {}
    for path in (path for folder in folders for path in sorted(folder.iterdir())):
        name = common.FileName.parse(path.name)
        if name is not None and files.setdefault(name, path) != path:
            raise InputError(f"{files[name]} and {path} are the same recording: remove one")
    return files


def _split(name: common.FileName, files: dict[common.FileName, Path], root: Path) -> SubjectFiles:
    calibration, evaluation = (files.get(replace(name, is_test=flag)) for flag in (False, True))
    train = (calibration,) if calibration else ()
    if evaluation is None:
        return SubjectFiles(train, ())
    places = [
        place
        for folder in (evaluation.parent, root)
        for place in (folder, *_subfolders(folder, TRUTH_FOLDER, "true_labels"))
    ]
    if evaluation.resolve().parent.name.lower().startswith("bciciv"):
        places += _subfolders(evaluation.resolve().parent.parent, "true_labels")
    return SubjectFiles(train, (evaluation,), find_true_y(name.subject, places))
