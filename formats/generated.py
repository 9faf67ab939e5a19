"""Folders that `generate` wrote, which are known by their manifest."""

import json
from contextlib import suppress
from itertools import product
from pathlib import Path

from eegtwin.core.dataset import Dataset, Split, Subject
from eegtwin.core.errors import InputError
from eegtwin.core.hashing import file_digest
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.formats.blind import LABELLED_FOLDER, unsealed
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.competitions.graz.true_labels import find_labels
from eegtwin.formats.competitions.targets import find_true_y
from eegtwin.formats.files.parts import file_of, part_of
from eegtwin.formats.manifest import KEY_NAME, TRUTH_FOLDER, read_manifest, verify

_LABEL_ENDINGS = (".mat", ".txt", ".dat")
_DEEPEST_IN_A_DATA_SET = 5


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
        targets = find_true_y(entry.name, [folder / TRUTH_FOLDER]) if test else None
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


def is_generated(path: Path) -> bool:
    """Whether a manifest lists the file, whose unit is then beyond doubt."""
    return _listed_checksum(file_of(path)) is not None


def is_changed(file: Path) -> bool:
    """Whether a manifest lists the file with another checksum than it has."""
    listed = _listed_checksum(file)
    return listed is not None and file.is_file() and listed != file_digest(file)


def _listed_checksum(file: Path) -> str | None:
    file = file.absolute()
    for folder, name in product(file.parents[:_DEEPEST_IN_A_DATA_SET], (MANIFEST_NAME, KEY_NAME)):
        # Other programs have a manifest.json too.
        with suppress(OSError, ValueError, LookupError, TypeError):
            checksums = json.loads((folder / name).read_bytes())["checksums"]
            return checksums[file.relative_to(folder).as_posix()]
    return None


def _is_among(file: Path, paths: list[Path]) -> bool:
    """The part "train" takes in the training files beside it."""
    return any(
        file == file_of(path) or (part_of(path) == "train" and file.parent == path.parent)
        for path in paths
    )
