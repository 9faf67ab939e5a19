"""Competition IV, data set 3: MEG around wrist movements, with training trials sorted by class."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Header, Trials
from eegtwin.formats.competitions.contests import storage
from eegtwin.formats.competitions.contests.contest import Contest, SubjectStreams
from eegtwin.formats.competitions.contests.labels import labels_of_test
from eegtwin.formats.files import matlab
from eegtwin.formats.files.parts import file_of
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

_CODES = (1, 2, 3, 4)
_RATE, _SPAN, _LENGTH = 400.0, (-0.4, 0.6), 400
_FEMTOTESLA = 1e-15
_NAMES = "MEGChannelPosition"


class MegWrist(Contest):
    title = "BCI Competition IV data set 3 (MEG)"
    submission = (
        "one MATLAB file with `PredictedLabelsS1`, `PredictedLabelsS2` and so on: "
        "1 to 4 for right, left, forward and backward"
    )
    paradigm = "meg-wrist"
    classes = ("right", "left", "forward", "backward")
    spans = ((_RATE, _SPAN),)
    unit = _FEMTOTESLA
    file_name = re.compile(r"(?P<subject>S\d+)\.mat", re.IGNORECASE)
    window = (0.0, 0.5)

    def check_contents(self, header: Header) -> None:
        self.require_kind(header, "mag")

    def recognises(self, file: Path) -> bool:
        """Many other files have such a name."""
        return super().recognises(file) and "training_data" in matlab.variable_names(file)

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        train, test = self.trials(subject.train), self.trials(subject.test)
        name = f"TrueLabelsS{subject.number}"
        labels = storage.whole(name, storage.encode(test.labels, self.classes, _CODES))
        storage.save(folder / TRUTH_FOLDER / f"{name}.mat", [labels])
        known, unknown = (storage.in_units(t, _FEMTOTESLA).swapaxes(1, 2) for t in (train, test))
        by_class = [storage.variable("", known[train.labels == each]) for each in self.classes]
        variables = [
            matlab.structure("Info", {_NAMES: matlab.strings(train.channels.names)}),
            matlab.cell("training_data", by_class),
            storage.variable("test_data", unknown),
        ]
        return self.split([storage.save(folder / f"S{subject.number}.mat", variables)])

    def read(self, file: Path, *, test_part: bool) -> Trials:
        if test_part:
            values = storage.load(file, "test_data", None, _LENGTH, None)
            name = f"TrueLabels{file.stem.upper()}"
            labels = labels_of_test(file, f"{name}.mat", len(values), lambda p: self._read(p, name))
        else:
            values, labels = self._training(file)
        names = _channel_names(file, values.shape[2])
        return Trials(
            data=storage.in_si(values.swapaxes(1, 2), _FEMTOTESLA),
            labels=labels,
            channels=storage.unplaced(names, ["mag"] * len(names)),
            sfreq=_RATE,
            tmin=_SPAN[0],
        )

    def answers_for(self, submission: Path, test: Sequence[Path]) -> bool:
        is_mat = submission.suffix.lower() == ".mat"
        return is_mat and _answers_name(test) in matlab.variable_names(submission)

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        return self._read(submission, _answers_name(test))

    def _read(self, path: Path, name: str) -> np.ndarray:
        return storage.decode(storage.load_vector(path, name), self.classes, _CODES, path)

    def _training(self, file: Path) -> tuple[np.ndarray, np.ndarray]:
        cells, what = matlab.read_array(file, "training_data"), f"{file}: 'training_data'"
        if cells.dtype != object or cells.size != len(self.classes):
            raise InputError(f"{what} is not a cell for each of four classes: save it as that")
        width = storage.shaped(cells.flat[0], what, None, _LENGTH, None).shape[2]
        parts = [storage.shaped(cell, what, None, _LENGTH, width) for cell in cells.flat]
        return np.vstack(parts), np.repeat(self.classes, list(map(len, parts)))


def _answers_name(test: Sequence[Path]) -> str:
    return f"PredictedLabels{file_of(test[0]).stem.upper()}"


def _channel_names(file: Path, count: int) -> list[str]:
    """Numbers stand in, unless the file has a name of its own for each channel."""
    info = matlab.read_variable(file, "Info") if "Info" in matlab.variable_names(file) else None
    given = np.ravel(info.get(_NAMES, ())).tolist() if isinstance(info, dict) else []
    names = [name.strip() for name in given if isinstance(name, str)]
    return names if len(names) == len(set(names)) == count else [f"M{n + 1}" for n in range(count)]
