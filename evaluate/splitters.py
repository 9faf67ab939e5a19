"""Which recordings a pipeline learns from, and on which it is then tested."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eegtwin.core.dataset import Dataset, Source
from eegtwin.core.errors import InputError, blaming, unknown_name
from eegtwin.formats.blind import require_truth

BLOCKS = 5


@dataclass(frozen=True)
class Fold:
    """A pipeline learns from ``train``, and its answers to ``test`` count for ``subject``.

    With ``n_blocks``, both hold the same trials. Those are cut into so many chronological blocks,
    and each block is predicted from the others.
    """

    subject: str
    train: tuple[Source, ...]
    test: tuple[Source, ...]
    n_blocks: int = 0

    @property
    def is_across_people(self) -> bool:
        return any(source.subject != self.subject for source in self.train)


class Splitter(ABC):
    """A way of holding data out. A subject's score is the mean over their folds."""

    description: str

    @abstractmethod
    def folds(self, dataset: Dataset, subject: str) -> list[Fold]: ...

    def by_subject(self, dataset: Dataset) -> list[list[Fold]]:
        folds = []
        for subject in dataset.subjects:
            with blaming(f"subject {subject}"):
                folds.append(self.folds(dataset, subject))
        return folds

    def in_words(self, folds: Sequence[Sequence[Fold]]) -> str:
        """What was predicted from what, in the subjects' ``folds``."""
        return self.description

    def posed(self, dataset: Dataset) -> Dataset:
        """The data set with a task in which any recording can be learnt from or tested on."""
        require_truth(dataset.path)
        return dataset.as_trials()


class Predefined(Splitter):
    description = "The test recordings from the training ones"

    def folds(self, dataset: Dataset, subject: str) -> list[Fold]:
        train, test = dataset.of(subject, "train", "either"), dataset.of(subject, "test")
        if test:
            return [Fold(subject, train, test)]
        if not dataset.traits.is_classification:
            raise InputError("this task needs training and test recordings: put both in one folder")
        if len(in_turn := dataset.of(subject, "either")) < 2:
            return [Fold(subject, train, train, BLOCKS)]
        return [Fold(subject, _without(train, (out,)), (out,)) for out in in_turn]

    def in_words(self, folds: Sequence[Sequence[Fold]]) -> str:
        in_blocks = f"Each of {BLOCKS} chronological blocks from the others"
        in_turn = "Each recording from the person's others"
        ways = (in_blocks if own[0].n_blocks else in_turn if own[1:] else "" for own in folds)
        return "; or, by subject: ".join(dict.fromkeys(way or self.description for way in ways))

    def posed(self, dataset: Dataset) -> Dataset:
        return dataset


class WithinSession(Splitter):
    description = f"Within each session, in {BLOCKS} chronological blocks"

    def folds(self, dataset: Dataset, subject: str) -> list[Fold]:
        return [Fold(subject, own, own, BLOCKS) for own in _sessions(dataset, subject)]


class CrossSession(Splitter):
    description = "Each session from the person's others"

    def folds(self, dataset: Dataset, subject: str) -> list[Fold]:
        if len(sessions := _sessions(dataset, subject)) < 2:
            raise InputError(
                "there is one session, so none can be left out: "
                "list more recordings, or use the split within-session"
            )
        return [Fold(subject, _without(dataset.of(subject), own), own) for own in sessions]


class CrossSubject(Splitter):
    """Where training and test recordings are of different kinds, each keeps its role."""

    description = "Each person from all the others"

    def folds(self, dataset: Dataset, subject: str) -> list[Fold]:
        others = [name for name in dataset.subjects if name != subject]
        if not others:
            raise InputError("the split cross-subject needs two subjects or more: add some")
        if dataset.traits.has_trials:
            train = tuple(source for name in others for source in dataset.of(name))
            return [Fold(subject, train, dataset.of(subject))]
        train = tuple(source for name in others for source in dataset.of(name, "train"))
        return [Fold(subject, train, dataset.of(subject, "test"))]


@dataclass(frozen=True)
class TrainedOn(Splitter):
    """All of a person's recordings are tested, by a model that has learnt from other data alone."""

    train: tuple[Source, ...]
    description: str

    def folds(self, dataset: Dataset, subject: str) -> list[Fold]:
        return [Fold(subject, self.train, dataset.of(subject))]


SPLITTERS: Mapping[str, Splitter] = {
    "predefined": Predefined(),
    "within-session": WithinSession(),
    "cross-session": CrossSession(),
    "cross-subject": CrossSubject(),
}


def find_splitter(name: str) -> Splitter:
    if name not in SPLITTERS:
        raise unknown_name("split", str(name), SPLITTERS)
    return SPLITTERS[name]


def _sessions(dataset: Dataset, subject: str) -> list[tuple[Source, ...]]:
    if not dataset.traits.has_trials:
        raise InputError(
            f"a split by session needs cued trials in every recording, which the task "
            f"'{dataset.task}' has not: use the split predefined or cross-subject"
        )
    sources = dataset.of(subject)
    names = dict.fromkeys(source.session for source in sources)
    return [tuple(source for source in sources if source.session == name) for name in names]


def _without(sources: tuple[Source, ...], left_out: tuple[Source, ...]) -> tuple[Source, ...]:
    return tuple(source for source in sources if source not in left_out)
