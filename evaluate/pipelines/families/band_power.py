"""The power of channels, or of components found without labels, in fixed bands."""

from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFE
from sklearn.linear_model import RidgeClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegtwin.evaluate.pipelines.families.common import BETA, BROAD, MU, lda, svm
from eegtwin.evaluate.pipelines.models.classifiers import (
    BayesianDiscriminant,
    Gaussians,
    StoppedEarly,
    WithProbabilities,
)
from eegtwin.evaluate.pipelines.steps.features import BandPass, LogPower, filter_bank
from eegtwin.evaluate.pipelines.steps.spatial import (
    CommonAverage,
    HandChannels,
    IndependentComponents,
    Laplacian,
    MotorChannels,
    PrincipalComponents,
)
from eegtwin.evaluate.pipelines.steps.spectral import (
    FourierPowers,
    MorletAmplitudes,
    WaveletPackets,
)


def bandpower_lda() -> BaseEstimator:
    """Laplacian, 12 motor channels, log power in mu and beta, LDA."""
    return make_pipeline(Laplacian(), MotorChannels(12), filter_bank([MU, BETA], LogPower()), lda())


def car_lda() -> BaseEstimator:
    """The common average, 12 motor channels, log power in mu and beta, LDA."""
    return make_pipeline(
        CommonAverage(), MotorChannels(12), filter_bank([MU, BETA], LogPower()), lda()
    )


def mu_lda() -> BaseEstimator:
    """Hand channels as recorded, log power in mu, LDA."""
    return make_pipeline(HandChannels(), BandPass(*MU), LogPower(), lda())


def spectrum_forest() -> BaseEstimator:
    """Laplacian, 12 motor channels, Welch log power in 2 Hz bands from 6 to 32 Hz, a random forest
    of 50 trees.
    """
    return make_pipeline(
        Laplacian(),
        MotorChannels(12),
        FourierPowers([(low, low + 2) for low in range(6, 32, 2)]),
        StandardScaler(),  # trees work in float32, where the unit would change the rounding
        RandomForestClassifier(50, min_samples_leaf=2, random_state=0),
    )


def spectrum_mlp() -> BaseEstimator:
    """Laplacian, hand channels, Welch log power in 5 bands from 8 to 30 Hz, a network with 8 hidden
    tanh units.

    After the fifth on Competition IV's data set 2b. No EOG regression. Training is 50 L-BFGS steps
    with an L2 penalty of 1.
    """
    network = MLPClassifier((8,), "tanh", solver="lbfgs", alpha=1.0, max_iter=50, random_state=0)
    return make_pipeline(
        Laplacian(),
        HandChannels(),
        FourierPowers([(8, 10), (10, 13), (13, 18), (18, 24), (24, 30)]),
        StandardScaler(),
        StoppedEarly(network),
    )


def rfe_blda() -> BaseEstimator:
    """Laplacian, 12 motor channels, Welch log power in 75 bands, recursive elimination down to 6
    features, Bayesian LDA.

    After the sixth on Competition IV's data set 2b. No EOG regression. Bands are 2, 4 and 8 Hz wide
    and start at each hertz from 6 to 30. A ridge classifier ranks them, and several go at each
    step.
    """
    return make_pipeline(
        Laplacian(),
        MotorChannels(12),
        FourierPowers([(low, low + width) for width in (2, 4, 8) for low in range(6, 31)]),
        StandardScaler(),
        # Neighbouring bands weigh alike, so large last steps would drop a channel's all at once.
        RFE(RidgeClassifier(alpha=100), n_features_to_select=60, step=0.25),
        RFE(RidgeClassifier(alpha=100), n_features_to_select=18, step=7),
        RFE(RidgeClassifier(alpha=100), n_features_to_select=6, step=2),
        WithProbabilities(BayesianDiscriminant()),
    )


def wavelet_lda() -> BaseEstimator:
    """Laplacian, hand channels, log power of the wavelet packets that overlap 8-30 Hz, LDA.

    After the fourth on Competition IV's data set 2b. db4 packets about 4 Hz wide, in a fixed range
    with no selection.
    """
    return make_pipeline(Laplacian(), HandChannels(), WaveletPackets(*BROAD), lda())


def morlet_qda() -> BaseEstimator:
    """Laplacian, hand channels, log Morlet amplitude at 10 and 22 Hz, a Gaussian for each class.

    After the winner on Competition II's set III. One Gaussian a class for the whole window, shrunk
    by 10 %, in place of evidence gathered over time.
    """
    return make_pipeline(
        Laplacian(), HandChannels(), MorletAmplitudes((10, 22)), StandardScaler(), Gaussians()
    )


def pca_svm() -> BaseEstimator:
    """8-30 Hz, 10 principal components, log power, radial-basis SVM."""
    return make_pipeline(BandPass(*BROAD), PrincipalComponents(10), LogPower(), svm("rbf"))


def ica_lda() -> BaseEstimator:
    """20 motor channels at 8-30 Hz, 10 FastICA components, Welch log power in mu and beta, LDA."""
    return make_pipeline(
        MotorChannels(20),
        BandPass(*BROAD),
        IndependentComponents(10),
        FourierPowers([MU, BETA]),
        lda(),
    )
