"""Classifiers of features that scikit-learn lacks, or has without probabilities."""

import warnings
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import BayesianRidge, LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier

_PENALTIES = (0.01, 0.03, 0.1, 0.3, 1.0)  # scikit-learn's C
_TUNING_BLOCKS = 4
_KERNEL_WIDTHS = 2.0 ** np.arange(-2, 1.5, 0.5)  # times each feature's standard deviation


class Classifier(ClassifierMixin, BaseEstimator):
    """Answers with the class that ``predict_proba`` finds likeliest."""

    classes_: np.ndarray

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class WithProbabilities(Classifier):
    """A logistic curve on the decision values of ``classifier``, fitted on its training data."""

    def __init__(self, classifier: BaseEstimator) -> None:
        self.classifier = classifier

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        self.classifier_ = clone(self.classifier).fit(X, y)
        self.curve_ = LogisticRegression(max_iter=1000).fit(self._decisions(X), y)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.curve_.predict_proba(self._decisions(X))

    def _decisions(self, X: np.ndarray) -> np.ndarray:
        return self.classifier_.decision_function(X).reshape(len(X), -1)


class TunedLogistic(Classifier):
    """Logistic regression, with the penalty that best predicts training blocks left out in turn."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, counts = np.unique(y, return_counts=True)
        blocks = StratifiedKFold(int(np.clip(counts.min(), 2, _TUNING_BLOCKS)))
        model = LogisticRegression(max_iter=1000)
        self.search_ = GridSearchCV(model, {"C": _PENALTIES}, scoring="neg_log_loss", cv=blocks)
        self.search_.fit(X, y)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.search_.predict_proba(X)


class StoppedEarly(Classifier):
    """A ``classifier`` whose limit on iterations is meant to be reached, so is not warned of."""

    def __init__(self, classifier: BaseEstimator) -> None:
        self.classifier = classifier

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self.classifier_ = clone(self.classifier).fit(X, y)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.classifier_.predict_proba(X)


class BayesianDiscriminant(BaseEstimator):
    """Regression of ±1 for each class, with the ridge that maximises the evidence."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        classes = np.unique(y)
        needed = classes[1:] if len(classes) == 2 else classes
        self.models_ = [BayesianRidge().fit(X, np.where(y == each, 1.0, -1.0)) for each in needed]
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return np.column_stack([model.predict(X) for model in self.models_])


class Ordinal(BaseEstimator):
    """Classes in a row, with one binary ``classifier`` for each cut between neighbours.

    The row runs between the two class means that are furthest apart.
    """

    def __init__(self, classifier: BaseEstimator) -> None:
        self.classifier = classifier

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        classes = np.unique(y)
        means = np.stack([X[y == label].mean(axis=0) for label in classes])
        first, last = divmod(int(cdist(means, means).argmax()), len(classes))
        self.order_ = classes[np.argsort(means @ (means[last] - means[first]), kind="stable")]
        self.cuts_ = [
            clone(self.classifier).fit(X, np.isin(y, self.order_[cut:]))
            for cut in range(1, len(classes))
        ]
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return np.column_stack([cut.decision_function(X) for cut in self.cuts_])


class RadialBasisRegressor(Classifier):
    """A general regression network: the Gaussian-weighted mean of the training rows' classes.

    It takes standardised features. The width has the least squared error with each row left out.
    """

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        self.centres_ = X
        self.targets_ = (np.asarray(y)[:, None] == self.classes_).astype(float)
        squares = cdist(X, X, "sqeuclidean")
        np.fill_diagonal(squares, np.inf)
        errors = [np.sum((self._mean(squares, w) - self.targets_) ** 2) for w in _KERNEL_WIDTHS]
        self.width_ = _KERNEL_WIDTHS[np.argmin(errors)]
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self._mean(cdist(X, self.centres_, "sqeuclidean"), self.width_)

    def _mean(self, squares: np.ndarray, width: float) -> np.ndarray:
        return softmax(-squares / (2 * width**2), axis=1) @ self.targets_


class NearestNeighbours(Classifier):
    """A vote of the k nearest of n training rows, where k is the odd number nearest √n."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        count = int(np.sqrt(len(X))) | 1
        self.voters_ = KNeighborsClassifier(count, algorithm="ball_tree").fit(X, y)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.voters_.predict_proba(X)


class Gaussians(Classifier):
    """Quadratic discriminant analysis of standardised features, with any number of rows.

    Each class's covariance C becomes (1 - ``shrinkage``) C + ``shrinkage`` · I.
    """

    def __init__(self, shrinkage: float = 0.1) -> None:
        self.shrinkage = shrinkage

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.classes_, counts = np.unique(y, return_counts=True)
        self.priors_ = counts / len(X)
        sphere = self.shrinkage * np.eye(X.shape[1])
        self.densities_ = [
            multivariate_normal(rows.mean(axis=0), (1 - self.shrinkage) * np.cov(rows.T) + sphere)
            for rows in (X[y == label] for label in self.classes_)
        ]
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        evidence = np.column_stack([density.logpdf(X) for density in self.densities_])
        return softmax(evidence + np.log(self.priors_), axis=1)
