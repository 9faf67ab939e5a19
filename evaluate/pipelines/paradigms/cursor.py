"""The winner of the Wadsworth cursor data set."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.families.common import lda
from eegtwin.evaluate.pipelines.steps.graded import GradedBand


def two_band_csp() -> BaseEstimator:
    bands = make_union(GradedBand(within=(8, 15)), GradedBand(within=(17, 30)))
    return make_pipeline(bands, StandardScaler(), lda())


PIPELINES: dict[str, Pipeline] = {
    "two-band-csp": Pipeline(
        "CSP of the two outer targets in the subject's mu and beta bands, into regularised LDA",
        two_band_csp,
    ),
}
