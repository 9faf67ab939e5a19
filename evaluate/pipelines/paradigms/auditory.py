"""Methods for attention to one of two streams of beeps: the columns of Hill et al.'s table 1."""

from functools import partial

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.models.classifiers import WithProbabilities
from eegtwin.evaluate.pipelines.steps.auditory import BeatAverages, ComponentSvm

_METHODS = {
    "beeps": (False, "The mean response to each stream's standard beeps"),
    "mismatch": (True, "Each stream's deviant response less its standard one"),
}
_TREATMENTS = {
    "ica-norm": (True, True, ", unmixed and normalised"),
    "ica": (True, False, ", unmixed"),
    "norm": (False, True, ", normalised"),
    "svm": (False, False, ""),
}


def hill(mismatch: bool, unmixed: bool, normalised: bool, eliminate: bool = False) -> BaseEstimator:
    """After Hill et al. (2004), whose method A takes the standard beeps and B the mismatch.

    Unmixing is by parallel FastICA in place of deflation, and normalising centres and scales each
    period. Five folds choose how many components to eliminate. It needs uncut recordings.
    """
    averages = BeatAverages(mismatch, unmixed, normalised)
    return make_pipeline(averages, WithProbabilities(ComponentSvm(eliminate)))


PIPELINES: dict[str, Pipeline] = {
    **{
        f"{method}-{treatment}": Pipeline(
            f"{what}{how}, into a linear SVM", partial(hill, mismatch, unmixed, normalised)
        )
        for method, (mismatch, what) in _METHODS.items()
        for treatment, (unmixed, normalised, how) in _TREATMENTS.items()
    },
    "beeps-rice": Pipeline(
        "As beeps-ica-norm, with recursive elimination of independent components",
        partial(hill, mismatch=False, unmixed=True, normalised=True, eliminate=True),
    ),
}
