"""What every task provides, so that the runner need not know which one it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, is_regressor

from eegtwin.core.dataset import Dataset, Source, Window
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Signals, Targets
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.stats import TrialScores

Scores = dict[str, float]
LabelFiles = Sequence[Targets | None]
"""For each test recording, the labels from a file of their own, if it has one."""


class Prediction(NamedTuple):
    """A model's answers to one test, and for trials each class's (trials,) decision values."""

    y_pred: np.ndarray
    y_score: Mapping[Any, np.ndarray] = {}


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

    def predict(self, fresh: Callable[[], Any], prepared: Any) -> Prediction:
        """``fresh`` gives a new copy of the trained model each time."""
        return Prediction(self.answers(fresh(), prepared))


class Truth(ABC):
    """The right answers to a test. Where they are withheld, only the test's size is known."""

    @property
    @abstractmethod
    def is_known(self) -> bool: ...

    @property
    def y_true(self) -> np.ndarray | None:
        """(trials,) the classes, where the answers are one for each trial."""
        return None

    @abstractmethod
    def scores(self, answers: np.ndarray) -> Scores:
        """Each metric, with the headline first."""

    @abstractmethod
    def chance(self) -> Scores:
        """The scores that need no look at the signal."""

    @abstractmethod
    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        """The headline score of each fold, taken apart into the trials that it rests on."""

    def by_trial_with(self, answers: np.ndarray, placements: np.ndarray) -> list[TrialScores]:
        """As `by_trial`, where each trial's `placements` among the decision values are known."""
        return self.by_trial(answers)

    @abstractmethod
    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        """What the results hold beside the scores, from each pipeline's answers."""

    @abstractmethod
    def read(self, path: Path) -> np.ndarray:
        """The answers in a submission, which is refused unless it fits this test."""

    @abstractmethod
    def write(self, path: Path, answers: np.ndarray) -> None: ...


class Task(ABC):
    """How a kind of answer is learnt and scored. `TaskTraits` says what its data are like."""

    metrics: ClassVar[tuple[str, ...]]
    """With the headline first."""
    summary: ClassVar[str]
    """For reports. It may name the window's {start} and {stop}."""

    @abstractmethod
    def learner(self, train: Signals, window: Window) -> Learner: ...

    @abstractmethod
    def truth(
        self, train: Signals, test: Signals, window: Window, targets: LabelFiles = ()
    ) -> Truth:
        """Of ``train``, only the classes and channels count."""

    def metrics_of(self, dataset: Dataset) -> tuple[str, ...]:
        return self.metrics

    def build(self, pipeline: Pipeline) -> BaseEstimator:
        if is_regressor(estimator := pipeline.build()):
            raise InputError("it follows traces, and these data have classes: choose a classifier")
        return estimator

    def sources_of_classes(self, train: Sequence[Source]) -> Sequence[Source]:
        """The training recordings that `truth` needs."""
        if not train:
            raise InputError("this task needs training and test recordings: put both in one folder")
        return train[:1]

    def joined(self, truths: Sequence[Truth], pace: float | None) -> Truth:
        """The truth for the folds' answers, laid end to end."""
        (truth,) = truths
        return truth

    def join_answers(self, answers: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(answers) if len(answers) > 1 else answers[0]

    def missing_labels(self, subject: str) -> str:
        """What to do about a truth that is not known."""
        return "put the test labels beside the recordings, or in a folder 'truth' there"


def finite(outputs: np.ndarray) -> np.ndarray:
    """The same outputs, which may be class names. A pipeline's NaN must not pass for an answer."""
    if outputs.dtype.kind == "f" and not np.isfinite(outputs).all():
        raise ValueError("the output is not finite")
    return outputs


def ratio(sums: np.ndarray) -> np.ndarray:
    """Finishes scores whose two counts are a total and a number."""
    return sums[..., 0] / sums[..., 1]


def hits(y_pred: np.ndarray, y_true: np.ndarray) -> TrialScores:
    counts = np.column_stack([y_pred == y_true, np.ones(len(y_true))])
    return TrialScores(counts, ratio, strata=np.unique(y_true, return_inverse=True)[1])
