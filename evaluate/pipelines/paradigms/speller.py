"""Methods for the flashes of a P300 speller."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.families.common import lda
from eegtwin.evaluate.pipelines.models.classifiers import WithProbabilities
from eegtwin.evaluate.pipelines.steps.features import BandPass
from eegtwin.evaluate.pipelines.steps.p300 import (
    BalancedSvm,
    NearestChannels,
    ResponsiveComponents,
    Waveform,
    Xdawn,
)
from eegtwin.evaluate.pipelines.steps.scalogram import TValueScalogram

_KAPER_SITES = ("Fz", "Cz", "Pz", "Oz", "C3", "C4", "P3", "P4", "PO7", "PO8")
_BAND = (0.5, 30)


def p300_svm() -> BaseEstimator:
    """After Kaper et al.: ten channels scaled to ±1, balanced classes, and a tuned grid."""
    return make_pipeline(
        NearestChannels(_KAPER_SITES),
        BandPass(*_BAND),
        Waveform(60),
        Normalizer("max"),
        WithProbabilities(BalancedSvm()),
    )


def p300_ica() -> BaseEstimator:
    """22 independent components at 2-8 Hz, the five with the largest target response, LDA.

    After Xu et al. The selection and the LDA are ours.
    """
    return make_pipeline(BandPass(2, 8), ResponsiveComponents(5, among=22), Waveform(20), lda())


def p300_scalogram() -> BaseEstimator:
    """After Bostanov: 200 extrema of the t-value scalogram, LDA."""
    extrema = TValueScalogram(count=200, highest=15)
    return make_pipeline(BandPass(*_BAND), extrema, StandardScaler(), lda())


def p300_xdawn() -> BaseEstimator:
    """After Rivet et al. (2009): four filters from the least-squares target response, LDA."""
    return make_pipeline(BandPass(1, 20), Xdawn(4), Waveform(40), lda())


PIPELINES: dict[str, Pipeline] = {
    "p300-svm": Pipeline(
        "The waveform of ten channels at 0.5-30 Hz, into a Gaussian SVM", p300_svm
    ),
    "p300-ica": Pipeline(
        "The 2-8 Hz waveform of the independent components that follow targets, into LDA", p300_ica
    ),
    "p300-scalogram": Pipeline(
        "Wavelet coefficients at the extrema of the t-value scalogram, into LDA", p300_scalogram
    ),
    "p300-xdawn": Pipeline("The waveform of four xDAWN components, into LDA", p300_xdawn),
}
