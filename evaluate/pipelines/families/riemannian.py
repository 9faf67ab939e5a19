"""Whole covariance matrices as features. pyRiemann is slow to import, so comes in late."""

from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from eegtwin.evaluate.pipelines.families.common import BETA, BROAD, MU, lda
from eegtwin.evaluate.pipelines.models.classifiers import TunedLogistic, WithProbabilities
from eegtwin.evaluate.pipelines.steps.alignment import AlignedCovariances
from eegtwin.evaluate.pipelines.steps.csp import TextbookCSP
from eegtwin.evaluate.pipelines.steps.features import BandPass, Covariances, filter_bank
from eegtwin.evaluate.pipelines.steps.spatial import MotorChannels, PrincipalComponents


def mdm() -> BaseEstimator:
    from pyriemann.classification import MDM

    return make_pipeline(
        MotorChannels(20),
        BandPass(*BROAD),
        PrincipalComponents(20),
        Covariances(),
        MDM(metric={"mean": "logeuclid", "distance": "riemann"}),
    )


def tangent_lr() -> BaseEstimator:
    return make_pipeline(
        MotorChannels(20),
        BandPass(*BROAD),
        PrincipalComponents(20),
        Covariances(),
        _tangent_space(),
        LogisticRegression(max_iter=1000),
    )


def tangent_svm() -> BaseEstimator:
    return make_pipeline(
        MotorChannels(12),
        filter_bank([MU, BETA], PrincipalComponents(12), Covariances(), _tangent_space()),
        WithProbabilities(SVC(kernel="linear")),
    )


def aligned_tangent_lr() -> BaseEstimator:
    return make_pipeline(
        MotorChannels(21),
        filter_bank([MU, BETA], AlignedCovariances(), _tangent_space()),
        TunedLogistic(),
    )


def aligned_csp_lda() -> BaseEstimator:
    return make_pipeline(
        MotorChannels(21), BandPass(*BROAD), AlignedCovariances(), TextbookCSP(), lda()
    )


def _tangent_space() -> BaseEstimator:
    from pyriemann.tangentspace import TangentSpace

    return TangentSpace(metric={"mean": "logeuclid", "map": "riemann"})
