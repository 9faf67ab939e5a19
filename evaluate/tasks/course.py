"""A class for each sample, scored at the best moment of the trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator

from eegtwin.core.dataset import Window
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Signals
from eegtwin.core.trials import uncut
from eegtwin.evaluate.stats import TrialScores
from eegtwin.evaluate.tasks.course_trials import CourseTrials
from eegtwin.evaluate.tasks.decoders.course import CleanTraining
from eegtwin.evaluate.tasks.decoders.sliding import SlidingTest
from eegtwin.evaluate.tasks.task import LabelFiles, Learner, Scores, Task, Truth
from eegtwin.formats.files.text import read_table


def course_details(courses: np.ndarray, by_luck: np.ndarray, times: np.ndarray) -> xr.Dataset:
    """From (pipelines, metrics, times) courses and their (pipelines, metrics, shuffles) maxima."""
    axes = ("pipeline", "metric")
    return xr.Dataset(
        {
            "course": ((*axes, "time"), courses),
            "chance_maximum": (axes, np.mean(by_luck, axis=-1)),
            "chance_limit": (axes, np.quantile(by_luck, 0.95, axis=-1)),
        },
        coords={"time": ("time", times, {"units": "s"})},
    )


class _Learner(Learner):
    def __init__(self, train: Signals, window: Window) -> None:
        self._training = CleanTraining(uncut(train), window)

    def fit(self, estimator: BaseEstimator) -> BaseEstimator:
        return self._training.fit(estimator)

    def prepare(self, test: Signals) -> list[SlidingTest]:
        return [self._training.prepare(recording) for recording in uncut(test)]

    def answers(self, model: BaseEstimator, prepared: list[SlidingTest]) -> np.ndarray:
        return np.concatenate([self._training.label_samples(model, test) for test in prepared])


@dataclass(frozen=True, eq=False)
class _Truth(Truth):
    """Answers are (samples,) class numbers from 1, with the test recordings end to end."""

    trials: CourseTrials

    @property
    def is_known(self) -> bool:
        return self.trials.is_known

    def scores(self, answers: np.ndarray) -> Scores:
        return dict(zip(CourseTask.metrics, self.trials.maxima(answers).tolist(), strict=True))

    def chance(self) -> Scores:
        labels = self.trials.labels
        return {"kappa": 0.0, "accuracy": float(np.bincount(labels).max() / len(labels))}

    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        """The answers at the time of the trial where their kappa is highest."""
        trials = self.trials
        samples = trials.samples[:, np.nanargmax(trials.courses(answers)[0])]
        numbers = np.arange(1, len(trials.classes) + 1)
        given, true = answers[samples, None] == numbers, trials.labels[:, None] == numbers
        counts = np.column_stack([(given & true).any(axis=1), given, true])
        return [TrialScores(counts.astype(float) * (samples >= 0)[:, None], _kappa)]

    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        trials = self.trials
        courses = np.array([trials.courses(each) for each in answers])
        by_luck = np.array([trials.chance_maxima(each) for each in answers])
        details = course_details(courses, by_luck, trials.times)
        return details.assign(n_trials=len(trials.labels), cue=trials.cue)

    def read(self, path: Path) -> np.ndarray:
        """Outside the scored trials any number will do, or NaN."""
        numbers, trials = read_table(path, 1)[:, 0], self.trials
        if len(numbers) != trials.n_samples:
            raise InputError(
                f"{path} has {len(numbers)} lines: give a class number for each of "
                f"{trials.n_samples} samples, with the test recordings one after the other and "
                "their gaps included"
            )
        scored = trials.samples[trials.samples >= 0]
        wrong = scored[~np.isin(numbers[scored], np.arange(len(trials.classes)) + 1)]
        if len(wrong):
            legend = ", ".join(f"{at} ({name})" for at, name in enumerate(trials.classes, 1))
            raise InputError(
                f"{path}: value {wrong[0] + 1} is {numbers[wrong[0]]:g}: give {legend}"
            )
        return numbers

    def write(self, path: Path, answers: np.ndarray) -> None:
        lines = np.array([f"{number}\n" for number in range(answers.max() + 1)], object)
        path.write_bytes("".join(lines[answers]).encode())


class CourseTask(Task):
    metrics = ("kappa", "accuracy")
    summary = "A class for each sample"

    def learner(self, train: Signals, window: Window) -> Learner:
        return _Learner(train, window)

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: LabelFiles = ()
    ) -> Truth:
        return _Truth(CourseTrials.of(uncut(test), uncut(train)[0].classes))

    def missing_labels(self, subject: str) -> str:
        return "put the .mat file of each test recording's name in a folder 'truth' beside them"


def _kappa(sums: np.ndarray) -> np.ndarray:
    """From the hits, each class's answers and each class's trials. 0 where all are of one class."""
    given, true = np.split(sums[..., 1:], 2, axis=-1)
    n_trials = true.sum(axis=-1)
    expected = (given * true).sum(axis=-1)
    return (n_trials * sums[..., 0] - expected) / np.maximum(n_trials**2 - expected, 1)
