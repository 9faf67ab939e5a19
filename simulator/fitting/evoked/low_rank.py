"""The part of the trials' means that is more than their noise, and its true size.

A mean over few trials is mostly noise, which a twin would turn into a true effect. So only the
leading singular vectors that beat relabelled data are kept, and held-out trials set their size.
"""

from typing import NamedTuple

import numpy as np

from eegtwin.simulator.fitting.observed import relative_to

_RELABELLINGS = 200
_LEVEL = 0.02
_FURTHER_LEVEL = 0.1
_MOST_SOURCES = 4
_WEAK_SOURCES = 2
_FOLDS = 10
# Fuller whitening would flatten a strong effect, which is part of the covariance.
_SPATIAL_SHRINKAGE = 1.0
_TEMPORAL_SHRINKAGE = 0.1
_OUTLIER = 2.0


class Effect(NamedTuple):
    """Group g has the mean ``patterns`` (channels, sources) @ ``courses[g]`` (sources, knots)."""

    patterns: np.ndarray
    courses: np.ndarray


def fit_effect(trials: np.ndarray, groups: np.ndarray, sections: np.ndarray) -> Effect | None:
    """How the groups' means differ, or with one group how its mean differs from 0.

    ``trials`` is (trials, channels, knots), and ``groups`` numbers each one's group from 0. Knots
    with the same number in ``sections`` are sized together.
    """
    several = groups.max() > 0
    if several:
        trials = trials - trials.mean(axis=0)
    trials = _without_outliers(trials)
    spatial, temporal = _whiteners(trials, sections)
    white = spatial @ trials @ temporal
    rank = _rank(white, groups)
    if not rank:
        return None
    available = int(np.linalg.matrix_rank(np.hstack(list(_means(white, groups)))))
    n_weak = min(_WEAK_SOURCES, max(available - rank, 0)) if several else 0
    _, courses = _leading(_means(white, groups), rank + n_weak)
    gains = _held_out(white, groups, sections, rank, n_weak)
    if not gains.any():
        return None
    # The means' own regression on the courses stays within the directions that were recorded.
    means = np.hstack(list(_means(trials, groups) @ temporal))
    patterns = means @ np.linalg.pinv(np.hstack(list(courses)))
    kept = gains.any(axis=1)
    return Effect(patterns[:, kept], (courses * gains)[:, kept] @ np.linalg.inv(temporal))


def _without_outliers(trials: np.ndarray) -> np.ndarray:
    """A trial far larger than the usual one is scaled down, or it would be the mean."""
    power = np.mean(trials**2, axis=2)
    usual = np.median(power, axis=0)
    size = np.sqrt(relative_to(power, usual).mean(axis=1))
    return trials / np.maximum(size / (_OUTLIER * np.median(size)), 1)[:, None, None]


