"""Filter-bank CSP, with the Parzen feature selection and classifier of Ang et al. (2008)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax, xlogy
from sklearn.base import BaseEstimator, TransformerMixin

from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.models.classifiers import Classifier
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.csp import CSP
from eegtwin.evaluate.pipelines.steps.features import log_power
from eegtwin.evaluate.pipelines.windows import Windows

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


class InformativeCSP(Step):
    """Windows to the log powers that `InformativePairs` picks among the CSP filters of all bands.

    With ``per_class`` it picks for each class against the others, and keeps all that were picked.
    After ``fit``, ``filters_`` has the (filters, channels) weights of each band that is still used.
    """

    def __init__(
        self, bands: Sequence[tuple[float, float]], count: int = 4, per_class: bool = False
    ) -> None:
        self.bands = bands
        self.count = count
        self.per_class = per_class

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Windows, y: np.ndarray) -> np.ndarray:
        bands = [Band(*edges) for edges in self.bands]
        filters = {band: CSP().fit(X.band_pass(band), y).weights_ for band in bands}
        features = _log_powers(X, filters)
        picked = np.zeros(features.shape[1], bool)
        for labels in self._contrasts(np.asarray(y)):
            picked[InformativePairs(self.count).fit(features, labels).columns_] = True
        by_band = np.split(picked, np.cumsum([len(weights) for weights in filters.values()])[:-1])
        self.filters_ = {
            band: filters[band][rows]
            for band, rows in zip(filters, by_band, strict=True)
            if rows.any()
        }
        return features[:, picked]

    def transform(self, X: Windows) -> np.ndarray:
        return _log_powers(X, self.filters_)

    def _contrasts(self, labels: np.ndarray) -> list[np.ndarray]:
        classes = np.unique(labels)
        is_split = self.per_class and len(classes) > 2
        return [labels == label for label in classes] if is_split else [labels]


def _log_powers(X: Windows, filters: dict[Band, np.ndarray]) -> np.ndarray:
    powers = [X.band_pass(band).project(weights).powers() for band, weights in filters.items()]
    return log_power(np.hstack(powers))
