"""Whether the eyes alone give the class away, in which case a score may not be the brain's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import binom, false_discovery_control
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from eegtwin.core.dataset import Task
from eegtwin.core.recording import Channels, Trials
from eegtwin.evaluate.metrics import chance_accuracy
from eegtwin.evaluate.splits import all_trials
from eegtwin.evaluate.tasks.folds import chronological_folds
from eegtwin.evaluate.workflows.compare.cases import Recordings
from eegtwin.forward.sensors.sites import standard_sites

_BESIDE_THE_EYES = (("Fp1", "AF7", "F7"), ("Fp2", "AF8", "F8"))
_NEAR = 0.035
_STRETCHES = 3
_FOLDS = 5
_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class EyeGuesses:
    """The classes that the eye signals suggest for some trials, and the true ones."""

    source: str
    predicted: np.ndarray
    truth: np.ndarray


def guess_from_eyes(real: Recordings, task: Task, window: tuple[float, float]) -> EyeGuesses | None:
    """LDA on each eye signal's mean in three stretches of the window. None without such signals.

    An uncued test has no trials, so there the training trials are left out in turn.
    """
    source, signals = eye_signals(real.train[0].channels)
    if not signals:
        return None
    train = all_trials(real.train, window)
    X, y = _features(train, signals), train.labels
    if not np.ptp(X, axis=0).any():
        return None
    if task == "continuous":
        folds = [_guess(X[~out], y[~out], X[out]) for out in chronological_folds(len(y), _FOLDS)]
        return EyeGuesses(source, np.concatenate(folds), y)
    test = all_trials(real.test, window)
    if not {name for signal in signals for name in signal} <= set(test.channels.names):
        return None
    return EyeGuesses(source, _guess(X, y, _features(test, signals)), test.labels)


def eye_signals(channels: Channels) -> tuple[str, list[dict[str, float]]]:
    """What shows the eyes, in words and as signals, each a weight for some channels' names."""
    named = list(zip(channels.names, channels.kinds, channels.positions, strict=True))
    if eog := [{name: 1.0} for name, kind, _ in named if kind == "eog"]:
        return "the EOG channels", eog
    sides = []
    for sites in _BESIDE_THE_EYES:
        places = np.array([standard_sites()[site] for site in sites])
        side = [
            name
            for name, kind, position in named
            if kind == "eeg" and np.linalg.norm(places - position, axis=1).min() < _NEAR
        ]
        sides.append(side)
    left, right = (
        [name for name in own if name not in other] for own, other in (sides, sides[::-1])
    )
    front = list(dict.fromkeys(sides[0] + sides[1]))
    signals = [dict.fromkeys(front, 1 / len(front))] if front else []
    if left and right:
        signals.append(dict.fromkeys(left, 1 / len(left)) | dict.fromkeys(right, -1 / len(right)))
    return "slow frontal activity", signals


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
