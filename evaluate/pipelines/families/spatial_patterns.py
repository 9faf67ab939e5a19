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
    """The subject's band and interval, 2 pairs of CSP filters, log power, LDA.

    After Blankertz et al. (2008). A candidate's merit is n·η² over the 12 Laplacian motor channels,
    where η² is the share of the variance of log power that the class explains. Bands have edges
    every 2 Hz from 6 to 34 Hz, and are 4 Hz wide or more. Then intervals have edges at eighths of
    the window, and span half of it or more. 8-30 Hz and the whole window are kept unless beaten by
    more than 2. On continuous data the interval runs from the first to the last delay after the cue
    whose merit is within 2 of half the best.
    """
    return make_pipeline(BestBand(), OnBestInterval(make_pipeline(CSP(), LogPower(), lda())))


def textbook_csp() -> BaseEstimator:
    """8-30 Hz, 3 CSP pairs from trace-normalised covariances, log shares of power (with one
    channel, log power), LDA without shrinkage.
    """
    return make_pipeline(
        BandPass(*BROAD), Covariances(0), TextbookCSP(), LinearDiscriminantAnalysis()
    )


def tikhonov_csp() -> BaseEstimator:
    """8-30 Hz, 3 Tikhonov-regularised filters a class, log power, LDA.

    After Tikhonov-regularised CSP. The penalty is fixed at 10 % of the mean variance, not
    cross-validated.
    """
    return make_pipeline(BandPass(*BROAD), Covariances(0), TikhonovCSP(), lda())


def cssp_lda() -> BaseEstimator:
    """12 motor channels at 8-30 Hz stacked on their copies from 20 ms earlier, 3 pairs as in
    `textbook-csp`, LDA.

    After common spatio-spectral patterns. The delay is fixed, not cross-validated.
    """
    return make_pipeline(
        MotorChannels(12), BandPass(*BROAD), DelayedCovariances(0.02), TextbookCSP(), lda()
    )


def cssd_lda() -> BaseEstimator:
    """1 CSP pair in each of mu and beta, log power in each third of the window, LDA.

    After the second on Competition IV's data set 2b. The subspaces are CSP's outermost filters.
    Bands and windows are fixed, and one LDA takes all times, in place of one for each.
    """
    return make_pipeline(filter_bank([MU, BETA], CSP(pairs=1), LogPowerCourse(3)), lda())


def csp_ordinal() -> BaseEstimator:
    """The subject's band, 2 CSP pairs, log power, ordinal radial-basis SVM.

    After the runner-up on Competition IV's data set 1. One binary SVM for each cut between
    neighbouring classes, in place of one with shared weights. The order runs between the two class
    means furthest apart. With two classes it is a plain SVM.
    """
    return make_pipeline(
        BestBand(), CSP(), LogPower(), StandardScaler(), WithProbabilities(Ordinal(SVC()))
    )


def fbcsp() -> BaseEstimator:
    """9 bands of 4 Hz from 4 to 40 Hz, 2 CSP pairs in each, log power, the 4 features with most
    mutual information and their CSP partners, naive Bayes with Parzen windows.

    After Ang et al. (2012), with Butterworth filters and the whole window. With more than two
    classes, each one-against-the-rest classifier selects among all classes' features. The Parzen
    densities have 256 bins and the kernel width SD·(4/3n)^(1/5). A share of 0.1 % is spread evenly
    over the bins, so that an outlier speaks for no class.
    """
    return make_pipeline(
        InformativeCSP([(low, low + 4) for low in range(4, 40, 4)], 4, per_class=True),
        OneVsRestClassifier(make_pipeline(InformativePairs(4), ParzenClassifier())),
    )


def fbcsp_rbf() -> BaseEstimator:
    """8 bands with centres log-spaced from 8 to 32 Hz and a third as wide, features as in `fbcsp`,
    a general regression network.

    After the winner on Competition IV's data set 1. Causal filters, and CSP of each class against
    the others. It regresses each class's indicator in place of one label from -1 to 1, with the
    kernel width chosen by leave-one-out error. The continuous task's Markov chain is the only
    post-processing.
    """
    bands = [(centre * 5 / 6, centre * 7 / 6) for centre in np.geomspace(8, 32, 8).tolist()]
    return make_pipeline(InformativeCSP(bands, 4), StandardScaler(), RadialBasisRegressor())


def adaptive_lda() -> BaseEstimator:
    """2 CSP pairs in each of mu and beta, log power less its running mean, LDA.

    After LDA with a pooled-mean update. The mean moves by 5 % for each trial, or each 8 s of
    continuous data, after that one is classified. Each test starts from the training mean, and is
    assumed to mix the classes as the training did.
    """
    return Recentred(filter_bank([MU, BETA], CSP(), LogPower()), lda())
