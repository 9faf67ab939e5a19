"""Parzen-window densities, and the feature selection and classifier of Ang et al. built on them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax, xlogy
from sklearn.base import BaseEstimator, TransformerMixin

from eegtwin.evaluate.pipelines.classifiers import Classifier

_BINS = 256
# Spread evenly over the bins, so that a value far from all training data speaks for no class.
_OUTLIER_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Densities:
    """``masses`` is (classes, features, bins); bin b of a feature starts at low + b · width."""

    priors: np.ndarray
    masses: np.ndarray
    low: np.ndarray
    width: np.ndarray

    def log_likelihoods(self, features: np.ndarray) -> np.ndarray:
        """(classes, rows, features) log p(feature | class), up to a constant for each feature."""
        bins = _bins(features, self.low, self.width)
        return np.log(self.masses)[:, np.arange(features.shape[1]), bins]


def parzen_densities(features: np.ndarray, labels: np.ndarray) -> Densities:
    """Each feature's density in each class, with a Gaussian kernel of width SD · (4 / 3n)^(1/5).

    Smoothing a fine histogram takes time in proportion to n, where summing kernels takes n².
    """
    margin = np.maximum(2 * features.std(axis=0), 1e-6)
    low = features.min(axis=0) - margin
    width = (np.ptp(features, axis=0) + 2 * margin) / _BINS
    classes, counts = np.unique(labels, return_counts=True)
    masses = np.empty((len(classes), features.shape[1], _BINS))
    for mass, label, count in zip(masses, classes, counts, strict=True):
        members = features[labels == label]
        kernels = np.maximum(members.std(axis=0) * (4 / (3 * count)) ** 0.2 / width, 1)
        for feature, bins in enumerate(_bins(members, low, width).T):
            histogram = np.bincount(bins, minlength=_BINS) / count
            mass[feature] = gaussian_filter1d(histogram, kernels[feature])
    masses = (1 - _OUTLIER_SHARE) * masses + _OUTLIER_SHARE / _BINS
    return Densities(counts / len(labels), masses, low, width)


def _bins(features: np.ndarray, low: np.ndarray, width: np.ndarray) -> np.ndarray:
    return np.clip((features - low) / width, 0, _BINS - 1).astype(int)


def mutual_information(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(features,) H(class) - H(class | feature), in nats."""
    densities = parzen_densities(features, labels)
    priors = densities.priors
    posteriors = softmax(densities.log_likelihoods(features) + np.log(priors)[:, None, None], 0)
    return xlogy(posteriors, posteriors).sum(axis=0).mean(axis=0) - xlogy(priors, priors).sum()


class InformativePairs(TransformerMixin, BaseEstimator):
    """The ``count`` most informative features, each with its CSP partner: 0 with 1, 2 with 3..."""

    def __init__(self, count: int = 4) -> None:
        self.count = count

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        best = np.argsort(-mutual_information(X, np.asarray(y)), kind="stable")[: self.count]
        self.columns_ = np.union1d(best, best ^ 1)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X[:, self.columns_]


class ParzenClassifier(Classifier):
    """Naive Bayes with Parzen-window densities."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        self.densities_ = parzen_densities(X, np.asarray(y))
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        evidence = self.densities_.log_likelihoods(X).sum(axis=2).T
        return softmax(evidence + np.log(self.densities_.priors), axis=1)
