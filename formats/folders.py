"""Find the subjects in a folder: by its manifest, or by the Berlin competition's file names."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from eegtwin.formats import berlin
from eegtwin.formats.blind import LABELLED_FOLDER, unsealed
from eegtwin.formats.contests.catalogue import CONTESTS
from eegtwin.formats.dataset import Dataset, Split, Subject, tested_splits
from eegtwin.formats.graz_labels import find_labels
from eegtwin.formats.manifest import MANIFEST_NAME, TRUTH_FOLDER, read_manifest, verify
from eegtwin.formats.parts import file_of, part_of
from eegtwin.formats.targets import true_y_stem
from eegtwin.forward.errors import InputError

_LABEL_ENDINGS = (".mat", ".txt", ".dat")


def open_generated(folder: Path, only: Path | None = None) -> Dataset:
    """A folder that has a manifest, or the one subject in it whom the file ``only`` belongs to."""
    public = read_manifest(folder)
    manifest, subjects = unsealed(folder, public), []
    # The truth folder may be withheld, and of its large files scoring needs only the labels.
    needed = [name for name in manifest.checksums if not name.startswith(f"{TRUTH_FOLDER}/")]
    needed += [name for name in manifest.checksums if name.startswith(f"{LABELLED_FOLDER}/")]
    if manifest.format in CONTESTS:
        labelled = (name for name in manifest.checksums if name.endswith(_LABEL_ENDINGS))
        needed += [name for name in labelled if (folder / name).exists()]
    for handed_out, entry in zip(public.subjects, manifest.subjects, strict=True):
        train = tuple(folder / name for name in entry.train)
        test = tuple(folder / name for name in entry.test)
        if only is not None and not _is_among(
            only, [*train, *(folder / n for n in handed_out.test)]
        ):
            continue
        targets = _find_targets(entry.name, [folder / TRUTH_FOLDER]) if test else None
        needed += entry.train + entry.test
        labels = [targets, *(find_labels(path) for path in test if path.suffix == ".gdf")]
        needed += [path.relative_to(folder).as_posix() for path in labels if path]
        subjects.append(Subject(entry.name, (Split(train, test, targets),)))
    if not subjects:
        raise InputError(f"{only} is not a recording in {MANIFEST_NAME}: name the folder instead")
    verify(folder, manifest, dict.fromkeys(needed))
    has_tests = any(subject.splits[0].test for subject in subjects)
    task = manifest.task if has_tests else "trials"
    return Dataset(
        only or folder, tuple(subjects), task, manifest.window, {}, manifest.paradigm, manifest.pace
    )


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
    name = berlin.FileName.parse(path.name)
    if name is None:
        return _dataset(path, {path.stem: Split((path,), ())})
    return _dataset(path, {name.subject: _split(name, _signal_files([path.parent]), path.parent)})


def _is_among(file: Path, paths: list[Path]) -> bool:
    """The part "train" takes in the training files beside it."""
    return any(
        file == file_of(path) or (part_of(path) == "train" and file.parent == path.parent)
        for path in paths
    )


def _dataset(path: Path, splits: dict[str, Split]) -> Dataset:
    subjects = tuple(Subject(name, (split,)) for name, split in splits.items())
    has_tests = any(split.test for split in splits.values())
    return Dataset(path, subjects, "continuous" if has_tests else "trials", berlin.WINDOW)


def _subfolders(folder: Path, *beginnings: str) -> list[Path]:
    paths = sorted(folder.iterdir())
    return [path for path in paths if path.is_dir() and path.name.lower().startswith(beginnings)]


def _signal_files(folders: list[Path]) -> dict[berlin.FileName, Path]:
    files: dict[berlin.FileName, Path] = {}
    for path in (path for folder in folders for path in sorted(folder.iterdir())):
        name = berlin.FileName.parse(path.name)
        if name is not None and files.setdefault(name, path) != path:
            raise InputError(f"{files[name]} and {path} are the same recording: remove one")
    return files


def _split(name: berlin.FileName, files: dict[berlin.FileName, Path], root: Path) -> Split:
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
    return Split(train, (evaluation,), _find_targets(name.subject, places))


def _find_targets(subject: str, folders: list[Path]) -> Path | None:
    for folder in filter(Path.is_dir, folders):
        by_name = {path.name.lower(): path for path in folder.iterdir()}
        for suffix in (".mat", ".txt"):
            if path := by_name.get(true_y_stem(subject).lower() + suffix):
                return path
    return None
