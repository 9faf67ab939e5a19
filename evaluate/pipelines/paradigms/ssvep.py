"""Methods for steady-state visual evoked potentials, on up to nine channels over the back."""

from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.steps.flashes import NearestChannels
from eegtwin.evaluate.pipelines.steps.flicker import (
    BlockMdm,
    BlockTangentSpace,
    Cca,
    FlickerCovariances,
    Trca,
)

_SITES = ("Pz", "PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")


def _method(description: str, *steps: BaseEstimator) -> Pipeline:
    """The harmonics need the recorded rate."""
    return Pipeline(
        description, lambda: make_pipeline(NearestChannels(_SITES), *steps), keeps_rate=True
    )


PIPELINES: dict[str, Pipeline] = {
    "ssvep-cca": _method("Canonical correlation with three harmonics of each frequency", Cca()),
    "ssvep-fbcca": _method("The same with five harmonics, summed over five sub-bands", Cca(5, 5)),
    "ssvep-trca": _method(
        "Correlation with each class's mean, through task-related components in three sub-bands",
        Trca(),
    ),
    "ssvep-mdm": _method(
        "Covariances at each frequency, given to the class with the nearest mean",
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
