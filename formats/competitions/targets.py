"""The true labels of the continuous task, which the Berlin competition calls ``true_y``."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.output import MANIFEST_NAME
from eegtwin.core.recording import TARGET_RATE, Header, Recording, Stream, Targets
from eegtwin.formats.files import matlab
from eegtwin.formats.files.header_validation import require_whole
from eegtwin.formats.files.text import read_table, read_text, require_file
from eegtwin.formats.manifest import TRUTH_FOLDER

_EMPTY_LINE = re.compile(r'\n[ \t,;"]*\n')

# In samples at that rate, from an event: where its label starts, and where it stops if the next
# event is further off than the longest gap.
_TRANSIENT = 999
_STOP_BEFORE_GAP = 1501
_LONGEST_GAP = 10_000

# The competition scored only the start of subject a, whose evaluation file went out truncated.
_ORIGINAL_A_LENGTH = 2_405_580
_ORIGINAL_A_SCORED = 1_759_140


def targets_from_cues(signal: Recording | Stream) -> Targets:
    return Targets(np.concatenate([np.full(length, label) for label, length in _runs(signal)]))


def true_y_stem(subject: str) -> str:
    return f"BCICIV_eval_ds1{subject}_1000Hz_true_y"


def find_true_y(subject: str, folders: list[Path]) -> Path | None:
    for folder in filter(Path.is_dir, folders):
        by_name = {path.name.lower(): path for path in folder.iterdir()}
        for suffix in (".mat", ".txt"):
            if path := by_name.get(true_y_stem(subject).lower() + suffix):
                return path
    return None


def read_true_y(path: Path) -> Targets:
    require_file(path)
    if path.suffix.lower() == ".mat":
        require_whole(path)
        values = np.asarray(matlab.read_variables(path).get("true_y", ()))
    else:
        values = read_table(path, 1)[:, 0]
        # Spreadsheets save NaN as an empty line, and skipping those would move every label.
        if not np.isnan(values).any() and _EMPTY_LINE.search("\n" + read_text(path).rstrip()):
            raise InputError(f"{path} has empty lines: write NaN for each sample without a label")
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not values.size:
        raise InputError(f"{path} holds no labels: it needs the vector true_y")
    values = values.astype(float, copy=False)
    if not (np.isnan(values) | np.isin(values, (-1, 0, 1))).all():
        raise InputError(f"{path} has labels other than -1, 0, 1 and NaN: copy it again")
    is_generated = (path.parent.parent / MANIFEST_NAME).exists()
    is_subject_a = path.stem.lower() == true_y_stem("a").lower()
    if is_subject_a and len(values) == _ORIGINAL_A_LENGTH and not is_generated:
        values[_ORIGINAL_A_SCORED:] = np.nan
    return Targets(values)


def write_true_y(stream: Stream, folder: Path, subject: str, *, with_text: bool) -> None:
    """Write the labels of an evaluation recording into the truth folder within ``folder``."""
    truth = folder / TRUTH_FOLDER
    truth.mkdir(exist_ok=True)
    runs = list(_runs(stream))
    with (truth / f"{true_y_stem(subject)}.mat").open("wb") as file:
        file.write(matlab.file_header(stream.description))
        file.write(matlab.matrix_head("true_y", (_length(stream), 1), np.float64))
        file.writelines(np.full(length, label, "<f8").tobytes() for label, length in runs)
    if with_text:
        with (truth / f"{true_y_stem(subject)}.txt").open("wb") as file:
            for label, length in runs:
                file.write((b"NaN\n" if np.isnan(label) else b"%d\n" % label) * length)


def _length(signal: Recording | Stream) -> int:
    return round(signal.n_samples * TARGET_RATE / signal.sfreq)


def _changes(header: Header) -> list[tuple[int, float]]:
    """The sample and label of every cue, and of the rest that begins at its end."""
    if len(header.classes) != 2:
        raise InputError(
            f"the continuous task needs two classes, not {len(header.classes)}: score trials"
        )
    changes = []
    for cue in sorted(header.cues):
        sign = 2.0 * header.classes.index(cue.name) - 1
        changes += [(round(cue.onset * TARGET_RATE), sign), (round(cue.end * TARGET_RATE), 0.0)]
    return sorted(changes, key=lambda change: change[0])


def _runs(signal: Recording | Stream) -> Iterator[tuple[float, int]]:
    """The labels from the first sample to the last, as (label, number of samples)."""
    changes, length, position = _changes(signal), _length(signal), 0
    for index, (sample, label) in enumerate(changes):
        stop = sample + _STOP_BEFORE_GAP
        if index + 1 < len(changes) and changes[index + 1][0] - sample <= _LONGEST_GAP:
            stop = changes[index + 1][0]
        start, stop = sample + _TRANSIENT, min(stop, length)
        if start < stop:
            yield np.nan, start - position
            yield label, stop - start
            position = stop
    yield np.nan, length - position
