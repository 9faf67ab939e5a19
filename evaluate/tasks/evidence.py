"""A signed number for each sample of each trial, scored by its mutual information."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, clone

from eegtwin.core.dataset import Window
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Signals
from eegtwin.core.trials import all_trials, trial_labels
from eegtwin.evaluate.pipelines.inputs import working_rate
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.stats import TrialScores
from eegtwin.evaluate.tasks.course import course_details
from eegtwin.evaluate.tasks.decoders.trials import TrialLearner
from eegtwin.evaluate.tasks.matrices import read_matrix, write_matrix
from eegtwin.evaluate.tasks.task import LabelFiles, Learner, Scores, Task, Truth, finite
from eegtwin.formats.blind import is_withheld

# The seconds after the cue on which a plain classifier is trained, and its step over the trial.
_LEARNT = (0.5, 2.5)
_STEP = 0.125
_SHUFFLES = 200


def information_course(outputs: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """(2, ..., times): mutual information in bits, and accuracy, in which 0 is half right.

    ``outputs`` is (trials, times), and ``signs`` (..., trials) is -1 or 1 for the two classes.
    MI = ½ log₂(1 + (m₂ - m₁)² / (4 var s)), where m are the classes' means and s = sign · output.
    """
    first, second = (signs < 0).astype(float), (signs > 0).astype(float)
    sums = [side.sum(axis=-1, keepdims=True) for side in (first, second)]
    sums += [first @ outputs, second @ outputs, np.sum(outputs**2, axis=0)]
    return np.array([_bits(*sums), (1 + signs @ np.sign(outputs) / len(outputs)) / 2])


def _bits(*sums: np.ndarray) -> np.ndarray:
    """From each class's trials, each class's sum of outputs, and the sum of all their squares."""
    n_first, n_second, of_first, of_second, squares = sums
    count = n_first + n_second
    gap = of_second / np.maximum(n_second, 1) - of_first / np.maximum(n_first, 1)
    variance = (squares - (of_second - of_first) ** 2 / count) / (count - 1)
    # Faultless answers of one size have no variance, and would be worth any number of bits.
    variance = np.maximum(variance, 1e-12 * squares / count + np.finfo(float).tiny)
    return np.log2(1 + gap**2 / (4 * variance)) / 2


class _Learner(Learner):
    """A classifier with the method ``evidence`` gets whole trials. Any other slides over them."""

    def __init__(self, train: Signals, window: Window) -> None:
        trials = all_trials(train, window)
        self._training = TrialLearner(train, window)
        _two_classes(trials.labels)
        self._n_samples = trials.data.shape[2]
        self._factor = round(trials.sfreq / working_rate(trials.sfreq))
        windows = self._training.windows
        first, stop = (round((edge - trials.tmin) * windows.sfreq) for edge in _LEARNT)
        first = int(np.clip(first, 0, max(windows.length - (stop - first), 0)))
        self._span = first, min(max(stop, first + 1), windows.length)

    def fit(self, estimator: BaseEstimator) -> BaseEstimator:
        if hasattr(estimator, "evidence"):
            return self._training.fit(estimator)
        return clone(estimator).fit(self._training.windows.crop(*self._span), self._training.labels)

    def prepare(self, test: Signals) -> Windows:
        return self._training.prepare(test)

    def answers(self, model: BaseEstimator, prepared: Windows) -> np.ndarray:
        """Each value is held from the last recorded sample that it rests on, with 0 before."""
        if hasattr(model, "evidence"):
            values, ends = model.evidence(prepared), np.arange(prepared.length) + 1
        else:
            values, ends = self._slid(model, prepared)
        durations = np.diff(ends * self._factor - 1, prepend=0, append=self._n_samples)
        return np.repeat(np.pad(finite(values.astype(float)), ((0, 0), (1, 0))), durations, axis=1)

    def _slid(self, model: BaseEstimator, trials: Windows) -> tuple[np.ndarray, np.ndarray]:
        length = self._span[1] - self._span[0]
        offsets = np.arange(0, trials.length - length + 1, round(_STEP * trials.sfreq))
        repeated = trials[np.repeat(np.arange(len(trials)), len(offsets))]
        shifts = np.tile(offsets, len(trials))
        windows = replace(
            repeated,
            starts=repeated.starts + shifts,
            delays=repeated.delays + shifts / trials.sfreq,
            length=length,
        )
        leaning = model.predict_proba(windows) @ [-1.0, 1.0]
        return leaning.reshape(len(trials), -1), offsets + length


@dataclass(frozen=True, eq=False)
class _Truth(Truth):
    """Answers are (trials, times). ``signs`` is (trials,) of -1 or 1, and NaN where withheld."""

    signs: np.ndarray
    times: np.ndarray

    @property
    def is_known(self) -> bool:
        return not np.isnan(self.signs).any()

    def scores(self, answers: np.ndarray) -> Scores:
        maxima = information_course(answers, self.signs).max(axis=-1)
        return dict(zip(EvidenceTask.metrics, maxima.tolist(), strict=True))

    def chance(self) -> Scores:
        return {"mutual_information": 0.0, "accuracy": float(1 + abs(self.signs.mean())) / 2}

    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        """The answers at their best time, on a scale that all entries share."""
        best = answers[:, information_course(answers, self.signs)[0].argmax()]
        best = best / (np.sqrt(np.mean(best**2)) or 1)
        first, second = self.signs < 0, self.signs > 0
        counts = np.column_stack([first, second, first * best, second * best, best**2])
        return [TrialScores(counts, lambda sums: _bits(*np.moveaxis(sums, -1, 0)))]

    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        shuffled = np.random.default_rng(0).permuted(np.tile(self.signs, (_SHUFFLES, 1)), axis=1)
        hidden = 1.0 if self.is_known else np.nan
        courses = np.array([information_course(each, self.signs) for each in answers])
        by_luck = np.array([information_course(each, shuffled).max(axis=-1) for each in answers])
        details = course_details(courses * hidden, by_luck * hidden, self.times)
        return details.assign(n_trials=len(self.signs), cue=0.0)

    def read(self, path: Path) -> np.ndarray:
        return read_matrix(path, (len(self.signs), len(self.times)), "trial", "sample")

    def write(self, path: Path, answers: np.ndarray) -> None:
        write_matrix(path, answers)


class EvidenceTask(Task):
    """The class whose name comes first in the alphabet is the negative one."""

    metrics = ("mutual_information", "accuracy")
    summary = "Evidence at each sample, {start:g} to {stop:g} s"

    def learner(self, train: Signals, window: Window) -> Learner:
        return _Learner(train, window)

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: LabelFiles = ()
    ) -> Truth:
        classes, trials = _two_classes(trial_labels(train, window)), all_trials(test, window)
        times = trials.tmin + np.arange(trials.data.shape[2]) / trials.sfreq
        if is_withheld(trials.labels, classes):
            return _Truth(np.full(len(trials.labels), np.nan), times)
        if _two_classes(trials.labels) != classes:
            raise InputError("training and test have different classes: use one subject's files")
        return _Truth(np.where(trials.labels == classes[1], 1.0, -1.0), times)


def _two_classes(labels: np.ndarray) -> list[str]:
    classes = np.unique(labels).tolist()
    if len(classes) != 2:
        raise InputError(
            f"the trials have the classes {', '.join(classes)}: signed evidence needs exactly two"
        )
    return classes
