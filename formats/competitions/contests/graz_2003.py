"""Competition 2003, data set III: whole trials of three bipolar channels."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Header, Trials
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.contests import storage
from eegtwin.formats.competitions.contests.contest import Contest, SubjectStreams
from eegtwin.formats.competitions.contests.labels import counted, labels_of_test
from eegtwin.formats.files import matlab
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

CHANNELS = ("FC3-CP3", "FCz-CPz", "FC4-CP4")  # across C3, Cz and C4

_CODES = (1, 2)
_LABELS = "labels_data_set_iii.mat"
_RATE, _SPAN, _LENGTH = 128.0, (-3.0, 6.0), 1152
_UNIT = 50e-6


class Graz2003(Contest):
    title = "BCI Competition 2003 data set III (Graz)"
    submission = f"a MATLAB file with one matrix of {_LENGTH} samples × trials, negative for left"
    paradigm = "graz-2003"
    task = "evidence"
    classes = ("left", "right")
    spans = ((_RATE, _SPAN),)
    unit = _UNIT
    file_name = re.compile(r"dataset_BCIcomp1\.mat", re.IGNORECASE)
    subject = "III"
    window = _SPAN
    pace = 10.0

    def check_contents(self, header: Header) -> None:
        self.require_channels(header, CHANNELS)

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        train, test = self.trials(subject.train), self.trials(subject.test)
        labels = storage.whole("y_test", storage.encode(test.labels, self.classes, _CODES))
        storage.save(folder / TRUTH_FOLDER / subject.name / _LABELS, [labels])
        variables = [
            storage.variable("x_train", storage.in_units(train, _UNIT, CHANNELS).T),
            storage.whole("y_train", storage.encode(train.labels, self.classes, _CODES)),
            storage.variable("x_test", storage.in_units(test, _UNIT, CHANNELS).T),
        ]
        return self.split([storage.save(folder / subject.name / "dataset_BCIcomp1.mat", variables)])

    def read(self, file: Path, *, test_part: bool) -> Trials:
        role = "test" if test_part else "train"
        values = storage.load(file, f"x_{role}", _LENGTH, len(CHANNELS), None).T

        def read(path: Path) -> np.ndarray:
            return storage.decode(storage.load(path, f"y_{role}"), self.classes, _CODES, path)

        return Trials(
            data=storage.in_si(values, _UNIT),
            labels=labels_of_test(file, _LABELS, len(values), read)
            if test_part
            else counted(read(file), len(values), file),
            channels=channels_from_labels(CHANNELS),
            sfreq=_RATE,
            tmin=_SPAN[0],
        )

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        names = matlab.variable_names(submission)
        if len(names) != 1:
            raise InputError(f"{submission} has {len(names)} variables: save the outputs alone")
        values = storage.load(submission, names[0], None, None).astype(float)
        return values.T if len(values) == _LENGTH else values
