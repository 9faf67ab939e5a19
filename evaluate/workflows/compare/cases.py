"""The real data of a comparison: each subject's splits, with the recordings read uncut."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from eegtwin.core.dataset import Dataset, Split, Subject
from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Recording, Trials
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.splits import continuous_split, read_signals
from eegtwin.evaluate.training_data import as_twin_task
from eegtwin.formats.checks.copies import SeenTrials
from eegtwin.formats.competitions.targets import Targets, read_targets

PARTS = 3
"""A subject's only recording is cut into so many, each of which is left out in turn."""

_LEAD_IN = 2.0


@dataclass(frozen=True, eq=False)
class Recordings:
    """``targets`` belongs to the continuous task, which has one test recording."""

    train: Sequence[Recording | Trials]
    test: Sequence[Recording | Trials]
    targets: Targets | None = None


@dataclass(frozen=True)
class Case:
    """The split of that ``number``, from 0, of the data set's subject at ``index``.

    A split without a test recording is tested on its only recording's part of that number.
    """

    dataset: Dataset
    index: int
    number: int
    split: Split

    @property
    def subject(self) -> Subject:
        return self.dataset.subjects[self.index]

    def read(self) -> Recordings:
        seen = SeenTrials()
        train = read_signals(self.split.train, self.dataset, seen)
        if not self.split.test:
            parts = cut_in_time(train[0], PARTS, self.dataset.window)
            held_out = parts.pop(self.number)
            return Recordings(parts, [held_out])
        test = read_signals(self.split.test, self.dataset, seen)
        if self.dataset.task != "continuous":
            for path, signal in zip(self.split.test, test, strict=True):
                _refuse_hidden_cues(path, signal)
            return Recordings(train, test)
        if (targets := read_targets(self.split, test[0])) is None:
            raise InputError(
                f"the true labels of {self.split.test[0].name} are not there, so there is no real "
                "score to compare with: put them beside it"
            )
        return Recordings(train, test, targets)


def list_cases(dataset: Dataset) -> list[Case]:
    """The cases in a task that twins can pose."""
    return cases_as_posed(as_twin_task(dataset))


def cases_as_posed(dataset: Dataset) -> list[Case]:
    """Every split of every subject. Without test recordings, training data are left out in turn."""
    return [
        Case(dataset, index, number, split)
        for index, subject in enumerate(dataset.subjects)
        for number, split in enumerate(_tested_splits(subject, dataset))
    ]


def cut_in_time(
    signal: Recording | Trials, count: int, window: tuple[float, float]
) -> list[Recording | Trials]:
    """Consecutive parts with equally many trials, which share no sample."""
    n_trials = len(signal.labels if isinstance(signal, Trials) else signal.cues)
    if n_trials < count:
        raise InputError(f"{n_trials} trials are too few to leave some out: give more")
    firsts = [n_trials * part // count for part in range(count + 1)]
    if isinstance(signal, Trials):
        return [signal.pick(slice(first, stop)) for first, stop in pairwise(firsts)]
    cues = sorted(signal.cues)
    edges = [0]
    for first in firsts[1:-1]:
        before, after = cues[first - 1], cues[first]
        earliest = max(before.end, before.onset + window[1], after.onset - _LEAD_IN)
        edges.append(round(min(earliest, after.onset + min(window[0], 0)) * signal.sfreq))
    return [_between(signal, *span) for span in pairwise([*edges, signal.n_samples])]


def _refuse_hidden_cues(path: Path, signal: Recording | Trials) -> None:
    if (
        isinstance(signal, Recording)
        and not signal.cues
        and any(event.name == UNKNOWN for event in signal.events)
    ):
        raise InputError(
            f"the true labels of {path.name} are not there, so there is no real score: "
            "put them in a folder 'truth' beside it"
        )


def _between(recording: Recording, start: int, stop: int) -> Recording:
    events = tuple(
        event._replace(onset=max(event.onset - start / recording.sfreq, 0.0))
        for event in recording.events
        if start <= round(event.onset * recording.sfreq) < stop
    )
    return replace(recording, data=recording.data[:, start:stop], events=events)


def _tested_splits(subject: Subject, dataset: Dataset) -> Sequence[Split]:
    with blaming(subject):
        first = continuous_split(subject) if dataset.task == "continuous" else subject.splits[0]
        if not first.train:
            raise InputError("there is no calibration file: put it in the same folder")
    if first.test:
        return subject.splits
    if len(first.train) == 1:
        return [first] * PARTS
    return [
        Split(tuple(path for path in first.train if path != left_out), (left_out,))
        for left_out in first.train
    ]