def _whiteners(trials: np.ndarray, sections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matrices for the channels and for the knots. They never see the groups."""
    noise = trials - trials.mean(axis=0)
    level = noise.std(axis=(0, 2))
    inverse = relative_to(1, level)
    spatial = np.diag(inverse)
    for _ in range(2):
        rows = (spatial @ noise).reshape(-1, noise.shape[2])
        temporal = np.zeros((len(sections), len(sections)))
        for section in np.unique(sections):
            own = sections == section
            temporal[np.ix_(own, own)] = _whitener(rows[:, own], _TEMPORAL_SHRINKAGE)
        columns = (noise @ temporal).swapaxes(1, 2).reshape(-1, len(level)) * inverse
        spatial = _whitener(columns, _SPATIAL_SHRINKAGE) * inverse
    return spatial, temporal


def _whitener(rows: np.ndarray, shrinkage: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(rows.T @ rows / len(rows))
    return vectors / np.sqrt(values + shrinkage * values.mean()) @ vectors.T


def _means(trials: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(groups, channels, knots), less the mean of the groups if there are several."""
    members = groups == np.arange(groups.max() + 1)[:, None]
    weights = members / members.sum(axis=1, keepdims=True)
    return np.tensordot(weights - (len(weights) > 1) * weights.mean(axis=0), trials, axes=1)


def _leading(means: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """The (channels, rank) leading directions, and the (groups, rank, knots) means along them."""
    basis = np.linalg.svd(np.hstack(list(means)), full_matrices=False)[0][:, :rank]
    return basis, basis.T @ means


def _rank(white: np.ndarray, groups: np.ndarray) -> int:
    """How many singular values of the means beat the largest of relabelled trials."""
    random = np.random.default_rng(0)

    def strengths(trials: np.ndarray, labels: np.ndarray) -> np.ndarray:
        means = np.hstack(list(_means(trials, labels)))
        return np.linalg.eigvalsh(
            means @ means.T if len(means) < means.shape[1] else means.T @ means
        )[::-1]

    def by_chance(trials: np.ndarray) -> float:
        if groups.any():
            return float(strengths(trials, random.permutation(groups))[0])
        signs = random.choice([-1.0, 1.0], len(trials))
        return float(np.linalg.norm(np.tensordot(signs, trials, axes=1) / len(trials), 2) ** 2)

    seen = strengths(white, groups)
    for rank in range(min(_MOST_SOURCES, len(seen))):
        basis, _ = _leading(_means(white, groups), rank)
        others = white - basis @ (basis.T @ white)
        level, count = (_FURTHER_LEVEL, _RELABELLINGS // 5) if rank else (_LEVEL, _RELABELLINGS)
        if np.mean([by_chance(others) >= seen[rank] * (1 - 1e-9) for _ in range(count)]) > level:
            return rank
    return rank + 1


def _held_out(
    white: np.ndarray, groups: np.ndarray, sections: np.ndarray, rank: int, n_weak: int
) -> np.ndarray:
    """The (sources, knots) gains on the estimate.

    With s the true effect and ŝ its estimate, held-out trials measure ⟨s, ŝ⟩, which is about |s|².
    The gain √(⟨s, ŝ⟩ / |ŝ|²) therefore gives ŝ the true size. Without the root, a decoder of the
    twin would lose by estimating the pattern a second time.

    What the ``rank`` clear sources leave is too spread out to locate, yet a decoder gains from it.
    The next ``n_weak`` sources stand for it, with as much of it as held-out trials confirm.
    """
    folds = np.empty(len(groups), int)
    folds[np.argsort(groups, kind="stable")] = np.arange(len(groups)) % _FOLDS
    confirmed, claimed = np.zeros((2, 2, len(groups), len(sections)))
    for fold in np.unique(folds):
        held = folds == fold
        means = _means(white[~held], groups[~held])
        basis, courses = _leading(means, rank + n_weak)
        # Centring on all trials would tie the held-out ones to the estimate.
        centre = groups.any() * np.mean(white[~held] - means[groups[~held]], axis=0)
        expected, seen = courses[groups[held]], basis[:, :rank].T @ (white[held] - centre)
        clear, weak = expected[:, :rank], expected[:, rank:]
        whole = np.sum(means[groups[held]] * (white[held] - centre), axis=1)
        confirmed[:, held] = np.sum(clear * seen, axis=1), whole - np.sum(clear * seen, axis=1)
        claimed[:, held] = np.sum(clear**2, axis=1), np.sum(weak**2, axis=1)
    # A common class's trials are near the centre by its making, and so would confirm anything.
    weights = 1 / np.bincount(groups)[groups, None]
    confirmed, claimed = confirmed * weights, claimed * weights
    together = sections[:, None] == sections
    shares = confirmed.sum(axis=1) @ together / np.maximum(claimed.sum(axis=1) @ together, 1e-12)
    return np.sqrt(np.clip(shares, 0, 1)).repeat([rank, n_weak], axis=0)
