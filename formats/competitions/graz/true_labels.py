"""The true-label files of the Graz sets: ``classlabel``, a class number for each trial."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import UNKNOWN, Event, Header
from eegtwin.formats.competitions.graz import sets
from eegtwin.formats.files import matlab
from eegtwin.formats.files.header_validation import require_whole
from eegtwin.formats.manifest import TRUTH_FOLDER

VARIABLE = "classlabel"

_DESCRIPTION = "true labels of synthetic EEG from eegtwin"


def write_labels(header: Header, recording: Path) -> None:
    numbers = sets.class_numbers(header.classes)
    cues = sorted(header.cues, key=lambda cue: cue.onset)
    labels = np.array([numbers[cue.name] for cue in cues], np.uint8).reshape(-1, 1)
    path = recording.parent / TRUTH_FOLDER / f"{recording.stem}.mat"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(matlab.file_header(_DESCRIPTION) + matlab.doubles(labels, VARIABLE))


def find_labels(recording: Path) -> Path | None:
    """The label file of a GDF file. A BNCI file of the same name is passed over."""
    wanted = f"{recording.stem}.mat".lower()
    for folder in _places(recording.parent):
        for path in sorted(folder.iterdir()):
            if path.name.lower() == wanted and VARIABLE in matlab.variable_names(path):
                return path
    return None


def reveal(
    events: Sequence[Event], classes: Sequence[str], recording: Path, *, is_synthetic: bool
) -> list[Event]:
    """The events with each hidden cue named by its class, if the label file can be found."""
    revealed = list(events)
    has_hidden = any(event.name == UNKNOWN for event in events)
    path = find_labels(recording) if has_hidden else None
    if path is None:
        return revealed
    require_whole(path)
    variables = matlab.read_variables(path)
    labels = np.ravel(variables[VARIABLE])
    names = {number: name for name, number in sets.class_numbers(classes).items()}
    cues = [at for at, event in enumerate(events) if event.name in (*classes, UNKNOWN)]
    if matlab.description(variables) == _DESCRIPTION and not is_synthetic:
        problem = "the labels of a synthetic recording"
    elif len(labels) != len(cues):
        problem = f"{len(labels)} labels for {len(cues)} cues"
    elif labels.dtype.kind not in "iuf" or not np.isin(labels, list(names)).all():
        problem = f"labels other than {', '.join(map(str, sorted(names)))}"
    else:
        for at, label in zip(cues, labels.tolist(), strict=True):
            revealed[at] = events[at]._replace(name=names[label])
        return revealed
    raise InputError(f"{path} holds {problem}: replace it with the labels of {recording.name}")


def _places(folder: Path) -> list[Path]:
    if (folder / MANIFEST_NAME).exists():  # Only these labels have a checksum.
        return list(filter(Path.is_dir, [folder / TRUTH_FOLDER]))
    is_archive = folder.resolve().name.lower().startswith("bciciv")
    places = []
    for root in [folder, folder.resolve().parent] if is_archive else [folder]:
        places.append(root)
        for path in sorted(root.iterdir()):
            if path.is_dir() and path.name.lower().startswith((TRUTH_FOLDER, "true_labels")):
                places += [path, *sorted(filter(Path.is_dir, path.iterdir()))]
    return places
