"""Fitting the rhythms that follow the task: their peaks, depths, courses and scatter."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import polygamma

from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.fitting.observed import Cut, Observed
from eegtwin.simulator.fitting.rhythms.candidates import (
    TAPERED_SHARE,
    Candidate,
    chances,
    find_candidates,
    gap_fillers,
    log_powers,
    trial_spectra,
    watched_channels,
    with_reach,
)
from eegtwin.simulator.fitting.rhythms.class_effect import Change, class_means, size_class_effect
from eegtwin.simulator.fitting.rhythms.effect_size import shortfall
from eegtwin.simulator.fitting.rhythms.prior import expected_effects
from eegtwin.simulator.fitting.rhythms.time_courses import Knots, smooth_course, trial_courses
from eegtwin.simulator.population.population import Population

_WITHOUT_EFFECT = 4
_FILLER_CHANCE = 0.3
_CLEAR_EFFECT = 4.5
_LEAST_SHARE = 0.7
_MOST_SHARE = 0.98
_HEIGHT_FACTORS = np.geomspace(1, 2, 15)


@dataclass(frozen=True, eq=False)
class FittedRhythm:
    """``courses`` is (classes, knots): the log of the measured power against that at rest.

    ``height`` is the peak's mean density, and ``floor`` the share of the measured power at rest
    that is background. ``variances`` are each class's, of log power, beyond that of steady noise.
    ``residuals`` is each trial's log power, less its class's and its run's.
    """

    candidate: Candidate
    courses: np.ndarray
    height: float
    floor: float
    mean_power: float
    variances: np.ndarray
    residuals: np.ndarray

    def gains(self) -> np.ndarray:
        """(classes, knots) amplitudes against rest, under which the measured power is as seen."""
        return np.sqrt(np.maximum((np.exp(self.courses) - self.floor) / (1 - self.floor), 0))

    def variance_at_rest(self) -> float:
        mean_gain = max((self.mean_power - self.floor) / (1 - self.floor), 0.05)
        return self.height * self.candidate.peak.width * np.sqrt(np.pi / np.log(16)) / mean_gain

    def shares(self, spectrum: CrossSpectrum) -> np.ndarray:
        """(nodes,) the rhythm's part of its source's power."""
        peak = self.height * self.candidate.peak.shape(spectrum.frequencies)
        return np.minimum(peak / spectrum.power[:, self.candidate.source], _MOST_SHARE)


class FittedRhythms(NamedTuple):
    """The likeliest first. ``change`` is the class effect's between runs.

    ``borrowed`` is the share of that effect's size which it would not have without the prior.
    """

    rhythms: list[FittedRhythm]
    change: Change = Change()
    borrowed: float = 0.0


def fit_rhythms(
    sources: Observed,
    patterns: np.ndarray,
    spectrum: CrossSpectrum,
    knots: Knots,
    prior: Population | None = None,
) -> FittedRhythms:
    """``sources`` holds the sources' signals, which have ``patterns`` and ``spectrum``."""
    candidates = find_candidates(spectrum)
    if not candidates:
        return FittedRhythms([])
    trials = sources.cut(*sources.window)
    classes = np.searchsorted(sources.classes, trials.labels)
    candidates = _sharpened(candidates, trials, classes, sources.sfreq)
    priors = chances(candidates, sources, patterns)
    likeliest = np.argsort(-priors, kind="stable")[:_WITHOUT_EFFECT]
    fillers = gap_fillers(candidates)
    owners = np.array([candidate.source for candidate in candidates])
    priors = np.append(
        priors, [_FILLER_CHANCE * priors[owners == each.source].mean() for each in fillers]
    )
    candidates += fillers
    features = log_powers(candidates, trials.data, sources.sfreq)
    effect = size_class_effect(features, classes, trials.runs, priors)
    watched = watched_channels(candidates, priors, sources, patterns)
    seen, residuals = class_means(features, classes, trials.runs)
    expected = np.zeros_like(seen)
    if prior:
        expected = expected_effects(prior, sources, patterns, spectrum, candidates, seen, residuals)

    sizes = np.ptp(effect.means, axis=0) / np.maximum(residuals.std(axis=0), 1e-12)
    order = np.lexsort((-priors, -sizes))
    kept = [
        index
        for index in order
        if sizes[index] > 0 or index in likeliest or expected[:, index].any()
    ]
    chosen, means = with_reach([candidates[i] for i in kept], spectrum), effect.means[:, kept]
    means *= effect.trust * shortfall(chosen, means, trials, classes, watched, sources.sfreq)
    # The runs' own departures from the lasting direction are part of what was seen.
    means /= np.sqrt(1 + effect.change.direction**2 / len(sources.runs))
    own = means
    means = np.where(
        np.ptp(expected[:, kept], axis=0) > np.ptp(own, axis=0), expected[:, kept], own
    )
    noise = np.maximum(residuals.std(axis=0)[kept], 1e-12)
    borrowed = 1 - np.linalg.norm(own / noise) / np.linalg.norm(means / noise) if means.any() else 0
    courses = _courses(chosen, means, sources, knots)
    rhythms = [
        _fitted(
            candidate,
            course,
            _mean_power(course, sources, knots),
            _class_variances(residuals[:, index], classes, sizes[index] > 0)
            - _variance_by_chance(candidate, np.ptp(sources.window)),
            residuals[:, index],
            knots,
        )
        for index, candidate, course in zip(kept, chosen, courses, strict=True)
    ]
    return FittedRhythms(rhythms, effect.change, float(borrowed))


