"""Features of the signal's course in time."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegtwin.evaluate.pipelines.families.common import BROAD, MU, lda, svm
from eegtwin.evaluate.pipelines.models.classifiers import NearestNeighbours
from eegtwin.evaluate.pipelines.steps.features import BandPass
from eegtwin.evaluate.pipelines.steps.spatial import HandChannels, Laplacian, MotorChannels
from eegtwin.evaluate.pipelines.steps.temporal import (
    Autoregression,
    Hjorth,
    PhaseLocking,
    SlowCourse,
)


def ar_lda() -> BaseEstimator:
    return make_pipeline(Laplacian(), HandChannels(), BandPass(*BROAD), Autoregression(6), lda())


def hjorth_knn() -> BaseEstimator:
    return make_pipeline(
        Laplacian(),
        HandChannels(),
        BandPass(*BROAD),
        Hjorth(),
        StandardScaler(),
        NearestNeighbours(),
    )


def plv_svm() -> BaseEstimator:
    return make_pipeline(MotorChannels(12), BandPass(*MU), PhaseLocking(), svm("rbf"))


def slow_lda() -> BaseEstimator:
    return make_pipeline(SlowCourse(4), StandardScaler(), lda())
