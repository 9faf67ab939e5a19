"""Competition 2003, data sets Ia and Ib: a trial a line, and a training file for each class."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Header, Trials
from eegtwin.core.trials import join_trials
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.contests import storage
from eegtwin.formats.competitions.contests.contest import Contest, Span, SubjectStreams
from eegtwin.formats.competitions.contests.labels import find_beside, labels_of_test
from eegtwin.formats.files.parts import with_part
from eegtwin.formats.files.text import read_rows
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

_CODES = (0, 1)
_RATE = 256.0
_TRAINING, _TEST = ("Traindata_0.txt", "Traindata_1.txt"), "Testdata.txt"
# The sites 2 cm in front of and behind C3 and C4 bear the names of the nearest standard ones.
_LEFT, _RIGHT = ("A1-Cz", "A2-Cz", "FCC3-Cz", "CCP3-Cz"), ("FCC4-Cz", "CCP4-Cz")


class _Set(NamedTuple):
    folder: str
    labels: str
    channels: tuple[str, ...]
    span: Span
    pace: float

    @property
    def width(self) -> int:
        return len(self.channels) * round((self.span[1] - self.span[0]) * _RATE)


_IA = _Set("a34lkt", "labels_data_set_ia.txt", (*_LEFT, *_RIGHT), (2.0, 5.5), 6.0)
_IB = _Set("egl2ln", "labels_data_set_ib.txt", (*_LEFT, "vEOG", *_RIGHT), (2.0, 6.5), 8.0)


class SlowPotentials(Contest):
    title = "BCI Competition 2003 data sets Ia and Ib (slow potentials)"
    form = "text files"
    submission = "a text file with 0 for negativity and 1 for positivity"
    paradigm = "slow-potentials"
    classes = ("negativity", "positivity")
    spans = ((_RATE, _IA.span),)
    unit = storage.MICROVOLT
    file_name = re.compile(r"(Traindata_[01]|Testdata)\.txt", re.IGNORECASE)
    subject = "I"

    def span(self, header: Header) -> Span:
        return _set_for(header).span

    def check_contents(self, header: Header) -> None:
        self.require_channels(header, _set_for(header).channels)

    def terms(self, file: Path) -> tuple[Span, float | None]:
        own = _set_of(file, read_rows(file, most=1))
        return own.span, own.pace

    def split(self, files: Sequence[Path]) -> SubjectFiles:
        train = [with_part(file, "train") for file in files if not _is_test(file)]
        return SubjectFiles(tuple(train[:1]), tuple(filter(_is_test, files)))

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        own = _set_for(subject.train[0])
        home = folder / subject.name / own.folder
        known, unknown = (self._rows(self.trials(s), own) for s in (subject.train, subject.test))
        if len(set(known[:, 0])) < len(_CODES):
            raise self.refusal("needs a training trial of each class")
        storage.save_rows(folder / TRUTH_FOLDER / subject.name / own.labels, unknown[:, 0])
        files = [
            storage.save_rows(home / name, known[known[:, 0] == code], "%.2f ")
            for code, name in zip(_CODES, _TRAINING, strict=True)
        ]
        return self.split([*files, storage.save_rows(home / _TEST, unknown[:, 1:], "%.2f ")])

    def read(self, file: Path, *, test_part: bool) -> Trials:
        rows = read_rows(file)
        own = _set_of(file, rows)
        if _is_test(file):
            labels = labels_of_test(file, own.labels, len(rows), self._read_codes)
        else:
            labels = storage.decode(rows[:, 0], self.classes, _CODES, file)
        values = rows[:, -own.width :].reshape(len(rows), len(own.channels), -1)
        return Trials(
            data=storage.in_si(values, storage.MICROVOLT),
            labels=labels,
            channels=channels_from_labels(own.channels),
            sfreq=_RATE,
            tmin=own.span[0],
        )

    def read_training(self, file: Path) -> Trials:
        """Both classes' files as one recording, since either alone would pass for a session."""
        parts = []
        for name in _TRAINING:
            if (path := find_beside(file, name)) is None:
                raise InputError(f"{file} holds one class only: put {name} beside it")
            parts.append(self.read(path, test_part=False))
        if parts[0].data.shape[1:] != parts[1].data.shape[1:]:
            raise InputError(f"{file.parent} mixes the sets Ia and Ib: give each its own folder")
        return join_trials(parts)

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        return self._read_codes(submission)

    def _read_codes(self, path: Path) -> np.ndarray:
        return storage.decode(storage.load_vector(path, "y_test"), self.classes, _CODES, path)

    def _rows(self, trials: Trials, own: _Set) -> np.ndarray:
        values = storage.in_units(trials, storage.MICROVOLT, own.channels)
        codes = storage.encode(trials.labels, self.classes, _CODES)
        return np.column_stack([codes, values.reshape(len(values), -1)])


def _set_for(header: Header) -> _Set:
    return _IB if "vEOG" in header.channels.names else _IA


def _set_of(file: Path, rows: np.ndarray) -> _Set:
    by_width = {each.width + (not _is_test(file)): each for each in (_IA, _IB)}
    if rows.shape[1] not in by_width:
        wanted = "{} in set Ia, or {} in Ib".format(*by_width)
        raise InputError(f"{file} has {rows.shape[1]} numbers a line: it should have {wanted}")
    return by_width[rows.shape[1]]


def _is_test(file: Path) -> bool:
    return file.name.lower() == _TEST.lower()
