"""Which of many features differ between the classes, and by how much in truth.

The largest of many observed differences is mostly luck, and a twin would make that luck real.
So the size is found backwards: which true effect, put into the same trials under shuffled labels,
would show as much evidence as was seen?
"""

from typing import NamedTuple

import numpy as np

_SHUFFLES = 200
_FALSE_ALARMS = 0.15
_MOST_FEATURES = 12
_LARGEST_CHANGE = 0.7
_SCALES = np.linspace(0, 1.2, 13)
# Prior variances of an effect, as multiples of the variance between trials.
_EFFECT_VARIANCES = (0.04, 0.5)


class Change(NamedTuple):
    """Standard deviations of an effect from run to run, as shares of its size."""

    strength: float = 0.0
    direction: float = 0.0


class ClassEffect(NamedTuple):
    """``means`` is (classes, features) about the mean over classes, 0 where there is no effect.

    ``trust`` falls from 1 to 0 as the share of shuffles with as much evidence nears its limit.
    """

    means: np.ndarray
    change: Change
    trust: float


def size_class_effect(
    features: np.ndarray, classes: np.ndarray, runs: np.ndarray, priors: np.ndarray
) -> ClassEffect:
    """``features`` is (trials, features). ``classes`` and ``runs`` number each trial's from 0.

    ``priors`` is each feature's chance of having an effect, judged without the labels.
    """
    members = np.eye(classes.max() + 1)[classes]
    means, residuals = class_means(features, classes, runs)
    evidence = _evidence(residuals + members @ means, members, priors)
    posteriors = 1 - (1 - priors) * np.exp(-evidence)
    chosen = posteriors >= max(0.25 * posteriors.max(), np.sort(posteriors)[-_MOST_FEATURES:][0])
    direction = means * chosen * np.sqrt(posteriors / posteriors.max())

    shuffled = np.random.default_rng(0).permuted(np.tile(classes, (_SHUFFLES, 1)), axis=1)
    shuffled_members = np.eye(members.shape[1])[shuffled]
    by_luck = _evidence(residuals + members @ means, shuffled_members, priors).sum(axis=1)
    trust = float(1 - np.mean(by_luck >= evidence.sum()) / _FALSE_ALARMS)
    if trust <= 0:
        return ClassEffect(np.zeros_like(means), Change(), 0.0)

    noise = residuals * np.sqrt(len(classes) / (len(classes) - members.shape[1]))
    some = shuffled_members[: _SHUFFLES // 4]
    typical = [
        np.median(_evidence(noise + scale * some @ direction, some, priors).sum(axis=1))
        for scale in _SCALES
    ]
    scale = np.interp(evidence.sum(), np.maximum.accumulate(typical), _SCALES)
    change = _change_between_runs(features[:, chosen], classes, runs)
    return ClassEffect(direction * scale, change, trust)


def class_means(
    features: np.ndarray, classes: np.ndarray, runs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each class's mean less the mean over classes, and the residuals. Runs have own levels."""
    members = np.eye(classes.max() + 1)[classes]
    design = np.hstack([members, runs[:, None] == np.unique(runs)])
    weights = np.linalg.lstsq(design, features)[0]
    means = weights[: members.shape[1]]
    return means - means.mean(axis=0), features - design @ weights


def _evidence(features: np.ndarray, members: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """(..., features) log of 1 - prior + prior · B, with Zellner's Bayes factor B of an effect."""
    n_trials, n_classes = members.shape[-2:]
    centred = features - features.mean(axis=-2, keepdims=True)
    sums = members.swapaxes(-1, -2) @ centred
    explained = np.sum(sums**2 / members.sum(axis=-2)[..., None], axis=-2)
    unexplained = 1 - explained / np.maximum(np.sum(centred**2, axis=-2), 1e-12)
    factors = [
        (n_trials - n_classes) / 2 * np.log1p(g) - (n_trials - 1) / 2 * np.log1p(g * unexplained)
        for g in np.multiply(_EFFECT_VARIANCES, n_trials)
    ]
    return np.logaddexp(np.log1p(-priors), np.log(priors / 2) + np.logaddexp(*factors))


def _change_between_runs(features: np.ndarray, classes: np.ndarray, runs: np.ndarray) -> Change:
    """How far the runs' own effects differ beyond sampling, less one standard error of that."""
    n_classes = classes.max() + 1
    whole = [runs == run for run in np.unique(runs) if len(set(classes[runs == run])) == n_classes]
    if len(whole) < 2:
        return Change()
    residuals = class_means(features, classes, runs)[1]
    covariance = np.atleast_2d(np.cov(residuals.T))
    white = (
        features
        @ np.linalg.inv(np.linalg.cholesky(covariance + 0.1 * np.diag(np.diag(covariance)))).T
    )
    effects = np.array([class_means(white[run], classes[run], runs[run])[0] for run in whole])
    mean = effects.mean(axis=0)
    size = np.sum(mean**2)
    along = np.var(np.sum(effects * mean, axis=(1, 2)), ddof=1) / size
    across = np.var(effects, axis=0, ddof=1).sum() - along
    sampling = np.mean(n_classes / np.sum(whole, axis=1))

    def beyond_chance(variance: float, directions: int) -> float:
        expected = sampling * (directions + np.sqrt(2 * directions / (len(whole) - 1)))
        return float(min(np.sqrt(max(variance - expected, 0) / size), _LARGEST_CHANGE))

    n_across = (n_classes - 1) * features.shape[1] - 1
    return Change(beyond_chance(along, 1), beyond_chance(across, n_across))
