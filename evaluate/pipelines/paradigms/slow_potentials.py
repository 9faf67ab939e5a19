"""Methods for slow cortical potentials."""

from functools import partial

from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.families.common import lda
from eegtwin.evaluate.pipelines.steps.levels import BandLevel, Estimate, MeanLevel
from eegtwin.evaluate.pipelines.steps.scalogram import TValueScalogram
from eegtwin.evaluate.pipelines.steps.tuning import separations

_GAMMA = (24, 37)
_TRANSIENT = 0.5  # seconds of the response to the feedback's onset
_CHANNELS = 2


def mensh(slow: bool, gamma: Estimate | None) -> BaseEstimator:
    """After Mensh et al. (2004): the mean from 0.5 s into the feedback, and log power at 24-37 Hz.

    The power is by six tapers, or by Hamming windows of 1 s. Each kind of level is taken in the two
    channels where it separates the training classes best.
    """
    levels = [MeanLevel(_TRANSIENT)] * slow + ([BandLevel(*_GAMMA, gamma)] if gamma else [])
    screened = (
        make_pipeline(level, StandardScaler(), SelectKBest(separations, k=_CHANNELS))
        for level in levels
    )
    return make_pipeline(make_union(*screened), LinearDiscriminantAnalysis(solver="lsqr"))


def scp_scalogram() -> BaseEstimator:
    """20 extrema of the t-value wavelet scalogram up to 4 Hz, LDA.

    After Bostanov, with shrinkage in place of stepwise LDA.
    """
    return make_pipeline(TValueScalogram(count=20, highest=4), StandardScaler(), lda())


PIPELINES: dict[str, Pipeline] = {
    "scp-multitaper": Pipeline(
        "The slow potential and 24-37 Hz power by six tapers, into LDA",
        partial(mensh, slow=True, gamma="multitaper"),
    ),
    "scp-welch": Pipeline(
        "The slow potential and 24-37 Hz power by Welch's method, into LDA",
        partial(mensh, slow=True, gamma="welch"),
    ),
    "scp-lda": Pipeline(
        "The mean slow potential of two channels, into LDA", partial(mensh, slow=True, gamma=None)
    ),
    "gamma-multitaper": Pipeline(
        "24-37 Hz power of two channels by six tapers, into LDA",
        partial(mensh, slow=False, gamma="multitaper"),
    ),
    "gamma-welch": Pipeline(
        "24-37 Hz power of two channels by Welch's method, into LDA",
        partial(mensh, slow=False, gamma="welch"),
    ),
    "scp-scalogram": Pipeline(
        "Slow wavelet coefficients at the extrema of the t-value scalogram, into LDA", scp_scalogram
    ),
}
