"""What every task provides, so that run, score and stress need not know which one it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, is_regressor

from eegtwin.core.dataset import Dataset, Split, Subject
from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.significance import Marks
from eegtwin.evaluate.splits import Signals, read_signals
from eegtwin.formats.competitions.targets import Targets

Window = tuple[float, float]
Scores = dict[str, float]


class Learner(ABC):
    """Training data, prepared once for any number of estimators and tests."""

    @abstractmethod
    def fit(self, estimator: BaseEstimator) -> Any:
        """A trained model. The estimator stays as it is."""

    @abstractmethod
    def prepare(self, test: Signals) -> Any:
        """What a model may see of a test: never its labels."""

    @abstractmethod
    def answers(self, model: Any, prepared: Any) -> np.ndarray:
        """What a submission holds."""


class Truth(ABC):
    """The right answers to a test. Where they are withheld, only the test's size is known."""

    @property
    @abstractmethod
    def is_known(self) -> bool: ...

    @abstractmethod
    def scores(self, answers: np.ndarray) -> Scores:
        """Each metric, with the headline first."""

    @abstractmethod
    def chance(self) -> Scores:
        """The scores that need no look at the signal."""

    @abstractmethod
    def marks(self, answers: np.ndarray) -> list[Marks]:
        """The headline score of each split, taken apart into the trials that it rests on."""

    @abstractmethod
    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        """What the results hold beside the scores, from each pipeline's answers."""

    @abstractmethod
    def read(self, path: Path) -> np.ndarray:
        """The answers in a submission, which is refused unless it fits this test."""

    @abstractmethod
    def write(self, path: Path, answers: np.ndarray) -> None: ...


class Exam(NamedTuple):
    """One split. ``sit`` trains an estimator and gives its answers."""

    sit: Callable[[BaseEstimator], np.ndarray]
    truth: Truth


class Rules(ABC):
    """A task. One that learns from one split of whole recordings needs the two abstract methods."""

    metrics: ClassVar[tuple[str, ...]]
    """With the headline first."""
    summary: ClassVar[str]
    """For reports. It may name the window's {start} and {stop}."""

    @abstractmethod
    def learner(self, train: Signals, window: Window) -> Learner: ...

    @abstractmethod
    def truth(
        self, train: Signals, test: Signals, window: Window, targets: Targets | None = None
    ) -> Truth:
        """``targets`` are labels from a file of their own."""

    def metrics_of(self, dataset: Dataset) -> tuple[str, ...]:
        return self.metrics

    def build(self, pipeline: Pipeline) -> BaseEstimator:
        if is_regressor(estimator := pipeline.build()):
            raise InputError("it follows traces, and these data have classes: choose a classifier")
        return estimator

    def splits(self, subject: Subject) -> Sequence[Split]:
        if len(subject.splits) != 1 or not (subject.splits[0].train and subject.splits[0].test):
            raise InputError("this task needs training and test recordings: put both in one folder")
        return subject.splits

    def exam(self, split: Split, dataset: Dataset) -> Exam:
        train, test = read_signals(split.train, dataset), read_signals(split.test, dataset)
        learner = self.learner(train, dataset.window)
        return Exam(sitting(learner, test), self.truth(train, test, dataset.window))

    def read_truth(self, subject: Subject, dataset: Dataset) -> Truth:
        """The truth of all the subject's splits, for scoring a submission."""
        (split,) = self.splits(subject)
        train, test = read_signals(split.train[:1], dataset), read_signals(split.test, dataset)
        return self.truth(train, test, dataset.window)

    def joined(self, truths: Sequence[Truth]) -> Truth:
        """The truth for the splits' answers, laid end to end."""
        (truth,) = truths
        return truth

    def missing_labels(self, subject: Subject) -> str:
        """What to do about a truth that is not known."""
        return "put the test labels beside the recordings, or in a folder 'truth' there"


def sitting(learner: Learner, test: Signals) -> Callable[[BaseEstimator], np.ndarray]:
    prepared = learner.prepare(test)
    return lambda estimator: learner.answers(learner.fit(estimator), prepared)


def ratio(sums: np.ndarray) -> np.ndarray:
    """Finishes marks whose two counts are a total and a number."""
    return sums[..., 0] / sums[..., 1]


def hit_marks(is_right: np.ndarray) -> Marks:
    return Marks(np.column_stack([is_right, np.ones(len(is_right))]), ratio)
