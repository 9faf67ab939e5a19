"""Methods for the directions of wrist movements in MEG."""

from collections.abc import Mapping, Sequence

from sklearn.base import BaseEstimator
from sklearn.ensemble import VotingClassifier
from sklearn.feature_selection import SelectPercentile
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.models.classifiers import WithProbabilities
from eegtwin.evaluate.pipelines.models.self_tuning import RegularisedLDA, Tuned
from eegtwin.evaluate.pipelines.steps.features import LogPower, filter_bank
from eegtwin.evaluate.pipelines.steps.slow_waves import HaarDetails, SlowWaves, Whitened
from eegtwin.evaluate.pipelines.steps.temporal import Autoregression, Hjorth
from eegtwin.evaluate.pipelines.steps.tuning import separations

_CUTOFFS = (3, 5, 8)
_BANDS = ((2, 8), (8, 13), (13, 30), (30, 45))


def on_slow_waves(classifier: BaseEstimator, grid: Mapping[str, Sequence[float]]) -> BaseEstimator:
    """The cutoff is chosen together with the classifier's settings in ``grid``."""
    steps = make_pipeline(SlowWaves(_CUTOFFS[0]), Whitened(), classifier)
    own = {f"{steps.steps[-1][0]}__{key}": values for key, values in grid.items()}
    return Tuned(steps, {"slowwaves__cutoff": _CUTOFFS, **own})


def lowpass_rlda() -> BaseEstimator:
    """A low-pass at 3, 5 or 8 Hz, whitening, LDA with a tuned ridge.

    After Waldert et al. (2008), who do not whiten.
    """
    return on_slow_waves(RegularisedLDA(), {})


def lowpass_linear_svm() -> BaseEstimator:
    machine = WithProbabilities(SVC(kernel="linear"))
    return on_slow_waves(machine, {"classifier__C": (0.01, 0.1, 1)})


def selected_svm_lda() -> BaseEstimator:
    """Hjorth, autoregressive, band power and Haar features, into a vote of a linear SVM and LDA.

    After Sardouie and Shamsollahi (2012), with a ranking in place of their genetic search, and
    without bipolar channels.
    """
    features = make_union(
        Hjorth(), Autoregression(4), filter_bank(_BANDS, LogPower()), HaarDetails(3)
    )
    machine = WithProbabilities(SVC(kernel="linear", C=0.1))
    vote = VotingClassifier([("svm", machine), ("lda", RegularisedLDA())], voting="soft")
    chosen = make_pipeline(SelectPercentile(separations), vote)
    grid = {"selectpercentile__percentile": (10, 20, 40)}
    return make_pipeline(features, StandardScaler(), Tuned(chosen, grid))


LOWPASS_RLDA = Pipeline("The low-passed signal, whitened, into regularised LDA", lowpass_rlda)

PIPELINES: dict[str, Pipeline] = {
    "lowpass-rlda": LOWPASS_RLDA,
    "lowpass-linear-svm": Pipeline(
        "The low-passed signal, whitened, into a linear SVM", lowpass_linear_svm
    ),
    "selected-svm-lda": Pipeline(
        "The best of many time, frequency and wavelet features, into a vote of an SVM and LDA",
        selected_svm_lda,
    ),
}
