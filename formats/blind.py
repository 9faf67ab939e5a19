"""Where a blind data set keeps its secrets, and test recordings that carry none."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from eegtwin.core.channels import pick
from eegtwin.core.dataset import TASK_TRAITS, TaskName
from eegtwin.core.errors import InputError
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import UNKNOWN, Stream
from eegtwin.core.stimuli import NONTARGET, TARGET
from eegtwin.formats.manifest import KEY_NAME, SECRET, TRUTH_FOLDER, Manifest, read_manifest

LABELLED_FOLDER = f"{TRUTH_FOLDER}/labelled"
"""Holds the test recordings once more, with their classes."""


def without_labels(stream: Stream, task: TaskName) -> Stream:
    """In the continuous task the cues' times are the answer too, and breaks and runs hint at it.

    So it is with traces. Whatever the task, they give the class away, as a speller's targets do.
    """
    stream = _without_traces(stream)
    if not TASK_TRAITS[task].is_cued:
        return replace(stream, events=())
    events = tuple(
        event._replace(name=UNKNOWN) if event.name in stream.classes else event
        for event in stream.events
        if event.name in stream.classes or event.name not in (TARGET, NONTARGET)
    )
    return replace(stream, events=events, classes=(UNKNOWN,))


def _without_traces(stream: Stream) -> Stream:
    rows = [row for row, kind in enumerate(stream.channels.kinds) if kind != "misc"]
    if len(rows) == len(stream.channels):
        return stream
    channels = pick(stream.channels, rows)
    return replace(stream, channels=channels, blocks=lambda: (b[rows] for b in stream.blocks()))


def is_withheld(test: Collection[str], train: Collection[str]) -> bool:
    """Whether these test labels only stand in for the true ones."""
    return UNKNOWN in test and UNKNOWN not in train


def unsealed(folder: Path, manifest: Manifest) -> Manifest:
    """The organiser's manifest of a blind data set, if it is there. Otherwise ``manifest``."""
    if manifest.seed != SECRET or not (folder / KEY_NAME).is_file():
        return manifest
    key = read_manifest(folder, KEY_NAME)
    is_same = manifest.checksums.items() <= key.checksums.items()
    if not is_same or len(key.subjects) != len(manifest.subjects):
        raise InputError(
            f"{folder / TRUTH_FOLDER} belongs to another data set: put this one's own in its place"
        )
    return key


def require_truth(path: Path | None) -> None:
    """Refuse a competitor's copy of a blind data set, for work that needs the test labels."""
    if path is None or path.suffix.lower() == ".toml":
        return
    folder = path if path.is_dir() else path.parent
    if not (folder / MANIFEST_NAME).is_file():
        return
    if read_manifest(folder).seed == SECRET and not (folder / KEY_NAME).is_file():
        raise InputError(
            f"{folder} is a blind data set without its test labels: "
            f"use the organiser's copy, which has the folder '{TRUTH_FOLDER}'"
        )
