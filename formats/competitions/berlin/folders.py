"""Find the subjects of the Berlin layout by their file names."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from eegtwin.core.dataset import Dataset, Split, Subject, tested_splits
from eegtwin.core.errors import InputError
from eegtwin.formats.competitions.berlin import common
from eegtwin.formats.competitions.targets import find_true_y
from eegtwin.formats.manifest import TRUTH_FOLDER


def open_berlin_folder(folder: Path) -> Dataset:
    """Every subject in the folder, or in the competition's archives unpacked within it."""
    files = _signal_files([folder, *_subfolders(folder, "bciciv")])
    if not files:
        raise InputError(
            f"{folder} holds no data set: name a folder that generate wrote, "
            "one with files like BCICIV_calib_ds1a.mat, A01T.gdf or sp1s_aa.mat, or a study file"
        )
    versions: dict[str, list[Split]] = defaultdict(list)
    for name in sorted(files, key=lambda name: (name.subject, name.sfreq, name.is_text)):
        versions[name.subject].append(_split(name, files, folder))
    # The first of the most complete versions, which is the quickest of them to read.
    splits = {
        subject: max(choices, key=lambda split: len(split.train + split.test))
        for subject, choices in versions.items()
    }
    return _dataset(folder, tested_splits(splits, folder) or splits)


def open_berlin_file(path: Path) -> Dataset:
    """The subject of this signal file, with their other file if that lies beside it."""
    name = common.FileName.parse(path.name)
    if name is None:
        return _dataset(path, {path.stem: Split((path,), ())})
    return _dataset(path, {name.subject: _split(name, _signal_files([path.parent]), path.parent)})


def _dataset(path: Path, splits: dict[str, Split]) -> Dataset:
    subjects = tuple(Subject(name, (split,)) for name, split in splits.items())
    has_tests = any(split.test for split in splits.values())
    return Dataset(path, subjects, "continuous" if has_tests else "trials", common.WINDOW)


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


def _split(name: common.FileName, files: dict[common.FileName, Path], root: Path) -> Split:
    calibration, evaluation = (files.get(replace(name, is_test=flag)) for flag in (False, True))
    train = (calibration,) if calibration else ()
    if evaluation is None:
        return Split(train, ())
    places = [
        place
        for folder in (evaluation.parent, root)
        for place in (folder, *_subfolders(folder, TRUTH_FOLDER, "true_labels"))
    ]
    if evaluation.resolve().parent.name.lower().startswith("bciciv"):
        places += _subfolders(evaluation.resolve().parent.parent, "true_labels")
    return Split(train, (evaluation,), find_true_y(name.subject, places))
