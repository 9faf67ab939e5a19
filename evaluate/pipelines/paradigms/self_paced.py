"""Methods for the potentials before a key press."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.models.classifiers import WithProbabilities
from eegtwin.evaluate.pipelines.models.self_tuning import RegularisedLDA
from eegtwin.evaluate.pipelines.paradigms.meg import LOWPASS_RLDA, on_slow_waves
from eegtwin.evaluate.pipelines.steps.csp import CSP
from eegtwin.evaluate.pipelines.steps.features import BandPass, LogPower
from eegtwin.evaluate.pipelines.steps.slow_waves import SlowWaves, Whitened
from eegtwin.evaluate.pipelines.steps.subspaces import LastPart, Perceptron


def cssd_perceptron() -> BaseEstimator:
    """Fisher's discriminant of the last potential, of the ERD, and of the slow course.

    After Wang et al.: subspaces at 0-7 Hz, their power at 10-33 Hz and the course at 0-3 Hz, joined
    by one logistic unit. The subspaces are CSP's, and the bands and intervals are unconfirmed.
    """
    potential = BandPass(0, 7), LastPart(0.14), CSP(), SlowWaves(7), Whitened()
    desynchronisation = BandPass(10, 33), LastPart(0.64), CSP(), LogPower(), StandardScaler()
    course = SlowWaves(3), Whitened()
    branches = potential, desynchronisation, course
    return Perceptron([make_pipeline(*steps, RegularisedLDA()) for steps in branches])


def lowpass_svm() -> BaseEstimator:
    return on_slow_waves(WithProbabilities(SVC()), {"classifier__C": (0.5, 2, 8)})


PIPELINES: dict[str, Pipeline] = {
    "cssd-perceptron": Pipeline(
        "Readiness potential and ERD in common spatial subspaces, by Fisher, into a perceptron",
        cssd_perceptron,
    ),
    "lowpass-rlda": LOWPASS_RLDA,
    "lowpass-svm": Pipeline(
        "The low-passed signal, whitened, into a radial-basis SVM", lowpass_svm
    ),
}
