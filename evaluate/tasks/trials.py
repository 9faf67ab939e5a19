"""A class for each trial."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr

from eegtwin.core.dataset import Dataset, Source, Window
from eegtwin.core.errors import InputWarning
from eegtwin.core.recording import Signals
from eegtwin.core.trials import trial_labels
from eegtwin.evaluate.metrics import bits_per_minute, chance_accuracy, placements, trial_scores
from eegtwin.evaluate.stats import TrialScores
from eegtwin.evaluate.tasks.decoders.trials import TrialLearner
from eegtwin.evaluate.tasks.task import LabelFiles, Learner, Scores, Task, Truth, hits, ratio
from eegtwin.formats.blind import is_withheld
from eegtwin.formats.competitions.labels import read_labels, write_labels


@dataclass(frozen=True, eq=False)
class TrialTruth(Truth):
    """``labels`` has the class names of each fold's trials, and ``learnt`` those of training."""

    labels: Sequence[np.ndarray]
    learnt: frozenset[str]
    pace: float | None = None

    @property
    def is_known(self) -> bool:
        return not any(is_withheld(labels, self.learnt) for labels in self.labels)

    @property
    def y_true(self) -> np.ndarray:
        return np.concatenate(self.labels)

    @property
    def classes(self) -> set[str]:
        return {*self.learnt, *np.concatenate(self.labels).tolist()}

    def scores(self, answers: np.ndarray) -> Scores:
        scores = trial_scores(self._by_fold(answers), self.labels)
        if self.pace:
            rate = bits_per_minute(scores["accuracy"], len(self.classes), self.pace)
            scores["bits_per_minute"] = rate
        return scores

    def chance(self) -> Scores:
        balanced = float(np.mean([1 / len(set(labels)) for labels in self.labels]))
        return {
            "accuracy": chance_accuracy(self.labels),
            "kappa": 0.0,
            "balanced_accuracy": balanced,
            "roc_auc": 0.5,
        }

    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        return list(map(hits, self._by_fold(answers), self.labels))

    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        chance = self.chance() if self.is_known else {}
        return xr.Dataset(
            {
                "n_trials": sum(map(len, self.labels)),
                "chance": chance.get("accuracy", np.nan),
                "balanced_chance": chance.get("balanced_accuracy", np.nan),
            }
        )

    def read(self, path: Path) -> np.ndarray:
        return read_labels(path, sum(map(len, self.labels)), self.classes)

    def write(self, path: Path, answers: np.ndarray) -> None:
        write_labels(path, answers)

    def _by_fold(self, answers: np.ndarray) -> list[np.ndarray]:
        return np.split(answers, np.cumsum([len(labels) for labels in self.labels])[:-1])


class DetectionTruth(TrialTruth):
    """Bare answers, as a submission has them, count as decision values of 0 and 1."""

    def scores(self, answers: np.ndarray) -> Scores:
        auc = np.mean([each.score for each in self.by_trial(answers)])
        return {"roc_auc": float(auc), **super().scores(answers)}

    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        shares = [
            placements(labels, {name: own == name for name in self.classes})
            for own, labels in zip(self._by_fold(answers), self.labels, strict=True)
        ]
        return self.by_trial_with(answers, np.concatenate(shares))

    def by_trial_with(self, answers: np.ndarray, placements: np.ndarray) -> list[TrialScores]:
        scores = []
        for shares, labels in zip(self._by_fold(placements), self.labels, strict=True):
            strata = np.unique(labels, return_inverse=True)[1]
            weights = 1 / np.bincount(strata)[strata]
            counts = np.column_stack([shares * weights, weights])
            scores.append(TrialScores(counts, ratio, strata=strata))
        return scores


class TrialTask(Task):
    kind: ClassVar[type[TrialTruth]] = TrialTruth
    metrics: ClassVar[tuple[str, ...]] = ("accuracy", "kappa", "balanced_accuracy", "roc_auc")
    summary = "Trials, {start:g} to {stop:g} s"

    def learner(self, train: Signals, window: Window) -> Learner:
        return TrialLearner(train, window)

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: LabelFiles = ()
    ) -> TrialTruth:
        learnt = frozenset(trial_labels(train, window).tolist() if train else ())
        truth = self.kind([trial_labels(test, window)], learnt)
        if train and truth.is_known and (unseen := sorted(truth.classes - learnt)):
            message = f"no training trial is '{unseen[0]}', so its test trials are all missed"
            warnings.warn(message, InputWarning, stacklevel=2)
        return truth

    def metrics_of(self, dataset: Dataset) -> tuple[str, ...]:
        return (*self.metrics[:2], *["bits_per_minute"] * bool(dataset.pace), *self.metrics[2:])

    def sources_of_classes(self, train: Sequence[Source]) -> Sequence[Source]:
        return train

    def joined(self, truths: Sequence[Truth], pace: float | None) -> TrialTruth:
        own = [truth for truth in truths if isinstance(truth, TrialTruth)]
        return self.kind([labels for each in own for labels in each.labels], own[0].learnt, pace)


class DetectionTask(TrialTask):
    kind = DetectionTruth
    metrics = ("roc_auc", "balanced_accuracy", "accuracy", "kappa")
    summary = "Single responses, {start:g} to {stop:g} s"
