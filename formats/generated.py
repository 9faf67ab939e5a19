"""Folders that `generate` wrote, which are known by their manifest."""

import json
from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from pathlib import Path

from eegtwin.core.dataset import cued_task
from eegtwin.core.errors import InputError
from eegtwin.core.hashing import file_digest
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.formats.blind import LABELLED_FOLDER, unsealed
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.competitions.graz.true_labels import find_labels
from eegtwin.formats.competitions.targets import find_true_y
from eegtwin.formats.files.parts import file_of, part_of
from eegtwin.formats.listing import Listing, SubjectFiles
from eegtwin.formats.manifest import KEY_NAME, TRUTH_FOLDER, Manifest, read_manifest, verify

_LABEL_ENDINGS = (".mat", ".txt", ".dat")
_DEEPEST_IN_A_DATA_SET = 5


def list_generated(folder: Path, only: Path | None = None, training_only: bool = False) -> Listing:
    """A folder that has a manifest, or the one subject in it whom the file ``only`` belongs to.

    With ``training_only``, no test file is listed or opened, not even for its checksum.
    """
    public = read_manifest(folder)
    manifest, subjects = public if training_only else unsealed(folder, public), {}
    for handed_out, entry in zip(public.subjects, manifest.subjects, strict=True):
        train = tuple(folder / name for name in entry.train)
        test = () if training_only else tuple(folder / name for name in entry.test)
        if only is None or _is_among(only, [*train, *(folder / n for n in handed_out.test)]):
            targets = find_true_y(entry.name, [folder / TRUTH_FOLDER]) if test else None
            subjects[entry.name] = SubjectFiles(train, test, targets)
    if not subjects:
        raise InputError(f"{only} is not a recording in {MANIFEST_NAME}: name the folder instead")
    verify(folder, manifest, _needed(folder, manifest, subjects.values(), training_only))
    is_posed = training_only or any(files.test for files in subjects.values())
    seed = f"seed {public.seed}" if isinstance(public.seed, int) else "a secret seed"
    return Listing(
        only or folder,
        subjects,
        manifest.task if is_posed else cued_task(manifest.paradigm),
        manifest.window,
        manifest.paradigm,
        manifest.pace,
        origin_note(public.generator_version, seed, public.scenario.get("description")),
    )


def origin_note(version: str, seed: str, description: str | None) -> str:
    scenario = f", from the scenario “{description}”" if description else ""
    return f"eegtwin {version} generated them with {seed}{scenario}."


def _needed(
    folder: Path, manifest: Manifest, subjects: Iterable[SubjectFiles], training_only: bool
) -> list[str]:
    """The files whose checksums are checked."""
    paths: list[Path | None] = []
    for files in subjects:
        paths += [*files.train, *files.test, files.targets]
        paths += [find_labels(path) for path in files.test if path.suffix == ".gdf"]
    names, listed = (
        [path.relative_to(folder).as_posix() for path in paths if path],
        manifest.checksums,
    )
    if training_only:  # A part may span several files, which lie side by side.
        homes = {Path(name).parent for name in names if part_of(Path(name)) == "train"}
        return names + [n for n in listed if Path(n).parent in homes and "train" in n.lower()]
    # The truth folder may be withheld, and of its large files scoring needs only the labels.
    others = [name for name in listed if not name.startswith(f"{TRUTH_FOLDER}/")]
    others += [name for name in listed if name.startswith(f"{LABELLED_FOLDER}/")]
    if manifest.format in CONTESTS:
        others += [n for n in listed if n.endswith(_LABEL_ENDINGS) and (folder / n).exists()]
    return others + names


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
