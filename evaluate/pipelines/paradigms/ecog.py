"""Methods for finger flexion in ECoG: the two best of BCI Competition IV, data set 4."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.models.switching import SwitchingLinear
from eegtwin.evaluate.pipelines.models.wiener import BinnedPower, StepwiseWiener


def band_wiener() -> BaseEstimator:
    """Power at 1-60, 60-100 and 100-200 Hz every 40 ms, stepwise selection, a Wiener filter.

    After Liang and Bougrain. A window of 1 s gives their 25 taps. A finger gets 10 features at
    most.
    """
    bands = Band(1, 60), Band(60, 100), Band(100, 200)
    return make_pipeline(BinnedPower(bands, seconds=0.04), StepwiseWiener())


def switching_linear() -> BaseEstimator:
    """Autoregression tells the moving finger, and each state has its own ridge regression.

    After Flamary and Rakotomamonjy. The order is 2, on three stretches of 0.32 s. States are
    labelled by a threshold, and weighed by their probabilities unless one passes 0.9.
    """
    return SwitchingLinear()


PIPELINES: dict[str, Pipeline] = {
    "band-wiener": Pipeline(
        "Power in three bands every 40 ms, chosen stepwise, into a Wiener filter", band_wiener
    ),
    "switching-linear": Pipeline(
        "The moving finger from autoregression, then its own linear model of the slow signal",
        switching_linear,
    ),
}
