"""The imagery pipelines of MOABB's benchmark (Chevallier et al. 2024), built as it builds them.

They take all channels in microvolts, at 8-32 Hz. Only the band-pass is ours, and so is causal.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from eegtwin.core.units import MICROVOLT
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.families.common import lda
from eegtwin.evaluate.pipelines.models.classifiers import WithProbabilities
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import BandPass, log_power
from eegtwin.evaluate.pipelines.windows import Windows

_BAND = (8, 32)
_SVM_GRID = {"C": [0.5, 1, 1.5], "kernel": ["rbf", "linear"]}
_FILTERS = 6


class OasCovariances(Step):
    """Windows to covariances in µV², with oracle approximating shrinkage."""

    def transform(self, X: Windows) -> np.ndarray:
        from pyriemann.estimation import Covariances

        return X.measure(lambda data: Covariances("oas").transform(data / MICROVOLT))


class LogVariance(Step):
    """Windows to (windows, channels) logarithms of their variance in µV²."""

    def transform(self, X: Windows) -> np.ndarray:
        return log_power(X.measure(lambda data: data.var(axis=2)) / MICROVOLT**2)


def _searched(estimator: BaseEstimator, grid: Mapping[str, object]) -> BaseEstimator:
    return WithProbabilities(GridSearchCV(estimator, grid, cv=3))


def _of_covariances(name: str) -> BaseEstimator:
    from pyriemann.classification import MDM, FgMDM
    from pyriemann.spatialfilters import CSP
    from pyriemann.tangentspace import TangentSpace

    both = {f"svc__{key}": values for key, values in _SVM_GRID.items()}
    both["csp__nfilter"] = list(range(2, 9))
    steps = {
        "tangent-lr": [TangentSpace(), LogisticRegression(max_iter=1000)],
        "tangent-svm": [TangentSpace(), _searched(SVC(), _SVM_GRID)],
        "fgmdm": [FgMDM()],
        "mdm": [MDM()],
        "csp-lda": [CSP(_FILTERS), LinearDiscriminantAnalysis()],
        "csp-shrinkage-lda": [CSP(_FILTERS), lda()],
        "csp-svm": [_searched(make_pipeline(CSP(), SVC()), both)],
    }
    return make_pipeline(BandPass(*_BAND), OasCovariances(), *steps[name])


def _of_variances(classifier: Callable[[], BaseEstimator]) -> BaseEstimator:
    return make_pipeline(BandPass(*_BAND), LogVariance(), classifier())


def _linear_svm() -> BaseEstimator:
    return _searched(SVC(kernel="linear"), {"C": [0.01, 0.05, 0.1, 0.5, 1, 5, 10, 50, 100]})


PIPELINES = {
    **{
        f"moabb-{name}": Pipeline(f"As in MOABB: {about}", partial(_of_covariances, name))
        for name, about in {
            "tangent-lr": "tangent space, into logistic regression",
            "tangent-svm": "tangent space, into an SVM that a grid search tunes",
            "fgmdm": "geodesic filtering, and the class with the nearest mean",
            "mdm": "the class with the nearest Riemannian mean",
            "csp-lda": "six CSP filters, into LDA",
            "csp-shrinkage-lda": "six CSP filters, into shrinkage LDA",
            "csp-svm": "CSP into an SVM, both tuned by a grid search",
        }.items()
    },
    "moabb-logvar-lda": Pipeline(
        "As in MOABB: each channel's log variance, into LDA",
        partial(_of_variances, LinearDiscriminantAnalysis),
    ),
    "moabb-logvar-svm": Pipeline(
        "As in MOABB: each channel's log variance, into a linear SVM",
        partial(_of_variances, _linear_svm),
    ),
}
