"""The winner of the Wadsworth cursor data set."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.families.common import lda
from eegtwin.evaluate.pipelines.steps.graded import GradedBand


def two_band_csp() -> BaseEstimator:
    """The subject's mu and beta band, 2 CSP filters in each, Fourier magnitudes, LDA.

    After Blanchard and Blankertz. CSP sets the top target against the bottom one, and the
    magnitudes are of 1 s every 0.5 s. No decision uses another test trial.
    """
    bands = make_union(GradedBand(within=(8, 15)), GradedBand(within=(17, 30)))
    return make_pipeline(bands, StandardScaler(), lda())


PIPELINES: dict[str, Pipeline] = {
    "two-band-csp": Pipeline(
        "CSP of the two outer targets in the subject's mu and beta bands, into regularised LDA",
        two_band_csp,
    ),
}
