"""Methods for steady-state visual evoked potentials, on up to nine channels over the back."""

from functools import partial

from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.steps.p300 import NearestChannels
from eegtwin.evaluate.pipelines.steps.ssvep import (
    BlockMdm,
    BlockTangentSpace,
    Cca,
    FlickerCovariances,
    Trca,
)

_SITES = ("Pz", "PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")


def _method(description: str, *steps: BaseEstimator) -> Pipeline:
    """The harmonics need the recorded rate."""
    untrained = make_pipeline(NearestChannels(_SITES), *steps)
    return Pipeline(description, partial(clone, untrained), keeps_rate=True)


PIPELINES: dict[str, Pipeline] = {
    "ssvep-cca": _method("Canonical correlation with three harmonics (Lin et al. 2007)", Cca()),
    "ssvep-fbcca": _method(
        "Canonical correlation with five harmonics, in five sub-bands (Chen et al. 2015)", Cca(5, 5)
    ),
    "ssvep-trca": _method(
        "Ensemble task-related components in three sub-bands (Nakanishi et al. 2018)",
        Trca(),
    ),
    "ssvep-mdm": _method(
        "Covariances at each frequency, given to the nearest class mean (Kalunga et al. 2016)",
        FlickerCovariances(),
        BlockMdm(),
    ),
    "ssvep-tangent-lr": _method(
        "Covariances at each frequency in their tangent spaces, into logistic regression",
        FlickerCovariances(),
        BlockTangentSpace(),
        LogisticRegression(max_iter=1000),
    ),
}
