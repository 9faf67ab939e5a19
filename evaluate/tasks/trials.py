"""A class for each trial."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator

from eegtwin.core.dataset import Dataset, Split, Subject
from eegtwin.core.errors import InputWarning
from eegtwin.evaluate.metrics import bits_per_minute, chance_accuracy, trial_scores
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.significance import Marks
from eegtwin.evaluate.splits import Signals, all_trials
from eegtwin.evaluate.tasks.decoders.outputs import finite
from eegtwin.evaluate.tasks.decoders.trials import TrainingTrials, TrialExam
from eegtwin.evaluate.tasks.task import Exam, Learner, Rules, Scores, Truth, Window, hit_marks
from eegtwin.formats.blind import is_withheld
from eegtwin.formats.checks.copies import SeenTrials
from eegtwin.formats.competitions.labels import read_labels, write_labels
from eegtwin.formats.competitions.targets import Targets
from eegtwin.formats.reading import read_trials


class _Learner(Learner):
    def __init__(self, train: Signals, window: Window) -> None:
        self._training, self._window = TrainingTrials(all_trials(train, window)), window

    def fit(self, estimator: BaseEstimator) -> BaseEstimator:
        return self._training.fit(estimator)

    def prepare(self, test: Signals) -> Windows:
        return self._training.prepare(all_trials(test, self._window))

    def answers(self, model: BaseEstimator, prepared: Windows) -> np.ndarray:
        return finite(model.predict(prepared))


@dataclass(frozen=True, eq=False)
class TrialTruth(Truth):
    """``labels`` has the class names of each split's trials, and ``learnt`` those of training."""

    labels: Sequence[np.ndarray]
    learnt: frozenset[str]
    pace: float | None = None

    @property
    def is_known(self) -> bool:
        return not any(is_withheld(labels, self.learnt) for labels in self.labels)

    @property
    def classes(self) -> set[str]:
        return {*self.learnt, *np.concatenate(self.labels).tolist()}

    def scores(self, answers: np.ndarray) -> Scores:
        scores = trial_scores(self._by_split(answers), self.labels)
        if self.pace:
            rate = bits_per_minute(scores["accuracy"], len(self.classes), self.pace)
            scores["bits_per_minute"] = rate
        return scores

    def chance(self) -> Scores:
        return {"accuracy": chance_accuracy(self.labels), "kappa": 0.0}

    def marks(self, answers: np.ndarray) -> list[Marks]:
        splits = zip(self._by_split(answers), self.labels, strict=True)
        return [hit_marks(given == true) for given, true in splits]

    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        chance = chance_accuracy(self.labels) if self.is_known else np.nan
        return xr.Dataset({"n_trials": sum(map(len, self.labels)), "chance": chance})

    def read(self, path: Path) -> np.ndarray:
        return read_labels(path, sum(map(len, self.labels)), self.classes)

    def write(self, path: Path, answers: np.ndarray) -> None:
        write_labels(path, answers)

    def _by_split(self, answers: np.ndarray) -> list[np.ndarray]:
        return np.split(answers, np.cumsum([len(labels) for labels in self.labels])[:-1])


class TrialRules(Rules):
    """A split without a test is cross-validated, and a subject may have several splits."""

    metrics = ("accuracy", "kappa")
    summary = "Trials, {start:g} to {stop:g} s"

    def learner(self, train: Signals, window: Window) -> Learner:
        return _Learner(train, window)

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: Targets | None = None
    ) -> TrialTruth:
        learnt, tested = (all_trials(each, window).labels for each in (train, test or train))
        return TrialTruth([tested], frozenset(learnt.tolist()))

    def metrics_of(self, dataset: Dataset) -> tuple[str, ...]:
        return (*self.metrics, "bits_per_minute") if dataset.pace else self.metrics

    def splits(self, subject: Subject) -> Sequence[Split]:
        return subject.splits

    def exam(self, split: Split, dataset: Dataset) -> Exam:
        seen = SeenTrials()
        train = read_trials(split.train, dataset, seen)
        test = read_trials(split.test, dataset, seen) if split.test else None
        truth = TrialTruth([(test or train).labels], frozenset(train.labels.tolist()), dataset.pace)
        if truth.is_known and (unseen := sorted(truth.classes - truth.learnt)):
            warnings.warn(
                f"no training trial is '{unseen[0]}', so its test trials in {split.test[0].name} "
                "are all missed",
                InputWarning,
                stacklevel=2,
            )
        return Exam(TrialExam(train, test).predict, truth)

    def read_truth(self, subject: Subject, dataset: Dataset) -> TrialTruth:
        labels = [read_trials(each.test or each.train, dataset).labels for each in subject.splits]
        learnt = read_trials(subject.splits[0].train, dataset).labels
        return TrialTruth(labels, frozenset(learnt.tolist()), dataset.pace)

    def joined(self, truths: Sequence[Truth]) -> TrialTruth:
        own = [truth for truth in truths if isinstance(truth, TrialTruth)]
        return replace(own[0], labels=[labels for truth in own for labels in truth.labels])
