"""Bands and classifiers that several families use. Pipelines with one band filter it only once."""

from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegtwin.evaluate.pipelines.models.classifiers import WithProbabilities

MU = (8, 14)
BETA = (16, 28)
BROAD = (8, 30)


def lda() -> BaseEstimator:
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


def svm(kernel: str) -> BaseEstimator:
    return make_pipeline(StandardScaler(), WithProbabilities(SVC(kernel=kernel)))
