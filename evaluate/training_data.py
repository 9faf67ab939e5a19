"""What ``fit`` may read. Not a byte of a test recording is among it."""

import warnings
from dataclasses import replace
from pathlib import Path

from eegtwin.core.dataset import Dataset, Split, Subject
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import Recording, Trials
from eegtwin.evaluate.splits import as_cued_trials
from eegtwin.formats.competitions.berlin.common import WINDOW, FileName
from eegtwin.formats.competitions.contests.catalogue import contest_of
from eegtwin.formats.files.parts import part_of
from eegtwin.formats.manifest import read_manifest, verify
from eegtwin.formats.reading import open_dataset, read_recording


def open_training_data(path: Path, rest: bool = False) -> Dataset | Recording:
    """A data set, or else a single recording that is ``rest`` or has under two kinds of cue."""
    is_set = path.is_dir() or path.name == MANIFEST_NAME or path.suffix.lower() == ".toml"
    if is_set and rest:
        raise InputError(f"--rest takes one recording, and {path} is a data set: name a recording")
    if not rest:
        folder = path if path.is_dir() else path.parent
        if path.suffix.lower() != ".toml" and (folder / MANIFEST_NAME).is_file() and path.exists():
            return as_twin_task(_open_generated(folder, None if is_set else path))
        if is_set or FileName.parse(path.name) or contest_of(path):
            return as_twin_task(open_dataset(path))
    signal = read_recording(path)
    names = signal.labels.tolist() if isinstance(signal, Trials) else [c.name for c in signal.cues]
    if not rest and len(classes := sorted(set(names))) > 1:
        window = _whole_task(signal)
        warnings.warn(
            f"the classes are taken to be {', '.join(classes)}, and the window {window[0]:g} to "
            f"{window[1]:g} s: to choose them, list {path.name} in a study file",
            InputWarning,
            stacklevel=2,
        )
        return Dataset(path, (Subject(path.stem, (Split((path,), ()),)),), "trials", window)
    if isinstance(signal, Trials):
        raise InputError(
            f"{path} holds trials: a background needs an uncut recording, and a twin two classes"
        )
    return signal


def as_twin_task(dataset: Dataset) -> Dataset:
    """A course counts as cued trials, and so does evidence, from the cue on."""
    if dataset.task in ("speller", "traces"):
        raise InputError(
            f"{dataset.path} poses the task '{dataset.task}', and twins are of trials with a class "
            "each: score it with 'eegtwin run', or vary its preset with 'eegtwin stress'"
        )
    if dataset.task == "evidence":
        return replace(dataset, task="trials", window=from_the_cue(dataset.window))
    return as_cued_trials(dataset)


def from_the_cue(window: tuple[float, float]) -> tuple[float, float]:
    start, stop = window
    return (max(start, 0.0), stop) if stop > 0 else window


def training_files(subject: Subject) -> list[Path]:
    """Every recording that a split trains on, in the order in which the data set lists them."""
    trained = dict.fromkeys(path for split in subject.splits for path in split.train)
    if not trained:
        raise InputError("there is no calibration file: put it in the same folder")
    in_turn = [path for split in subject.splits for path in split.test if path in trained]
    return list(dict.fromkeys([*in_turn, *trained]))


def _open_generated(folder: Path, only: Path | None) -> Dataset:
    """Unlike for scoring, the checksums of the training files alone are checked."""
    manifest = read_manifest(folder)
    entries = [
        entry
        for entry in manifest.subjects
        if only is None or only in (folder / name for name in entry.train + entry.test)
    ]
    if not entries:
        raise InputError(f"{only} is not a recording in {MANIFEST_NAME}: name the folder instead")
    train = [name for entry in entries for name in entry.train]
    # A part may span several files, which lie side by side.
    homes = {Path(name).parent for name in train if part_of(Path(name)) == "train"}
    train += [n for n in manifest.checksums if Path(n).parent in homes and "train" in n.lower()]
    verify(folder, manifest, train)
    subjects = tuple(
        Subject(entry.name, (Split(tuple(folder / name for name in entry.train), ()),))
        for entry in entries
    )
    return Dataset(
        only or folder,
        subjects,
        manifest.task,
        manifest.window,
        {},
        manifest.paradigm,
        manifest.pace,
    )


def _whole_task(signal: Recording | Trials) -> tuple[float, float]:
    """The epochs' span, or the usual window as far as the cues leave room for it."""
    if isinstance(signal, Trials):
        return signal.tmin, signal.tmin + signal.data.shape[2] / signal.sfreq
    durations = sorted(cue.duration for cue in signal.cues)
    typical, (start, stop) = durations[len(durations) // 2], WINDOW
    return start, min(stop, round(typical, 2)) if typical > 2 * start else stop
