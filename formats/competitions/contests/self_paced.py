"""Competition 2003, data set IV: the half second before a key press, as MATLAB or text files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Header, Trials
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.contests import storage
from eegtwin.formats.competitions.contests.contest import Contest, Span, SubjectStreams
from eegtwin.formats.competitions.contests.labels import counted, labels_of_test
from eegtwin.formats.files import matlab
from eegtwin.formats.files.text import read_rows
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

_NAMES = (
    "F3 F1 Fz F2 F4 FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 "
    "CP6 O1 O2"
)
CHANNELS = tuple(_NAMES.split())

_CODES = (0, 1)
_LABELS = "labels_data_set_iv.txt"
_SPANS = {100.0: (-0.62, -0.12), 1000.0: (-0.629, -0.129)}


class SelfPaced(Contest):
    title = "BCI Competition 2003 data set IV (self-paced)"
    submission = "`y_test` in a MATLAB file, or a text file: 0 for left and 1 for right"
    paradigm = "self-paced"
    classes = ("left", "right")
    spans = tuple(_SPANS.items())
    unit = storage.MICROVOLT
    file_name = re.compile(r"sp1s_aa(_1000Hz)?\.mat", re.IGNORECASE)
    subject = "aa"
    pace = 1.0

    def check_contents(self, header: Header) -> None:
        self.require_kind(header, "eeg")

    def terms(self, file: Path) -> tuple[Span, float | None]:
        return _SPANS[_rate(file)], self.pace

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        train, test = self.trials(subject.train), self.trials(subject.test)
        labels = storage.encode(test.labels, self.classes, _CODES)
        storage.save_rows(folder / TRUTH_FOLDER / subject.name / _LABELS, labels, "%d")
        ending = "_1000Hz" if train.sfreq == 1000 else ""
        return self.split(self._write(train, test, folder / subject.name, ending))

    def read(self, file: Path, *, test_part: bool) -> Trials:
        names = [str(name) for name in np.atleast_1d(matlab.read_variable(file, "clab"))]
        role = "x_test" if test_part else "x_train"
        values = storage.load(file, role, round(_rate(file) / 2), len(names), None).T
        # Copies circulate with a y_test that is somebody's answer, so that is never read.
        return self._trials(
            file, values, None if test_part else storage.load(file, "y_train"), names
        )

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        codes = storage.load_vector(submission, "y_test")
        return storage.decode(np.maximum(codes, 0), self.classes, _CODES, submission)

    def _write(self, train: Trials, test: Trials, folder: Path, ending: str) -> list[Path]:
        variables = [
            matlab.cell("clab", list(map(matlab.string, train.channels.names))),
            storage.variable("x_train", _microvolts(train).T),
            storage.whole("y_train", storage.encode(train.labels, self.classes, _CODES)[None]),
            storage.variable("x_test", _microvolts(test).T),
        ]
        return [storage.save(folder / f"sp1s_aa{ending}.mat", variables)]

    def _trials(
        self, file: Path, values: np.ndarray, codes: np.ndarray | None, names: Sequence[str]
    ) -> Trials:
        def read(path: Path) -> np.ndarray:
            return storage.decode(storage.load_vector(path, ""), self.classes, _CODES, path)

        if codes is None:
            labels = labels_of_test(file, _LABELS, len(values), read)
        else:
            labels = counted(storage.decode(codes, self.classes, _CODES, file), len(values), file)
        return Trials(
            data=storage.in_si(values, storage.MICROVOLT),
            labels=labels,
            channels=channels_from_labels(names),
            sfreq=_rate(file),
            tmin=_SPANS[_rate(file)][0],
        )


class SelfPacedText(SelfPaced):
    form = "text files"
    file_name = re.compile(r"sp1s_aa_(train|test)(_1000Hz)?\.txt", re.IGNORECASE)

    def check_contents(self, header: Header) -> None:
        self.require_channels(header, CHANNELS)

    def split(self, files: Sequence[Path]) -> SubjectFiles:
        same = [file for file in files if _rate(file) == _rate(files[0])]
        return SubjectFiles(
            tuple(f for f in same if not _is_test(f)), tuple(filter(_is_test, same))
        )

    def read(self, file: Path, *, test_part: bool) -> Trials:
        rows, width = read_rows(file), len(CHANNELS) * round(_rate(file) / 2)
        if rows.shape[1] != (wanted := width + (not _is_test(file))):
            raise InputError(f"{file} has {rows.shape[1]} numbers a line: it should have {wanted}")
        values = rows[:, -width:].reshape(len(rows), len(CHANNELS), -1)
        return self._trials(file, values, None if _is_test(file) else rows[:, 0], CHANNELS)

    def _write(self, train: Trials, test: Trials, folder: Path, ending: str) -> list[Path]:
        known, unknown = (_microvolts(t, CHANNELS).reshape(len(t.data), -1) for t in (train, test))
        known = np.column_stack([storage.encode(train.labels, self.classes, _CODES), known])
        return [
            storage.save_rows(folder / f"sp1s_aa_train{ending}.txt", known),
            storage.save_rows(folder / f"sp1s_aa_test{ending}.txt", unknown),
        ]


def _microvolts(trials: Trials, names: Sequence[str] = ()) -> np.ndarray:
    return storage.in_units(trials, storage.MICROVOLT, names).round(1)


def _rate(file: Path) -> float:
    return 1000.0 if "1000hz" in file.name.lower() else 100.0


def _is_test(file: Path) -> bool:
    return "_test" in file.name.lower()
