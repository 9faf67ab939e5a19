"""Spatial filters learnt from the labels: CSP and its relatives."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegtwin.evaluate.pipelines.families.common import BETA, BROAD, MU, lda
from eegtwin.evaluate.pipelines.models.adaptive import Recentred
from eegtwin.evaluate.pipelines.models.classifiers import (
    Ordinal,
    RadialBasisRegressor,
    WithProbabilities,
)
from eegtwin.evaluate.pipelines.steps.csp import CSP, DelayedCovariances, TextbookCSP, TikhonovCSP
from eegtwin.evaluate.pipelines.steps.features import (
    BandPass,
    Covariances,
    LogPower,
    LogPowerCourse,
    filter_bank,
)
from eegtwin.evaluate.pipelines.steps.filter_bank_csp import (
    InformativeCSP,
    InformativePairs,
    ParzenClassifier,
)
from eegtwin.evaluate.pipelines.steps.spatial import MotorChannels
from eegtwin.evaluate.pipelines.steps.tuning import BestBand, OnBestInterval


def csp_lda() -> BaseEstimator:
    return make_pipeline(BestBand(), OnBestInterval(make_pipeline(CSP(), LogPower(), lda())))


def textbook_csp() -> BaseEstimator:
    return make_pipeline(
        BandPass(*BROAD), Covariances(0), TextbookCSP(), LinearDiscriminantAnalysis()
    )


def tikhonov_csp() -> BaseEstimator:
    return make_pipeline(BandPass(*BROAD), Covariances(0), TikhonovCSP(), lda())


def cssp_lda() -> BaseEstimator:
    return make_pipeline(
        MotorChannels(12), BandPass(*BROAD), DelayedCovariances(0.02), TextbookCSP(), lda()
    )


def cssd_lda() -> BaseEstimator:
    return make_pipeline(filter_bank([MU, BETA], CSP(pairs=1), LogPowerCourse(3)), lda())


def csp_ordinal() -> BaseEstimator:
    return make_pipeline(
        BestBand(), CSP(), LogPower(), StandardScaler(), WithProbabilities(Ordinal(SVC()))
    )


def fbcsp() -> BaseEstimator:
    return make_pipeline(
        InformativeCSP([(low, low + 4) for low in range(4, 40, 4)], 4, per_class=True),
        OneVsRestClassifier(make_pipeline(InformativePairs(4), ParzenClassifier())),
    )


def fbcsp_rbf() -> BaseEstimator:
    bands = [(centre * 5 / 6, centre * 7 / 6) for centre in np.geomspace(8, 32, 8).tolist()]
    return make_pipeline(InformativeCSP(bands, 4), StandardScaler(), RadialBasisRegressor())


def adaptive_lda() -> BaseEstimator:
    return Recentred(filter_bank([MU, BETA], CSP(), LogPower()), lda())
