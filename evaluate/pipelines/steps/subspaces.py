"""Wang et al. (2004): three features from common spatial subspaces, joined by a perceptron."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegtwin.evaluate.pipelines.models.classifiers import Classifier
from eegtwin.evaluate.pipelines.models.self_tuning import inner_folds
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.windows import Windows


class LastPart(Step):
    """The last ``share`` of each window. Filters still run from its start, and so have settled."""

    def __init__(self, share: float) -> None:
        self.share = share

    def transform(self, X: Windows) -> Windows:
        return X.crop(int((1 - self.share) * X.length), X.length)


class Perceptron(Classifier):
    """One logistic unit on the discriminants of ``branches``, which are classifiers of windows.

    It learns from each branch's held-out output, so a branch that overfits gains no weight by it.
    """

    def __init__(self, branches: Sequence[BaseEstimator]) -> None:
        self.branches = branches

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        labels = np.asarray(y)
        self.classes_ = np.unique(labels)
        outputs, truths = [], []
        for learnt, held in inner_folds(labels):
            outputs.append(_discriminants(self._fitted(X[learnt], labels[learnt]), X[held]))
            truths.append(labels[held])
        self.unit_ = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
        self.unit_.fit(np.vstack(outputs), np.concatenate(truths))
        self.branches_ = self._fitted(X, labels)
        return self

    def predict_proba(self, X: Windows) -> np.ndarray:
        return self.unit_.predict_proba(_discriminants(self.branches_, X))

    def _fitted(self, X: Windows, labels: np.ndarray) -> list[BaseEstimator]:
        return [clone(branch).fit(X, labels) for branch in self.branches]


def _discriminants(branches: Sequence[BaseEstimator], X: Windows) -> np.ndarray:
    """(windows, branches · (classes - 1)) log odds against the first class."""
    logs = [np.log(np.maximum(each.predict_proba(X), 1e-12)) for each in branches]
    return np.hstack([each[:, 1:] - each[:, :1] for each in logs])
