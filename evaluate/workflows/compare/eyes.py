"""Whether the eyes alone give the class away, in which case a score may not be the brain's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import binom, false_discovery_control
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from eegtwin.core.dataset import Dataset
from eegtwin.core.recording import Trials
from eegtwin.core.trials import all_trials
from eegtwin.evaluate.cleaners.eye_signals import eye_signals
from eegtwin.evaluate.fold_data import signals_of
from eegtwin.evaluate.metrics import chance_accuracy
from eegtwin.evaluate.splitters import Fold
from eegtwin.evaluate.tasks.blocks import chronological_blocks

_STRETCHES = 3
_FOLDS = 5
_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class EyeGuesses:
    """The classes that the eye signals suggest for some trials, and the true ones."""

    source: str
    predicted: np.ndarray
    truth: np.ndarray


def guess_from_eyes(fold: Fold, dataset: Dataset) -> EyeGuesses | None:
    """LDA on each eye signal's mean in three stretches of the window. None without such signals.

    An uncued test has no trials, so there the training trials are left out in turn.
    """
    learnt, window = signals_of(fold.train), dataset.window
    source, signals = eye_signals(learnt[0].channels)
    if not signals:
        return None
    train = all_trials(learnt, window)
    X, y = _features(train, signals), train.labels
    if not np.ptp(X, axis=0).any():
        return None
    if not dataset.traits.is_cued:
        folds = [_guess(X[~out], y[~out], X[out]) for out in chronological_blocks(len(y), _FOLDS)]
        return EyeGuesses(source, np.concatenate(folds), y)
    test = all_trials(signals_of(fold.test), window)
    if not {name for signal in signals for name in signal} <= set(test.channels.names):
        return None
    return EyeGuesses(source, _guess(X, y, _features(test, signals)), test.labels)


def judge_eyes(guesses: Mapping[str, Sequence[EyeGuesses]]) -> dict[str, Any] | None:
    """Binomial tests at 1 %: of all trials, and of each subject's with Benjamini-Hochberg."""
    if not guesses:
        return None
    hits = np.array([sum((g.predicted == g.truth).sum() for g in own) for own in guesses.values()])
    counts = np.array([sum(len(g.truth) for g in own) for own in guesses.values()])
    chances = np.array([chance_accuracy([g.truth for g in own]) for own in guesses.values()])
    chance = np.average(chances, weights=counts)
    p_values = false_discovery_control(binom.sf(hits - 1, counts, chances))
    p_value = binom.sf(hits.sum() - 1, counts.sum(), chance)
    above = [name for name, p in zip(guesses, p_values, strict=True) if p < _LEVEL]
    return {
        "source": " or ".join(sorted({g.source for own in guesses.values() for g in own})),
        "accuracy": float(hits.sum() / counts.sum()),
        "chance": float(chance),
        "p_value": float(p_value),
        "subjects": dict(zip(guesses, (hits / counts).tolist(), strict=True)),
        "subjects_above_chance": above,
        "above_chance": bool(above or p_value < _LEVEL),
    }


def eye_warning(eyes: Mapping[str, Any]) -> str:
    own = ", ".join(f"{n} {eyes['subjects'][n]:.0%}" for n in eyes["subjects_above_chance"])
    return (
        f"eye activity alone predicts the class, so some real scores may rest on it: from "
        f"{eyes['source']}, {eyes['accuracy']:.0%} of trials are right where chance is "
        f"{eyes['chance']:.0%}{f' (subject {own})' if own else ''}"
    )


def _features(trials: Trials, signals: Sequence[Mapping[str, float]]) -> np.ndarray:
    weights = np.array([[each.get(name, 0) for name in trials.channels.names] for each in signals])
    stretches = np.array_split(trials.data, min(_STRETCHES, trials.data.shape[2]), axis=2)
    return 1e6 * np.hstack([each.mean(axis=2, dtype=float) @ weights.T for each in stretches])


def _guess(X: np.ndarray, y: np.ndarray, X_test: np.ndarray) -> np.ndarray:
    # Each recording has its own offset, which says nothing of the class.
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return lda.fit(X - np.median(X, axis=0), y).predict(X_test - np.median(X_test, axis=0))
