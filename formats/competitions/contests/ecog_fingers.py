"""Competition IV, data set 4: ECoG and a data glove, with no rate, names or events."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from eegtwin.core.recording import Header, Recording, Stream
from eegtwin.formats.competitions.contests import storage
from eegtwin.formats.competitions.contests.contest import Contest, SubjectStreams
from eegtwin.formats.competitions.contests.labels import find_labels
from eegtwin.formats.files.parts import file_of
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

_RATE = 1000.0


class EcogFingers(Contest):
    title = "BCI Competition IV data set 4 (ECoG)"
    submission = "`sub1_eval.mat` and so on, with `eval_dg` of samples × 5 fingers"
    paradigm = "ecog-fingers"
    task = "traces"
    classes = ("thumb", "index", "middle", "ring", "little")
    spans = ((_RATE, None),)
    unit = storage.COUNT
    file_name = re.compile(r"(?P<subject>sub\d+)_comp\.mat", re.IGNORECASE)
    window = (-1.0, 0.0)
    one_per_role = True

    def check_contents(self, header: Header) -> None:
        channels = set(zip(header.channels.names, header.channels.kinds, strict=True))
        others = {(name, kind) for name, kind in channels if kind != "ecog"}
        if others != {(name, "misc") for name in self.classes} or others == channels:
            raise self.refusal("holds ECoG and the five fingers' traces, and no other channels")

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        stem = f"sub{subject.number}"
        signal, glove = self._variables(subject.test[0], "test")
        storage.save(folder / TRUTH_FOLDER / f"{stem}_testlabels.mat", [glove])
        variables = [*self._variables(subject.train[0], "train"), signal]
        return self.split([storage.save(folder / f"{stem}_comp.mat", variables)])

    def read(self, file: Path, *, test_part: bool) -> Recording:
        role = "test" if test_part else "train"
        counts = storage.load(file, f"{role}_data", None, None)
        data = storage.in_si(counts.T, storage.COUNT)
        names, kinds = [f"E{row + 1}" for row in range(len(data))], ["ecog"] * len(data)
        labels = f"{self.subject_of(file)}_testlabels.mat"
        if source := find_labels(file, labels) if test_part else file:
            glove = storage.load(source, f"{role}_dg", len(counts), len(self.classes))
            data = np.vstack([data, glove.T.astype(np.float32)])
            names, kinds = [*names, *self.classes], kinds + ["misc"] * len(self.classes)
        return Recording(data=data, channels=storage.unplaced(names, kinds), sfreq=_RATE)

    def answers_for(self, submission: Path, test: Sequence[Path]) -> bool:
        return submission.stem.lower() == f"{self.subject_of(file_of(test[0]))}_eval".lower()

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        return storage.load(submission, "eval_dg", None, len(self.classes)).astype(float, order="C")

    def _variables(self, stream: Stream, role: str) -> Iterator[bytes]:
        recording = stream.load()
        contacts = [name for name in stream.channels.names if name not in self.classes]
        yield storage.whole(f"{role}_data", storage.in_units(recording, storage.COUNT, contacts).T)
        yield storage.variable(f"{role}_dg", storage.in_units(recording, 1, self.classes).T)
