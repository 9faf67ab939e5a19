"""Methods for the response to single stimuli. Each weighs rare and common classes alike."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.steps.base import SpatialFilter, Step
from eegtwin.evaluate.pipelines.steps.features import BandPass
from eegtwin.evaluate.pipelines.steps.p300 import Waveform
from eegtwin.evaluate.pipelines.steps.spatial import PrincipalComponents, whitening_weights
from eegtwin.evaluate.pipelines.windows import Windows

_BAND = (1, 20)
_FILTERS = 4
_LOADING = 1e-4


class BalancedLda(LinearDiscriminantAnalysis):
    """Shrinkage LDA with its threshold midway between the classes, however rare one is."""

    def __init__(self) -> None:
        super().__init__(solver="lsqr", shrinkage="auto")

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        super().fit(X, y)
        prior = np.log(self.priors_)
        self.intercept_ -= np.diff(prior) if len(prior) == 2 else prior
        return self


def _departures(X: Windows, y: np.ndarray) -> np.ndarray:
    """(classes - 1, channels, samples): each class's mean less that of the commonest."""
    classes, counts = np.unique(y, return_counts=True)
    means = np.array([np.asarray(X[y == each], float).mean(axis=0) for each in classes])
    return np.delete(means - means[counts.argmax()], counts.argmax(), axis=0)


class ClassXdawn(SpatialFilter):
    """Rivet et al. (2009): the ``count`` filters that pass most of what tells the classes apart."""

    def __init__(self, count: int) -> None:
        self.count = count

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        whitening = whitening_weights(X.covariances().mean(axis=0))
        responses = whitening @ np.hstack(list(_departures(X, y)))
        self.weights_ = np.linalg.svd(responses, full_matrices=False).U.T[: self.count] @ whitening
        return self


class PrototypeCovariances(Step):
    """Barachant and Congedo (2014): covariances of each window stacked under the mean responses."""

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.prototypes_ = np.vstack(list(_departures(X, y)))
        return self

    def transform(self, X: Windows) -> np.ndarray:
        def covariances(data: np.ndarray) -> np.ndarray:
            prototypes = np.broadcast_to(self.prototypes_, (len(data), *self.prototypes_.shape))
            stacked = np.concatenate([prototypes, data], axis=1)
            stacked = stacked - stacked.mean(axis=2, keepdims=True)
            products = stacked @ stacked.mT / data.shape[2]
            sizes = np.einsum("wcc->w", products) / products.shape[1] + np.finfo(float).tiny
            return products + _LOADING * sizes[:, None, None] * np.eye(products.shape[1])

        return X.measure(covariances)


def erp_lda() -> BaseEstimator:
    return make_pipeline(BandPass(*_BAND), PrincipalComponents(32), Waveform(20), BalancedLda())


def xdawn_lda() -> BaseEstimator:
    return make_pipeline(BandPass(*_BAND), ClassXdawn(_FILTERS), Waveform(30), BalancedLda())


def xdawn_mdm() -> BaseEstimator:
    from pyriemann.classification import MDM

    return make_pipeline(BandPass(*_BAND), ClassXdawn(_FILTERS), PrototypeCovariances(), MDM())


def xdawn_tangent_lr() -> BaseEstimator:
    from pyriemann.tangentspace import TangentSpace

    return make_pipeline(
        BandPass(*_BAND),
        ClassXdawn(_FILTERS),
        PrototypeCovariances(),
        TangentSpace(),
        LogisticRegression(max_iter=1000, class_weight="balanced"),
    )


PIPELINES: dict[str, Pipeline] = {
    "erp-lda": Pipeline("The 1-20 Hz waveform in steps of 50 ms, into shrinkage LDA", erp_lda),
    "xdawn-lda": Pipeline("The waveform of four xDAWN components, into shrinkage LDA", xdawn_lda),
    "xdawn-mdm": Pipeline("xDAWN covariances, given to the class with the nearest mean", xdawn_mdm),
    "xdawn-tangent-lr": Pipeline(
        "xDAWN covariances in the tangent space, into logistic regression", xdawn_tangent_lr
    ),
}
