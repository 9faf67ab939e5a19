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
    """20 motor channels at 8-30 Hz, whitening, covariances, the nearest class mean.

    1 % of the mean variance is added to each diagonal, and means are log-Euclidean.
    """
    from pyriemann.classification import MDM

    return make_pipeline(
        MotorChannels(20),
        BandPass(*BROAD),
        PrincipalComponents(20),
        Covariances(),
        MDM(metric={"mean": "logeuclid", "distance": "riemann"}),
    )


def tangent_lr() -> BaseEstimator:
    """20 motor channels at 8-30 Hz, whitening, covariances, tangent space, logistic regression.

    1 % of the mean variance is added to each diagonal, and means are log-Euclidean.
    """
    return make_pipeline(
        MotorChannels(20),
        BandPass(*BROAD),
        PrincipalComponents(20),
        Covariances(),
        _tangent_space(),
        LogisticRegression(max_iter=1000),
    )


def tangent_svm() -> BaseEstimator:
    """12 motor channels, a tangent space for each of mu and beta, linear SVM.

    1 % of the mean variance is added to each diagonal, and means are log-Euclidean.
    """
    return make_pipeline(
        MotorChannels(12),
        filter_bank([MU, BETA], PrincipalComponents(12), Covariances(), _tangent_space()),
        WithProbabilities(SVC(kernel="linear")),
    )


def aligned_tangent_lr() -> BaseEstimator:
    """21 motor channels in mu and in beta, covariances re-centred on their session's Riemannian
    mean, tangent spaces, logistic regression with C from 0.01 to 1 chosen in four blocks of the
    training data.
    """
    return make_pipeline(
        MotorChannels(21),
        filter_bank([MU, BETA], AlignedCovariances(), _tangent_space()),
        TunedLogistic(),
    )


def aligned_csp_lda() -> BaseEstimator:
    """21 motor channels at 8-30 Hz, covariances re-centred on their session's Riemannian mean, 3
    pairs as in `textbook-csp`, LDA.
    """
    return make_pipeline(
        MotorChannels(21), BandPass(*BROAD), AlignedCovariances(), TextbookCSP(), lda()
    )


def _tangent_space() -> BaseEstimator:
    from pyriemann.tangentspace import TangentSpace

    return TangentSpace(metric={"mean": "logeuclid", "map": "riemann"})
