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
    """Laplacian, hand channels at 8-30 Hz, Burg coefficients of order 6 and log error variance,
    LDA.
    """
    return make_pipeline(Laplacian(), HandChannels(), BandPass(*BROAD), Autoregression(6), lda())


def hjorth_knn() -> BaseEstimator:
    """Laplacian, hand channels at 8-30 Hz, log Hjorth parameters, about √n nearest neighbours."""
    return make_pipeline(
        Laplacian(),
        HandChannels(),
        BandPass(*BROAD),
        Hjorth(),
        StandardScaler(),
        NearestNeighbours(),
    )


def plv_svm() -> BaseEstimator:
    """12 motor channels in mu, the phase-locking value of each pair, radial-basis SVM."""
    return make_pipeline(MotorChannels(12), BandPass(*MU), PhaseLocking(), svm("rbf"))


def slow_lda() -> BaseEstimator:
    """All channels unfiltered: the window's mean, and each later quarter's mean less the first's,
    LDA.

    It also picks up eye movements that follow the cue, and has nothing to learn from in data that
    were high-passed above a few hertz.
    """
    return make_pipeline(SlowCourse(4), StandardScaler(), lda())
