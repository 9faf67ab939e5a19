"""Writing a data set of which all but the truth folder can be handed out."""

import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from eegtwin.core.dataset import TaskName
from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Stream
from eegtwin.formats.blind import LABELLED_FOLDER, without_labels
from eegtwin.formats.competitions.graz.true_labels import find_labels
from eegtwin.formats.competitions.targets import write_true_y
from eegtwin.formats.manifest import (
    KEY_NAME,
    SECRET,
    TRUTH_FOLDER,
    Manifest,
    ManifestSubject,
    checksums,
    write_manifest,
)
from eegtwin.scenarios.describe import describe
from eegtwin.scenarios.output.handout import write_handout
from eegtwin.scenarios.schema import Scenario

# The tasks for which a layout puts the test labels into the truth folder by itself.
_WITHHOLDS: Mapping[str, tuple[TaskName, ...]] = {
    "mat": ("continuous",),
    "text": ("continuous",),
    "gdf": ("course",),
}
# These layouts cannot pose the other tasks, for want of a way to mark a cue.
_ONLY_FOR: Mapping[str, tuple[TaskName, ...]] = {
    "mat": ("continuous",),
    "text": ("continuous",),
    "bnci": ("course",),
}


def with_secret_seed(changes: Mapping[str, Any]) -> dict[str, Any]:
    """The seed comes from the operating system, and is too large to be found by trying."""
    if "seed" in changes:
        raise InputError("a chosen seed can be guessed: leave it out, as --blind draws its own")
    return {**changes, "seed": 2**62 + secrets.randbits(62)}


def check_blindable(scenario: Scenario) -> None:
    task = scenario.task
    if not scenario.with_role("test"):
        raise InputError('a blind data set needs a test: add a recording with role = "test"')
    if any(UNKNOWN in classes for classes in scenario.classes):
        raise InputError(f"'{UNKNOWN}' marks a withheld label: give the class another name")
    if scenario.format == "gdf-labelled":
        raise InputError("gdf-labelled hands the labels out with the recordings: use --format gdf")
    if task not in _ONLY_FOR.get(scenario.format, (task,)):
        raise InputError(
            f"the format {scenario.format} cannot mark a cue without its class: "
            "use --format gdf or fif"
        )
    if not scenario.traits.has_targets:
        return
    if scenario.epochs:
        raise InputError("epochs give the continuous task's cues away: use --set epochs=false")
    if len(scenario.with_role("test")) > 1:
        raise InputError("the continuous task scores one test recording a subject: keep one")


def write_blind_test(
    scenario: Scenario,
    subject: str,
    stream: Stream,
    folder: Path,
    write: Callable[[Stream, Path], Path],
) -> Path:
    """Write the recording without its labels, and those into the truth folder."""
    if scenario.task in _WITHHOLDS.get(scenario.format, ()):
        return write(stream, folder)
    if scenario.traits.has_targets:
        write_true_y(stream, folder, subject, with_text=False)
    else:
        (folder / LABELLED_FOLDER).mkdir(exist_ok=True)
        write(stream, folder / LABELLED_FOLDER)
    path = write(without_labels(stream, scenario.task), folder)
    if scenario.format == "gdf" and (stand_ins := find_labels(path)):
        stand_ins.unlink()  # They would pass for the true labels.
    return path


def seal(scenario: Scenario, folder: Path, manifest: Manifest) -> Manifest:
    """Keep the whole manifest in the truth folder, and return the one that competitors get.

    That has no checksum of a truth file, against which guesses at the labels could be checked.
    """
    write_handout(folder / "README.md", scenario, manifest.subjects)
    (folder / TRUTH_FOLDER / "scenario.toml").write_bytes(describe(scenario).encode())
    sums = checksums(folder)
    subjects = [_with_labels(subject, folder) for subject in manifest.subjects]
    key = manifest.model_copy(update={"subjects": subjects, "checksums": sums})
    write_manifest(folder, key, KEY_NAME)
    public = {name: each for name, each in sums.items() if not name.startswith(f"{TRUTH_FOLDER}/")}
    return manifest.model_copy(update={"scenario": {}, "seed": SECRET, "checksums": public})


def _with_labels(subject: ManifestSubject, folder: Path) -> ManifestSubject:
    if not (folder / LABELLED_FOLDER).is_dir():
        return subject
    return subject.model_copy(update={"test": [f"{LABELLED_FOLDER}/{n}" for n in subject.test]})
