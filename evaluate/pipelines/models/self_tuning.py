"""Classifiers that choose their own settings by cross-validation within the training data."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, StratifiedKFold

from eegtwin.evaluate.pipelines.models.classifiers import Classifier

_FOLDS = 5
_RIDGES = 10 ** np.arange(-3, 2.1, 0.5)  # times the mean variance
_TINY = 1e-60


def inner_folds(labels: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows to learn from and to test on, in five folds or as many as the rarest class fills."""
    fewest = int(np.unique(labels, return_counts=True)[1].min())
    if fewest < 2:
        return [(np.arange(len(labels)),) * 2]
    return list(StratifiedKFold(min(_FOLDS, fewest)).split(labels, labels))


class Tuned(Classifier):
    """``classifier`` with the most accurate settings of ``grid``. The first wins a tie."""

    def __init__(self, classifier: BaseEstimator, grid: Mapping[str, Sequence[Any]]) -> None:
        self.classifier = classifier
        self.grid = grid

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        search = GridSearchCV(self.classifier, self.grid, cv=inner_folds(y), error_score="raise")
        self.best_ = search.fit(X, y).best_estimator_
        self.classes_ = self.best_.classes_
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.best_.predict_proba(X)


class RegularisedLDA(Classifier):
    """Linear discriminant analysis with the covariance C + r · mean(diag C) · I.

    The ridge r is the one whose held-out discriminants correlate best with the classes. That is
    less noisy than their accuracy.
    """

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, groups, counts = np.unique(y, return_inverse=True, return_counts=True)
        members = np.eye(len(counts))[groups]
        agreement = np.zeros(len(_RIDGES))
        for learnt, held in inner_folds(groups):
            weights, offsets = _discriminants(X[learnt], members[learnt], _RIDGES)
            values = X[held] @ weights + offsets
            values -= values.mean(axis=2, keepdims=True)
            sizes = np.linalg.norm(values, axis=(1, 2)) + _TINY
            agreement += np.sum(values * members[held], axis=(1, 2)) / sizes
        best = _RIDGES[[agreement.argmax()]]
        (self.weights_,), (offsets,) = _discriminants(X, members, best)
        self.ridge_, self.offsets_ = float(best[0]), offsets + np.log(counts / len(X))
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return softmax(X @ self.weights_ + self.offsets_, axis=1)


def _discriminants(
    X: np.ndarray, members: np.ndarray, ridges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(ridges, features, classes) weights and (ridges, 1, classes) offsets, from one SVD."""
    means = X.T @ members / members.sum(axis=0)
    _, sizes, directions = np.linalg.svd(X - members @ means.T, full_matrices=False)
    variances = sizes[:, None] ** 2 / len(X)
    loading = ridges[:, None, None] * variances.sum() / X.shape[1] + _TINY
    centre = means.mean(axis=1, keepdims=True)
    along = directions @ (means - centre)
    across = means - centre - directions.T @ along
    weights = directions.T @ (along / (variances + loading)) + across / loading
    return weights, -np.sum(weights * (means + centre) / 2, axis=1, keepdims=True)
