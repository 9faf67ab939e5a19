"""Every pipeline's result in each test trial. A pipeline that fails does not stop the others."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from eegtwin.core.dataset import Task
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.evaluate.failures import noting_failure
from eegtwin.evaluate.metrics import trial_scores
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.splits import all_trials, uncut
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.tasks.decoders.outputs import finite
from eegtwin.evaluate.tasks.decoders.trials import TrialExam
from eegtwin.evaluate.workflows.compare.cases import PARTS, Recordings, cut_in_time
from eegtwin.formats.competitions.targets import Targets, targets_from_cues

Pipelines = Mapping[str, Pipeline]
Test = tuple[Sequence[Recording | Trials], Targets | None]
"""Recordings that are predicted together, and their labels if the cues do not give them."""


@dataclass(frozen=True, eq=False)
class Scored:
    """``scores`` is (pipelines, metrics), and NaN for those in ``failures``, which says why.

    ``values`` is (pipelines, trials): 1 or 0 for a right or wrong class, or a trial's mean squared
    error. Their mean with ``weights``, which add up to 1, is the headline score. Trials of the
    same test and class have the same number in ``strata``.
    """

    scores: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    strata: np.ndarray
    failures: Mapping[str, str]

    @classmethod
    def mean(cls, parts: Sequence[Self]) -> Self:
        """Several tests as one, in which each counts the same."""
        offsets = np.cumsum([0, *(part.strata.max() + 1 for part in parts)])
        return cls(
            np.mean([part.scores for part in parts], axis=0),
            np.hstack([part.values for part in parts]),
            np.concatenate([part.weights for part in parts]) / len(parts),
            np.concatenate([part.strata + at for part, at in zip(parts, offsets, strict=False)]),
            {name: why for part in reversed(parts) for name, why in part.failures.items()},
        )


def score_tests(
    train: Sequence[Recording | Trials],
    tests: Iterable[Test],
    task: Task,
    window: tuple[float, float],
    pipelines: Pipelines,
) -> Scored:
    """Train each pipeline once, and let it predict each test apart from the others."""
    rules = TASKS[task]
    learner = rules.learner(train, window)
    failures: dict[str, str] = {}
    models: dict[str, Any] = {}
    for name, pipeline in pipelines.items():
        with noting_failure(name, failures):
            models[name] = learner.fit(rules.build(pipeline))

    def score(test: Test) -> Scored:
        signals, targets = test
        prepared = learner.prepare(signals)

        def answers(name: str) -> np.ndarray:
            return learner.answers(models[name], prepared)

        if task == "trials":
            return _score_classes(answers, all_trials(signals, window).labels, pipelines, failures)
        recording = uncut(signals)[0]
        truth = (targets or targets_from_cues(recording)).at_rate(recording.sfreq)
        return _score_outputs(answers, truth, pipelines, failures)

    return Scored.mean(list(map(score, tests)))


def score_real(
    real: Recordings, task: Task, window: tuple[float, float], pipelines: Pipelines
) -> Scored:
    return score_tests(real.train, [(real.test, real.targets)], task, window, pipelines)


def cross_validate(
    train: Sequence[Recording | Trials],
    task: Task,
    window: tuple[float, float],
    pipelines: Pipelines,
) -> Scored:
    """The rival forecast: blocks of the training data left out in turn, five of trials or three."""
    if task == "trials":
        trials = all_trials(train, window)
        folds = TrialExam(trials, None)
        return _score_classes(
            lambda name: folds.predict(pipelines[name].build()), trials.labels, pipelines, {}
        )
    parts = [cut_in_time(signal, PARTS, window) for signal in train]
    return Scored.mean(
        [
            score_tests(
                [part for own in parts for part in own if part is not own[out]],
                [([own[out]], None) for own in parts],
                task,
                window,
                pipelines,
            )
            for out in range(PARTS)
        ]
    )


def _score_classes(
    predict: Callable[[str], np.ndarray],
    truth: np.ndarray,
    pipelines: Pipelines,
    failures: dict[str, str],
) -> Scored:
    scores = np.full((len(pipelines), len(TASKS["trials"].metrics)), np.nan)
    values = np.full((len(pipelines), len(truth)), np.nan)
    for row, name in enumerate(pipelines):
        if name not in failures:
            with noting_failure(name, failures):
                predicted = finite(predict(name))
                by_metric = trial_scores([predicted], [truth])
                scores[row] = [by_metric[metric] for metric in TASKS["trials"].metrics]
                values[row] = predicted == truth
    strata = np.unique(truth, return_inverse=True)[1]
    return Scored(scores, values, np.full(len(truth), 1 / len(truth)), strata, dict(failures))


def _score_outputs(
    predict: Callable[[str], np.ndarray],
    truth: np.ndarray,
    pipelines: Pipelines,
    failures: dict[str, str],
) -> Scored:
    """A trial is a spell of imagery and the rest that follows it."""
    scored = np.flatnonzero(~np.isnan(truth))
    if not len(scored):
        raise InputError("the true labels are all NaN: copy them again")
    targets = truth[scored]
    begins = (targets != 0) & (np.diff(targets, prepend=0) != 0)
    trials = np.maximum(np.cumsum(begins) - 1, 0)
    sizes = np.bincount(trials)
    values = np.full((len(pipelines), len(sizes)), np.nan)
    for row, name in enumerate(pipelines):
        if name not in failures:
            with noting_failure(name, failures):
                outputs = finite(predict(name))
                # As in the competition, an output that ends early goes on as 0.
                outputs = np.pad(outputs, (0, max(len(truth) - len(outputs), 0)))
                values[row] = np.bincount(trials, (outputs[scored] - targets) ** 2) / sizes
    weights, strata = sizes / sizes.sum(), (np.bincount(trials, targets) > 0).astype(int)
    return Scored((values @ weights)[:, None], values, weights, strata, dict(failures))
