"""Lemm, Schäfer and Curio (2004): each moment's evidence, summed over the trial so far."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import chi2

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.models.classifiers import Classifier
from eegtwin.evaluate.pipelines.steps.base import two_classes
from eegtwin.evaluate.pipelines.steps.spatial import HandChannels
from eegtwin.evaluate.pipelines.steps.spectral import morlet
from eegtwin.evaluate.pipelines.windows import Windows

_TRUSTED_SHARE = 0.975
_REWEIGHTINGS = 5
_RIDGE = 1e-6  # of the squared typical amplitude
_CHERNOFF_EXPONENTS = np.linspace(0.05, 0.95, 19)[:, None, None]


class Normals(NamedTuple):
    """A Gaussian for each moment: (samples, features) and (samples, features, features)."""

    means: np.ndarray
    covariances: np.ndarray

    def distances(self, features: np.ndarray) -> np.ndarray:
        """(samples, trials) squared Mahalanobis distances of (samples, trials, features)."""
        offsets = features - self.means[:, None]
        return np.vecdot(offsets @ np.linalg.inv(self.covariances), offsets)

    def log_density(self, features: np.ndarray) -> np.ndarray:
        """(samples, trials), but for a constant."""
        return -(self.distances(features) + np.linalg.slogdet(self.covariances)[1][:, None]) / 2


def robust_normals(features: np.ndarray) -> Normals:
    """Of (samples, trials, features) near 1. A far trial counts by its inverse squared distance."""
    size = features.shape[2]
    limit = chi2.ppf(_TRUSTED_SHARE, size)
    # Starting from the median keeps a cluster of outliers from hiding behind its own spread.
    lengths = np.sum((features - np.median(features, axis=1, keepdims=True)) ** 2, axis=2)
    distances = size * lengths / (np.median(lengths, axis=1, keepdims=True) + _RIDGE)
    for _ in range(_REWEIGHTINGS):
        weights = (limit / np.maximum(distances, limit))[..., None]
        means = np.sum(weights * features, axis=1) / weights.sum(axis=1)
        offsets = weights * (features - means[:, None])
        covariances = offsets.mT @ offsets / np.sum(weights**2, axis=1, keepdims=True)
        normals = Normals(means, covariances + _RIDGE * np.eye(size))
        distances = normals.distances(features)
    return normals


def chernoff_bound(first: Normals, second: Normals) -> np.ndarray:
    """(samples,) ½ min over β of ∫ p₁^β p₂^(1 - β), which the Bayes error cannot exceed."""
    # In coordinates where the first covariance is I and the second diagonal, it is a plain sum.
    whitening = np.linalg.inv(np.linalg.cholesky(first.covariances))
    variances, rotation = np.linalg.eigh(whitening @ second.covariances @ whitening.mT)
    gaps = (rotation.mT @ whitening @ (second.means - first.means)[..., None])[..., 0]
    beta = _CHERNOFF_EXPONENTS
    mixed = 1 - beta + beta * variances
    terms = beta * (1 - beta) * gaps**2 / mixed + np.log(mixed) - beta * np.log(variances)
    return np.exp(-terms.sum(axis=2).max(axis=0) / 2) / 2


class AccumulatedEvidence(Classifier):
    """Two classes, from causal Morlet amplitudes at ``frequencies`` over the hand areas.

    Each moment of the trial has a Gaussian for each class, which give the posterior p(t) of the
    second, and a weight w(t) = ½ - its Chernoff bound. Moments before the cue have no weight,
    unless the trial has no others. The evidence is Σ w (p - ½) / Σ w over the moments so far.
    """

    def __init__(self, frequencies: Sequence[float] = (10, 22)) -> None:
        self.frequencies = frequencies

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.classes_ = two_classes(y, "summed evidence")
        amplitudes = self._amplitudes(X)
        self.scale_ = np.median(amplitudes) or 1.0
        self.normals_ = [
            robust_normals(amplitudes[:, np.asarray(y) == label] / self.scale_)
            for label in self.classes_
        ]
        self.weights_ = np.maximum(0.5 - chernoff_bound(*self.normals_), 0)
        before_cue = X.delays.max() + np.arange(X.length) / X.sfreq < 0
        if not before_cue.all():
            self.weights_[before_cue] = 0
        return self

    def evidence(self, X: Windows) -> np.ndarray:
        """(trials, samples) from -½ to ½, each from its own sample and earlier ones alone."""
        if X.length != len(self.weights_):
            raise InputError(
                f"the training trials had {len(self.weights_)} samples and these have {X.length}: "
                "use one window for both"
            )
        amplitudes = self._amplitudes(X) / self.scale_
        first, second = (each.log_density(amplitudes) for each in self.normals_)
        sums = np.cumsum(self.weights_ * (expit(second - first).T - 0.5), axis=1)
        return sums / np.maximum(np.cumsum(self.weights_), np.finfo(float).tiny)

    def predict_proba(self, X: Windows) -> np.ndarray:
        return 0.5 + np.outer(self.evidence(X)[:, -1], [-1, 1])

    def _amplitudes(self, X: Windows) -> np.ndarray:
        """(samples, trials, frequencies · channels), under wavelets that end at each sample."""
        wavelets = [morlet(frequency, X.sfreq) for frequency in self.frequencies]

        def amplitudes(data: np.ndarray) -> np.ndarray:
            data = data - data[..., :1]  # as if the first sample had always been there
            return np.hstack([np.abs(lfilter(each, 1, data)) for each in wavelets])

        return HandChannels().transform(X).measure(amplitudes).transpose(2, 0, 1).copy()
