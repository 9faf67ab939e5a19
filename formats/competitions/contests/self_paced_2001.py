"""The NIPS 2001 competition's key presses. Test trials follow the training trials in one array."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Header, Trials
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.contests import self_paced, storage
from eegtwin.formats.competitions.contests.contest import Contest, SubjectStreams
from eegtwin.formats.competitions.contests.labels import counted, find_beside, find_labels
from eegtwin.formats.files import matlab
from eegtwin.formats.files.parts import file_of, with_part
from eegtwin.formats.files.text import read_rows, read_table
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

CHANNELS = self_paced.CHANNELS[:-1]

_STEM = "selfpaced2s_aa01"
_SOLUTION, _LABELS = f"{_STEM}_100Hz_sol.mat", f"{_STEM}_labels.txt"
_SIGNS = (-1, 1)
_RATE, _SPAN, _LENGTH = 100.0, (-1.62, -0.11), 151


class SelfPaced2001(Contest):
    title = "the NIPS 2001 competition (self-paced)"
    submission = (
        "a line for each test trial: its number in the file, and -1 for left or 1 for right"
    )
    paradigm = "self-paced"
    classes = ("left", "right")
    spans = ((_RATE, _SPAN),)
    unit = storage.MICROVOLT
    file_name = re.compile(rf"{_STEM}_100Hz(_sol)?\.mat", re.IGNORECASE)
    subject = "aa"
    window = _SPAN
    pace = 2.1

    def check_contents(self, header: Header) -> None:
        self.require_channels(header, CHANNELS)

    def split(self, files: Sequence[Path]) -> SubjectFiles:
        has_test = not self._signs(files[0]).all()
        return SubjectFiles((files[0],), (with_part(files[0], "test"),) * has_test)

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        train, test = self.trials(subject.train), self.trials(subject.test)
        values = np.vstack(
            [storage.in_units(t, storage.MICROVOLT, CHANNELS) for t in (train, test)]
        )
        signs = storage.encode([*train.labels, *test.labels], self.classes, _SIGNS)
        places = folder / subject.name, folder / TRUTH_FOLDER / subject.name
        return self.split([self._write(values, signs, len(train.labels), *places)])

    def read(self, file: Path, *, test_part: bool) -> Trials:
        values = self._values(file)
        given = counted(self._signs(file), len(values), file)
        rows = (given == 0) == test_part
        signs, source = given, file
        if test_part and (solution := self._solution(file)):
            signs, source = counted(solution[0], len(values), solution[1]), solution[1]
            if (signs != given)[given != 0].any():
                raise InputError(f"{source} has other training labels than {file}: use its own")
        is_known = signs[rows].any()
        return Trials(
            data=storage.in_si(values[rows], storage.MICROVOLT),
            labels=storage.decode(signs[rows], self.classes, _SIGNS, source)
            if is_known
            else np.full(rows.sum(), UNKNOWN),
            channels=channels_from_labels(CHANNELS),
            sfreq=_RATE,
            tmin=_SPAN[0],
        )

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        rows = read_table(submission, 2)
        numbers, signs = rows[rows[:, 0].argsort()].T
        wanted = np.flatnonzero(self._signs(file_of(test[0])) == 0) + 1
        if not np.array_equal(numbers, wanted):
            raise InputError(
                f"{submission} does not list each test trial once: "
                f"give {len(wanted)} lines, numbered from {wanted[0]} to {wanted[-1]}"
            )
        return storage.decode(signs, self.classes, _SIGNS, submission)

    def _write(
        self, values: np.ndarray, signs: np.ndarray, n_train: int, folder: Path, truth: Path
    ) -> Path:
        variables = [
            storage.variable("y", values.T),
            storage.variable("x", (_SPAN[0] + np.arange(_LENGTH)[None] / _RATE).round(2)),
            storage.whole("fs", np.array([_RATE])),
            storage.whole("z", (signs * (np.arange(len(signs)) < n_train))[None]),
        ]
        storage.save(truth / _SOLUTION, [*variables, storage.whole("zz", signs[None])])
        return storage.save(folder / f"{_STEM}_100Hz.mat", variables)

    def _values(self, file: Path) -> np.ndarray:
        if (rate := storage.load(file, "fs", 1, 1).item()) != _RATE:
            raise InputError(f"{file} is at {rate:g} Hz: use the version at {_RATE:g} Hz")
        return storage.load(file, "y", _LENGTH, len(CHANNELS), None).T

    def _signs(self, file: Path) -> np.ndarray:
        """-1 or 1 for each trial, and 0 for a test trial."""
        return storage.load(file, "z")

    def _solution(self, file: Path) -> tuple[np.ndarray, Path] | None:
        path = file if "zz" in matlab.variable_names(file) else find_labels(file, _SOLUTION)
        return (storage.load(path, "zz"), path) if path else None


class SelfPaced2001Text(SelfPaced2001):
    """A column is a trial. Those beyond the end of the label file are the test."""

    form = "text files"
    file_name = re.compile(rf"{_STEM}\.txt", re.IGNORECASE)

    def _write(
        self, values: np.ndarray, signs: np.ndarray, n_train: int, folder: Path, truth: Path
    ) -> Path:
        labels = np.array([signs > 0, signs < 0], int)
        storage.save_rows(truth / _LABELS, labels)
        storage.save_rows(folder / _LABELS, labels[:, :n_train])
        return storage.save_rows(folder / f"{_STEM}.txt", values.reshape(len(values), -1).T)

    def _values(self, file: Path) -> np.ndarray:
        rows = storage.shaped(read_rows(file), str(file), _LENGTH * len(CHANNELS), None)
        return rows.T.reshape(-1, len(CHANNELS), _LENGTH)

    def _signs(self, file: Path) -> np.ndarray:
        path = find_beside(file, _LABELS)
        if path is None:
            raise InputError(f"{file} has no labels: put {_LABELS} beside it")
        signs = self._read_labels(path)
        return np.pad(signs, (0, max(read_rows(file, most=1).shape[1] - len(signs), 0)))

    def _solution(self, file: Path) -> tuple[np.ndarray, Path] | None:
        path = find_labels(file, _LABELS)
        is_own = path is None or path.samefile(find_beside(file, _LABELS) or file)
        return None if is_own or path is None else (self._read_labels(path), path)

    def _read_labels(self, path: Path) -> np.ndarray:
        codes = storage.shaped(read_rows(path), str(path), 2, None)[0]
        return storage.encode(
            storage.decode(codes, self.classes, (0, 1), path), self.classes, _SIGNS
        )