def _sharpened(
    candidates: list[Candidate], trials: Cut, classes: np.ndarray, sfreq: float
) -> list[Candidate]:
    """Where the classes differ beyond doubt, the peak is the part of the spectrum that differs."""
    means, residuals = class_means(log_powers(candidates, trials.data, sfreq), classes, trials.runs)
    errors = residuals.std(axis=0) * np.sqrt(2 / np.bincount(classes).mean())
    frequencies, spectra = trial_spectra(trials.data, sfreq)
    sharpened = list(candidates)
    for index in np.flatnonzero(np.ptp(means, axis=0) > _CLEAR_EFFECT * errors):
        # Roots, so that a few loud trials do not decide.
        amplitudes = np.sqrt(spectra[:, candidates[index].source])
        high, low = (
            amplitudes[classes == each].mean(axis=0) ** 2
            for each in (means[:, index].argmax(), means[:, index].argmin())
        )
        sharpened[index] = candidates[index].reshaped(frequencies, high - low)
    return sharpened


def _courses(
    candidates: list[Candidate], effects: np.ndarray, sources: Observed, knots: Knots
) -> list[np.ndarray]:
    """Each rhythm's course for all classes, plus its (classes,) effect times the band's shape."""
    classes = np.searchsorted(sources.classes, np.concatenate([run.labels for run in sources.runs]))
    times = np.concatenate([knots.times, knots.before])
    commons, agreements = [], defaultdict(list)
    for candidate, effect in zip(candidates, effects.T, strict=True):
        measured = trial_courses(
            sources, candidate.source, candidate.frequencies, candidate.weights, times
        )
        after, before = np.split(measured, [len(knots.times)], axis=1)
        common = smooth_course(after - before.mean(axis=1, keepdims=True), knots)
        missing = (
            _mean_change(after[:, knots.inside], before, classes) - common[knots.inside].mean()
        )
        commons.append(common + missing * knots.usual)
        agreements[candidate.band].append((after - after.mean(axis=0)) * effect[classes, None])
    shapes = {band: _shape(np.sum(each, axis=0), knots) for band, each in agreements.items()}
    shares = np.bincount(classes) / len(classes)
    return [
        common + np.outer(effect - shares @ effect, shapes[candidate.band])
        for candidate, common, effect in zip(candidates, commons, effects.T, strict=True)
    ]


def _mean_change(after: np.ndarray, before: np.ndarray, classes: np.ndarray) -> float:
    """The log of each class's mean power against that at rest, as the mean over the trials.

    A mean of logarithms would be biased, as a strong rhythm passes near 0 more often than noise.
    """
    loudest = np.quantile(np.hstack([after, before]), 0.99)
    task, rest = (np.exp(np.minimum(each, loudest)).mean(axis=1) for each in (after, before))
    by_class = np.bincount(classes, task) / np.bincount(classes)
    return float(np.mean(np.log(by_class[classes] / rest.mean())))


def _shape(agreements: np.ndarray, knots: Knots) -> np.ndarray:
    """The class difference's course, with a mean of 1 in the window."""
    size = agreements[:, knots.inside].mean()
    if size <= 0:
        return knots.usual
    shape = smooth_course(agreements / size, knots)
    return shape / shape[knots.inside].mean() if shape[knots.inside].mean() > 0.3 else knots.usual


def _mean_power(courses: np.ndarray, sources: Observed, knots: Knots) -> float:
    """The measured power over all recorded time, against that at rest."""
    covered = np.ptp(knots.times) * sum(len(run.labels) for run in sources.runs) / sources.duration
    return float(1 + min(covered, 1) * (np.exp(courses).mean() - 1))


def _class_variances(residuals: np.ndarray, classes: np.ndarray, differ: bool) -> np.ndarray:
    """Each class's variance, drawn towards the common one by as much as chance could explain."""
    counts = np.bincount(classes)
    squares = residuals**2 * len(classes) / (len(classes) - len(counts))
    departures = np.bincount(classes, squares) / counts - squares.mean()
    chi_squared = counts @ departures**2 / max(squares.var(), 1e-12)
    trust = max(1 - 2 * (len(counts) - 1) / max(chi_squared, 1e-12), 0)
    return squares.mean() + differ * trust * departures


def _variance_by_chance(candidate: Candidate, seconds: float) -> float:
    """Of the log power of steady noise: the trigamma function of its independent values."""
    counted = candidate.weights * candidate.spectrum / candidate.spectrum.max()
    bandwidth = np.trapezoid(counted, candidate.frequencies) ** 2
    bandwidth /= np.trapezoid(counted**2, candidate.frequencies)
    return float(polygamma(1, 0.5 + bandwidth * seconds * (1 - TAPERED_SHARE / 2)))


def _fitted(
    candidate: Candidate,
    courses: np.ndarray,
    mean_power: float,
    variances: np.ndarray,
    residuals: np.ndarray,
    knots: Knots,
) -> FittedRhythm:
    """The peak is made as high as it looks, or higher if it could not lose enough otherwise."""
    candidate = candidate.within_spectrum()
    peak, spectrum, weights = candidate.peak, candidate.spectrum, candidate.weights
    at_peak = np.interp(peak.frequency, candidate.frequencies, spectrum)
    lowest = np.exp(courses[:, knots.inside].mean(axis=1).min())
    for height in at_peak * max(peak.prominence, _LEAST_SHARE) * _HEIGHT_FACTORS:
        rhythm = height * peak.shape(candidate.frequencies)
        rest = spectrum - np.minimum(rhythm, _MOST_SHARE * spectrum)
        floor = min(mean_power * (weights @ rest) / (weights @ (rest + rhythm)), 0.9)
        if floor < 0.7 * lowest:
            break
    return FittedRhythm(
        candidate, courses, float(height), float(floor), mean_power, variances, residuals
    )
