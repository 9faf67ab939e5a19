"""Spatial filters that need no labels."""

import warnings
from typing import Self

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from eegtwin.core.channels import laplacian_weights
from eegtwin.core.recording import Channels
from eegtwin.evaluate.pipelines.steps.base import SpatialFilter, Step
from eegtwin.evaluate.pipelines.windows import Windows

# C3, Cz and C4 on an average head, in the head frame.
_MOTOR_SITES = np.array([[-0.067, 0.023, 0.105], [0.0, 0.028, 0.140], [0.067, 0.023, 0.105]])
_ICA_SAMPLES = 4000
_ICA_ROUNDS = 50
# Covariances come from float32 products, so a smaller share of the largest variance is rounding.
_RANK_TOLERANCE = 1e-7


def motor_channels(positions: np.ndarray, count: int) -> np.ndarray:
    """Indices of the ``count`` channels nearest C3, Cz or C4; of all if fewer are located."""
    distances = np.linalg.norm(positions[:, None] - _MOTOR_SITES, axis=2).min(axis=1)
    if np.isfinite(distances).sum() < count:
        return np.arange(len(positions))
    return np.sort(np.argsort(distances, kind="stable")[:count])


def hand_channels(positions: np.ndarray) -> np.ndarray:
    """Rows of the channels nearest C3 and C4. All, if these are not two located channels."""
    distances = np.linalg.norm(positions[:, None] - _MOTOR_SITES[[0, 2]], axis=2)
    rows = np.unique(np.nan_to_num(distances, nan=np.inf).argmin(axis=0))
    return rows if len(rows) == 2 else np.arange(len(positions))


def whitening_weights(covariance: np.ndarray) -> np.ndarray:
    """(rank, channels) W with W C Wᵀ = I, strongest component first. One row of zeros if C = 0."""
    variances, directions = np.linalg.eigh(covariance)
    if variances[-1] <= 0:
        return np.zeros((1, len(covariance)))
    kept = variances > _RANK_TOLERANCE * variances[-1]
    return (directions[:, kept] / np.sqrt(variances[kept])).T[::-1]


class Laplacian(Step):
    """Hjorth's surface Laplacian."""

    def transform(self, X: Windows) -> Windows:
        return X.project(laplacian_weights(X.channels.positions), X.channels)


class CommonAverage(Step):
    """Each channel less the mean of all. One or two channels would lose too much, and stay."""

    def transform(self, X: Windows) -> Windows:
        count = len(X.channels)
        return X.project(np.eye(count) - 1 / count, X.channels) if count > 2 else X


class HandChannels(Step):
    """One channel over each hand area."""

    def transform(self, X: Windows) -> Windows:
        rows = hand_channels(X.channels.positions)
        return only_channels(X, rows)


class MotorChannels(Step):
    """The ``count`` channels over the sensorimotor cortex."""

    def __init__(self, count: int) -> None:
        self.count = count

    def transform(self, X: Windows) -> Windows:
        rows = motor_channels(X.channels.positions, self.count)
        return only_channels(X, rows)


class PrincipalComponents(SpatialFilter):
    """The strongest components, at unit variance: ``count`` of them, or the rank if lower."""

    def __init__(self, count: int) -> None:
        self.count = count

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.weights_ = whitening_weights(X.covariances().mean(axis=0))[: self.count]
        return self


class IndependentComponents(SpatialFilter):
    """FastICA of the ``count`` strongest components, from about so many evenly spaced samples."""

    def __init__(self, count: int, samples: int = _ICA_SAMPLES) -> None:
        self.count = count
        self.samples = samples

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        whitening = PrincipalComponents(self.count).fit(X, y).weights_
        stride = max(1, len(X) * X.length // self.samples)
        samples = X.project(whitening).measure(lambda data: data[..., ::stride].swapaxes(1, 2))
        ica = FastICA(whiten=False, max_iter=_ICA_ROUNDS, tol=1e-3, random_state=0)
        # Nearly Gaussian components never settle, and any rotation of them is as good.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            ica.fit(samples.reshape(-1, len(whitening)))
        self.weights_ = ica.components_ @ whitening
        return self


def only_channels(X: Windows, rows: np.ndarray) -> Windows:
    return X.project(np.eye(len(X.channels))[rows], pick_channels(X.channels, rows))


def pick_channels(channels: Channels, rows: np.ndarray) -> Channels:
    return Channels(
        tuple(channels.names[row] for row in rows),
        tuple(channels.kinds[row] for row in rows),
        channels.positions[rows],
        channels.reference,
    )
