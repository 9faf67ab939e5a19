"""The pipelines by name. Each is a scikit-learn classifier of windows, with probabilities."""

from collections.abc import Mapping
from dataclasses import replace

from sklearn.dummy import DummyClassifier

from eegtwin.core.errors import unknown_name
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.families import (
    band_power,
    moabb,
    riemannian,
    spatial_patterns,
    waveform,
)
from eegtwin.evaluate.pipelines.networks import built_in as networks
from eegtwin.evaluate.pipelines.paradigms import (
    auditory,
    cursor,
    ecog,
    erp,
    graz_2003,
    meg,
    self_paced,
    slow_potentials,
    speller,
    ssvep,
)

MOTOR_IMAGERY = {
    "bandpower-lda": Pipeline(
        "Mu and beta power of Laplacian channels over the motor cortex, into LDA",
        band_power.bandpower_lda,
    ),
    "car-lda": Pipeline(
        "Mu and beta power of motor channels less the common average, into LDA", band_power.car_lda
    ),
    "mu-lda": Pipeline("Mu power at C3 and C4 as recorded, into LDA", band_power.mu_lda),
    "spectrum-forest": Pipeline(
        "Spectra of Laplacian motor channels, into a random forest", band_power.spectrum_forest
    ),
    "spectrum-mlp": Pipeline(
        "Mu and beta spectra at C3 and C4, into a small neural network", band_power.spectrum_mlp
    ),
    "rfe-blda": Pipeline(
        "Power in 75 bands, cut to six features by recursive elimination, into Bayesian LDA",
        band_power.rfe_blda,
    ),
    "wavelet-lda": Pipeline(
        "Power of wavelet packets at C3 and C4, into LDA", band_power.wavelet_lda
    ),
    "morlet-qda": Pipeline(
        "Morlet amplitudes at 10 and 22 Hz at C3 and C4, into a Gaussian for each class",
        band_power.morlet_qda,
    ),
    "pca-svm": Pipeline(
        "Power of ten principal components at 8-30 Hz, into a radial-basis SVM", band_power.pca_svm
    ),
    "ica-lda": Pipeline(
        "Mu and beta power of ten independent components, into LDA", band_power.ica_lda
    ),
    "csp-lda": Pipeline(
        "Common spatial patterns in the subject's own band and interval, into LDA",
        spatial_patterns.csp_lda,
    ),
    "textbook-csp": Pipeline(
        "CSP at 8-30 Hz into LDA, with nothing tuned or regularised", spatial_patterns.textbook_csp
    ),
    "tikhonov-csp": Pipeline(
        "CSP at 8-30 Hz with a penalty on large weights, into LDA", spatial_patterns.tikhonov_csp
    ),
    "cssp-lda": Pipeline(
        "CSP of motor channels and their delayed copies, into LDA", spatial_patterns.cssp_lda
    ),
    "cssd-lda": Pipeline(
        "The time course of each class's own mu and beta subspace, into LDA",
        spatial_patterns.cssd_lda,
    ),
    "csp-ordinal": Pipeline(
        "CSP in the subject's own band, into an ordinal SVM", spatial_patterns.csp_ordinal
    ),
    "fbcsp": Pipeline(
        "CSP in nine bands, chosen by mutual information, into a Parzen classifier",
        spatial_patterns.fbcsp,
    ),
    "fbcsp-rbf": Pipeline(
        "CSP in eight bands, chosen by mutual information, into a radial-basis regressor",
        spatial_patterns.fbcsp_rbf,
    ),
    "adaptive-lda": Pipeline(
        "Mu and beta CSP, into an LDA whose bias follows the test without labels",
        spatial_patterns.adaptive_lda,
        uses_unlabelled_test=True,
    ),
    "mdm": Pipeline(
        "Covariances of 20 motor channels at 8-30 Hz, given to the class with the nearest mean",
        riemannian.mdm,
    ),
    "tangent-lr": Pipeline(
        "Covariances of 20 motor channels at 8-30 Hz in tangent space, into logistic regression",
        riemannian.tangent_lr,
    ),
    "tangent-svm": Pipeline(
        "Mu and beta covariances in their tangent spaces, into a linear SVM", riemannian.tangent_svm
    ),
    "ar-lda": Pipeline("Autoregressive coefficients at C3 and C4, into LDA", waveform.ar_lda),
    "hjorth-knn": Pipeline(
        "Hjorth's parameters at C3 and C4, into nearest neighbours", waveform.hjorth_knn
    ),
    "plv-svm": Pipeline(
        "Phase locking between motor channels in the mu band, into a radial-basis SVM",
        waveform.plv_svm,
    ),
    "slow-lda": Pipeline("Slow potentials of all channels, into LDA", waveform.slow_lda),
}

_TRANSFER = {
    "aligned-tangent-lr": Pipeline(
        "Mu and beta covariances, re-centred in each session without labels, into logistic "
        "regression",
        riemannian.aligned_tangent_lr,
        uses_unlabelled_test=True,
    ),
    "aligned-csp-lda": Pipeline(
        "CSP of covariances at 8-30 Hz, re-centred in each session without labels, into LDA",
        riemannian.aligned_csp_lda,
        uses_unlabelled_test=True,
    ),
}

_OF_PARADIGMS = (
    graz_2003,
    cursor,
    slow_potentials,
    self_paced,
    meg,
    speller,
    auditory,
    ecog,
    ssvep,
    erp,
)

PIPELINES: Mapping[str, Pipeline] = {
    name: replace(pipeline, origin="built-in", identity=name)
    for name, pipeline in {
        "constant": Pipeline(
            "Ignores the signal: the commonest training class, or an output of 0", DummyClassifier
        ),
        **MOTOR_IMAGERY,
        **_TRANSFER,
        **moabb.PIPELINES,
        **networks.PIPELINES,
        **{name: each for module in _OF_PARADIGMS for name, each in module.PIPELINES.items()},
    }.items()
}

DEFAULT_PIPELINES = ("constant", "bandpower-lda", "csp-lda", "fbcsp", "tangent-lr")


def find_pipeline(name: str) -> Pipeline:
    if name not in PIPELINES:
        raise unknown_name("pipeline", name, PIPELINES)
    return PIPELINES[name]
