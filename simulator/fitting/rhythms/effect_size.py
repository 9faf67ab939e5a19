"""How much of the class difference the chosen rhythms miss.

An independent source holds only part of a real rhythm: the rest lies in its neighbours, too thinly
spread to be picked. So the whole difference between the classes' covariances is measured, on
channels chosen without labels, and compared with what the chosen rhythms would give.
"""

from itertools import pairwise

import numpy as np
from scipy import fft

from eegtwin.simulator.fitting.background.spectra import density_taper
from eegtwin.simulator.fitting.observed import Cut
from eegtwin.simulator.fitting.rhythms.candidates import TAPERED_SHARE, Candidate
from eegtwin.simulator.fitting.rhythms.class_effect import class_means

_EDGES = (7.5, 14.5, 30.0)
_LOADING = 0.01
_SHUFFLES = 200
# Of the ratio of the squared distances, before it is measured.
_PRIOR_SD = 1.5
_RATIOS = (0.8, 4.0)


def shortfall(
    candidates: list[Candidate],
    effects: np.ndarray,
    trials: Cut,
    classes: np.ndarray,
    watched: np.ndarray,
    sfreq: float,
) -> np.ndarray:
    """(candidates,) factors on their (classes, candidates) ``effects`` that make each band whole.

    ``trials`` hold sources, and ``watched`` (outputs, sources) gives the channels to measure on.
    """
    length = trials.data.shape[2]
    frequencies = fft.rfftfreq(length, 1 / sfreq)
    steps = np.diff(trials.data, prepend=trials.data[..., :1])
    spectra = fft.rfft(steps * density_taper(length, sfreq, TAPERED_SHARE))
    is_beta = np.array([candidate.peak.frequency >= _EDGES[1] for candidate in candidates])
    factors = np.ones(len(candidates))
    for own, (low, high) in zip((~is_beta, is_beta), pairwise(_EDGES), strict=True):
        inside = (frequencies >= low) & (frequencies < high)
        if effects[:, own].any() and inside.sum() > 1:
            band = spectra[..., inside] / frequencies[inside]
            planted = [_planted(candidates, each, band, frequencies[inside]) for each in effects]
            factors[own] = np.sqrt(_ratio(band, planted, watched, classes, trials.runs))
    return factors


def _ratio(
    spectra: np.ndarray,
    planted: list[np.ndarray],
    watched: np.ndarray,
    classes: np.ndarray,
    runs: np.ndarray,
) -> float:
    """The squared distance between the classes in the tangent space, over the ``planted`` one."""

    def covariances(spectra: np.ndarray) -> np.ndarray:
        mixed = watched @ spectra
        return (mixed @ mixed.conj().swapaxes(1, 2)).real

    recorded = covariances(spectra)
    reference = recorded.mean(axis=0)
    means, residuals = class_means(_tangent_vectors(recorded, reference), classes, runs)
    shuffled = np.random.default_rng(0).permuted(np.tile(classes, (_SHUFFLES, 1)), axis=1)
    by_luck = [np.sum(_centred_means(residuals, labels) ** 2) for labels in shuffled]
    seen = np.sum(means**2) - np.mean(by_luck) * len(classes) / (len(classes) - len(means) - 1)

    # Every trial is put into every class, so this distance has no sampling noise.
    centres = [_tangent_vectors(covariances(each), reference).mean(axis=0) for each in planted]
    given = np.sum((centres - np.mean(centres, axis=0)) ** 2)
    ratio = 1 + given * (seen - given) / (given**2 + np.var(by_luck) / _PRIOR_SD**2)
    return float(np.clip(ratio, *_RATIOS))


def _centred_means(vectors: np.ndarray, classes: np.ndarray) -> np.ndarray:
    members = np.eye(classes.max() + 1)[classes]
    means = (members / members.sum(axis=0)).T @ vectors
    return means - means.mean(axis=0)


def _planted(
    candidates: list[Candidate], effect: np.ndarray, spectra: np.ndarray, frequencies: np.ndarray
) -> np.ndarray:
    """(trials, sources, frequencies) ``spectra`` with this effect on each candidate's log power."""
    planted = spectra.copy()
    for candidate, change in zip(candidates, effect, strict=True):
        share = np.minimum(candidate.weights, 1)
        share /= np.average(share, weights=candidate.weights * candidate.spectrum)
        gains = np.exp(change / 2 * np.interp(frequencies, candidate.frequencies, share))
        planted += candidate.reach[:, None] * (gains - 1) * spectra[:, candidate.source, None]
    return planted


def _tangent_vectors(covariances: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """(trials, values) logarithms of the covariances, whitened by the ``reference``."""
    loading = _LOADING * np.trace(reference) / len(reference) * np.eye(len(reference))
    values, axes = np.linalg.eigh(reference + loading)
    whitening = axes / np.sqrt(values)
    values, axes = np.linalg.eigh(whitening.T @ (covariances + loading) @ whitening)
    return ((axes * np.log(values)[:, None]) @ axes.swapaxes(1, 2)).reshape(len(covariances), -1)
