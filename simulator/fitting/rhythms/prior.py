"""What a population adds to a twin's class effect, where the person's own trials show too little.

For each rhythm of the hand areas, the population says how much it is likely to differ between the
hands, from how far it stands out and how much it falls at any cue. That prior and the trials'
own estimate are both taken as Gaussian.
"""

import numpy as np

from eegtwin.core.channels import pick
from eegtwin.forward.sensors.sites import locate
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.population.rhythms import (
    Located,
    hand_of,
    locate_hand_areas,
    measure_rhythms,
)
from eegtwin.simulator.fitting.rhythms.candidates import Candidate
from eegtwin.simulator.population.population import AREAS, BANDS, Population
from eegtwin.simulator.population.rhythms import lateral_prior, predictors

_NEAR = 0.04
_SHARED = 0.5  # of the variance of a person's departure from the prior, among all their rhythms
_FILTERED = 0.02  # the least power at 35 Hz, against that at 20, of a recording that is not
# In the donors, as much of the squared class distance again lies between these sources and others.
# That takes about so many sources, and a small cap has too few others to hold it.
_ENOUGH_SOURCES = 20
_MOST_WIDENING = 1.5


def expected_effects(
    population: Population,
    sources: Observed,
    patterns: np.ndarray,
    spectrum: CrossSpectrum,
    candidates: list[Candidate],
    seen: np.ndarray,
    residuals: np.ndarray,
) -> np.ndarray:
    """(2, candidates) each class's log power about their mean, and 0 outside the hand areas.

    ``seen`` is the same as measured, with the (trials, candidates) ``residuals``. All is 0 unless
    the classes are the two hands, and there are electrodes over both hand areas.
    """
    expected, hands = np.zeros_like(seen), [hand_of(name) for name in sources.classes]
    channels = sources.channels
    eeg = np.flatnonzero(
        np.isfinite(channels.positions).all(axis=1) & (np.array(channels.kinds) == "eeg")
    )
    distances = np.linalg.norm(channels.positions[eeg, None] - locate(list(AREAS[0])), axis=2)
    if sorted(hands) != [-1, 1] or distances.min(axis=0, initial=np.inf).max() > _NEAR:
        return expected
    if patterns.shape[1] < 2 or spectrum.frequencies[-1] < 45:
        return expected
    located = locate_hand_areas(patterns[eeg], pick(channels, eeg.tolist()))
    means, deviations = _prior(population, sources, spectrum, located)
    # A source's first two candidates are its mu and its beta peak.
    own = [[at for at, c in enumerate(candidates) if c.source == each.index] for each in located]
    columns = np.ravel([each[: len(BANDS)] for each in own])
    signs = np.repeat([each.side for each in located], len(BANDS)) * hands[1]

    counts = np.unique(sources.cut(*sources.window).labels, return_counts=True)[1]
    noise = np.cov((residuals[:, columns] * signs).T) * np.sum(1 / counts)
    noise = 0.8 * noise + 0.2 * np.diag(np.diag(noise))
    spread = np.outer(deviations, deviations) * (_SHARED + (1 - _SHARED) * np.eye(len(columns)))
    gain = spread @ np.linalg.inv(spread + noise)
    likeliest = means + gain @ (signs * (seen[1] - seen[0])[columns] - means)
    # Accuracy follows the squared effect, of which the likeliest value has too little.
    weights = 1 / np.diag(noise)
    unsure = weights @ np.diag(spread - gain @ spread) / max(weights @ likeliest**2, 1e-12)
    beyond = min((patterns.shape[1] - len(located)) / (_ENOUGH_SOURCES - len(located)), 1)
    likeliest *= np.sqrt(1 + beyond) * min(np.sqrt(1 + unsure), _MOST_WIDENING)
    expected[:, columns] = np.outer([-0.5, 0.5], signs * likeliest)
    return expected


def _prior(
    population: Population, sources: Observed, spectrum: CrossSpectrum, located: list[Located]
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the SD of each lateral effect, with a source's mu before its beta."""
    donors, rows = population.sources.rows(population.sources.is_core), [e.index for e in located]
    power = spectrum.power.T[rows]
    high, middle = (np.interp(at, spectrum.frequencies, power.sum(axis=0)) for at in (35, 20))
    if high < _FILTERED * middle or (sources.epochs and sources.epochs[0] > -1.5):
        # Nothing tells how far the rhythms stand out, or how they are at rest.
        means, deviations = donors.lateral.mean(axis=0), donors.lateral.std(axis=0)
        return np.tile(means, len(rows)), np.tile(deviations, len(rows))
    own = sources.mixed(np.eye(spectrum.power.shape[1])[rows])
    known = predictors(measure_rhythms(own, located, spectrum.frequencies, power).table)
    known = known.clip(predictors(donors).min(axis=0), predictors(donors).max(axis=0))
    weights, deviations = lateral_prior(donors)
    return np.sum(known * weights, axis=-1).ravel(), np.tile(deviations, len(rows))
