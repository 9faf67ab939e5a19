"""The sources that follow the task in a virtual person, from the hemispheres of two donors."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.population.population import Population, RhythmSources

# Standard deviations by which a source departs from its donor's.
_PLACE_JITTER = np.array([4.0, 4.0, 2.0, 8.0, 15.0])
_LOG_JITTER = 0.15
_PEAK_JITTER = np.array([0.6, 1.2])
_PEAK_SCATTER = np.array([0.2, 0.8])
_PLACE_LIMITS = np.array([[-45, -45, 24, -90, -180], [45, 45, 50, 90, 180]])
_PEAK_LIMITS = np.array([[7.5, 15], [14.5, 30]])
# Donors lend a hemisphere to people within about this share of the ranks from their own.
_RANK_REACH = 0.15
_WANDER_KEPT = 0.9  # of its standard deviation, in the mean over a trial
_MOST_FLUCTUATION = 0.6
_FLOOR_VARIANCE = 0.01  # that the floor's own wander adds to the log power
_MOST_STRETCH = 2.5
_LEAST_REACTIVE = 0.9


def draw_rhythm_sources(
    population: Population, skill: float, spread: float, practice: float, random: RandomStreams
) -> RhythmSources:
    """The sources of a person who is better than the share ``skill`` of all comers.

    Each hemisphere is either one of a donor of about that skill, moved and rescaled at random. The
    difference between the hands is then scaled to the separation that such a person has.
    """
    table, separations = _shrunk(population.sources), population.backgrounds.separation
    ranks = (np.argsort(np.argsort(separations)) + 0.5) / len(separations)
    nearness = -(((ranks - skill) / max(_RANK_REACH, 0.5 / len(ranks))) ** 2) / 2
    hemispheres = []
    for side in (-1, 1):
        draws = random.generator("hemisphere", side)
        # The same draws pick the same donor at nearby skills, so that a sweep stays paired.
        donor = np.argmax(nearness + draws.gumbel(size=len(ranks)))
        own = table.rows((table.donor == donor) & (table.side == draws.choice((-1, 1))))
        own = _departed(own, table.rows(table.is_core), spread, draws)
        hemispheres.append(replace(own, side=np.full(len(own.side), side)))
    sources = _on_one_peak(hemispheres, random.generator("peak"), spread)

    core = sources.rows(sources.is_core)
    correlation = trial_correlation(len(core.side), population.backgrounds.correlations.mean(0))
    given = separation(core.lateral * core.side[:, None] / core.scatter, correlation)
    stretch = min(_separation_at(skill, separations) / max(given, 1e-6), _MOST_STRETCH)
    lateral = np.where(sources.area[:, None] == 0, practice * stretch, 1) * sources.lateral
    # No task can take more than the rhythm.
    deepest = np.log(sources.floor_share / _LEAST_REACTIVE) + np.abs(lateral) / 2
    foot = _foot(table.rows(table.is_core), sources, random.generator("foot"), spread)
    return replace(sources, lateral=lateral, common=np.maximum(sources.common, deepest), foot=foot)


class Response(NamedTuple):
    """What `Rhythm` needs to give each (source, band) its changes and its wander.

    The first three are shares of the amplitude that a task takes. ``share`` is how much of a small
    change of the rhythm's log power shows in that of the source.
    """

    opposite: np.ndarray
    same: np.ndarray
    foot: np.ndarray
    fluctuation: np.ndarray
    share: np.ndarray


def response_of(sources: RhythmSources) -> Response:
    """Solves for the mean and the variance of ln(floor + rhythm), with a log-normal rhythm.

    A rhythm that wanders is mostly below its mean, where the floor hides its changes.
    """
    floor = sources.floor_share[..., None]
    normal, weights = np.polynomial.hermite_e.hermegauss(15)
    weights /= weights.sum()

    def logs(rhythm: np.ndarray, fluctuation: np.ndarray) -> np.ndarray:
        sd = _WANDER_KEPT * fluctuation[..., None]
        return np.log(floor + rhythm[..., None] * np.exp(2 * sd * normal - 2 * sd**2))

    def solved(miss: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> np.ndarray:
        value, step = np.full(sources.common.shape, (low + high) / 2), (high - low) / 4
        for _ in range(14):
            value, step = value - step * np.sign(miss(value)), step / 2
        return value

    def too_varied(fluctuation: np.ndarray) -> np.ndarray:
        own = logs(task, fluctuation)
        return own**2 @ weights - (own @ weights) ** 2 + _FLOOR_VARIANCE - sources.wander**2

    def loss(change: np.ndarray) -> np.ndarray:
        """For a mean log power that lies so far above that of either hand's task."""
        wanted = logs(task, fluctuation) @ weights + change
        power = solved(lambda log: logs(np.exp(log), fluctuation) @ weights - wanted, -7, 3)
        return 1 - np.sqrt(np.exp(power) / (1 - sources.floor_share))

    task = np.maximum(np.exp(sources.common) - sources.floor_share, 1e-3)
    fluctuation = solved(too_varied, 0, _MOST_FLUCTUATION)
    changes = -sources.lateral / 2, sources.lateral / 2, sources.foot - sources.common
    opposite, same, foot = map(loss, changes)
    share = 1 - (floor / np.exp(logs(task, fluctuation))) @ weights
    return Response(opposite, same, foot, fluctuation, share)


def trial_correlation(n_sources: int, correlations: np.ndarray) -> np.ndarray:
    """(2 sources, 2 sources) between the rhythms' log powers, a source's mu before its beta."""
    one_source, one_band, others = correlations
    across = np.array([[one_band, others], [others, one_band]])
    within = np.array([[1, one_source], [one_source, 1]])
    matrix = np.kron(np.ones((n_sources, n_sources)), across)
    matrix += np.kron(np.eye(n_sources), within - across)
    values, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(values, 0.1)) @ axes.T


def separation(effects: np.ndarray, correlation: np.ndarray) -> float:
    """Mahalanobis's distance of (sources, bands) effects, each in its standard deviations."""
    return float(np.sqrt(effects.ravel() @ np.linalg.solve(correlation, effects.ravel())))


def lateral_prior(table: RhythmSources) -> tuple[np.ndarray, np.ndarray]:
    """For each band, how the lateral effect follows from `predictors`, and the SD about that.

    The weights are (bands, predictors). What sampling adds to the variance is taken off.
    """
    table, weights, deviations = table.rows(table.is_core), [], []
    for band in range(table.lateral.shape[1]):
        design, seen = predictors(table)[:, band], table.lateral[:, band]
        ridge = 0.05 * np.eye(design.shape[1])
        weights.append(np.linalg.solve(design.T @ design + ridge, design.T @ seen))
        variance = np.mean((seen - design @ weights[-1]) ** 2) - np.mean(table.error[:, band] ** 2)
        deviations.append(np.sqrt(max(variance, 0.05**2)))
    return np.array(weights), np.array(deviations)


def predictors(table: RhythmSources) -> np.ndarray:
    """(sources, bands, 2) without labels: how far a rhythm stands out, and its fall at a cue."""
    return np.stack([-np.log(table.floor_share), -table.common], axis=-1)


def _shrunk(table: RhythmSources) -> RhythmSources:
    """The lateral effects drawn towards what they should be, until only true differences remain."""
    weights, deviations = lateral_prior(table)
    expected = np.sum(predictors(table) * weights, axis=-1)
    kept = deviations / np.hypot(deviations, table.error)
    return replace(table, lateral=expected + kept * (table.lateral - expected))


def _departed(
    own: RhythmSources, table: RhythmSources, spread: float, draws: np.random.Generator
) -> RhythmSources:
    def about_mean(
        values: np.ndarray, of_all: np.ndarray, jitter: np.ndarray | float
    ) -> np.ndarray:
        mean = of_all.mean(axis=0)
        return mean + spread * (values - mean + jitter * draws.standard_normal(values.shape))

    def in_log(name: str, jitter: float) -> np.ndarray:
        return np.exp(about_mean(np.log(getattr(own, name)), np.log(getattr(table, name)), jitter))

    place = about_mean(own.place, table.place, _PLACE_JITTER)
    place[:, 4] = own.place[:, 4] + spread * _PLACE_JITTER[4] * draws.standard_normal(len(place))
    place[:, 4] = (place[:, 4] + 180) % 360 - 180
    amplitude, gain = in_log("amplitude", _LOG_JITTER), np.exp(_LOG_JITTER * spread)
    over_floor = (1 / own.floor_share - 1) * (amplitude / own.amplitude) ** 2
    depth = gain ** draws.standard_normal((2, *own.common.shape))
    return replace(
        own,
        place=place.clip(*_PLACE_LIMITS),
        peak=about_mean(own.peak, table.peak, 0),
        width=in_log("width", _LOG_JITTER),
        amplitude=amplitude,
        floor_share=1 / (1 + over_floor),
        common=about_mean(own.common, table.common, 0) * depth[0],
        lateral=own.lateral * depth[1],
    )


def _on_one_peak(
    hemispheres: list[RhythmSources], draws: np.random.Generator, spread: float
) -> RhythmSources:
    """A person's hand areas have nearly one frequency: that of one donor, moved at random."""
    cores = [each.rows(each.is_core) for each in hemispheres]
    peaks = [np.average(each.peak, axis=0, weights=each.amplitude**2) for each in cores]
    peak = peaks[draws.integers(2)] + spread * _PEAK_JITTER * draws.standard_normal(2)
    sources = RhythmSources.joined(hemispheres)
    scatter = _PEAK_SCATTER * draws.standard_normal(sources.peak.shape)
    peak = np.where(sources.area[:, None] == 0, peak, sources.peak)
    return replace(sources, peak=(peak + scatter).clip(*_PEAK_LIMITS))


def _separation_at(skill: float, separations: np.ndarray) -> float:
    """The donors' quantile. Beyond the best one it goes on a little, as better people exist."""
    ranks = (np.arange(len(separations)) + 0.5) / len(separations)
    values = np.sort(separations)
    return float(np.interp(skill, [0, *ranks, 1], [0, *values, 1.2 * values[-1]]))


def _foot(
    table: RhythmSources, sources: RhythmSources, draws: np.random.Generator, spread: float
) -> np.ndarray:
    """The feet's effect on a hand area, as the donors' multiple of the hands' effect."""
    known = ~np.isnan(table.foot).any(axis=1)
    if not known.any():
        return np.zeros_like(sources.common)
    common, foot = table.common[known], table.foot[known]
    slope = np.sum(common * foot, axis=0) / np.maximum(np.sum(common**2, axis=0), 1e-6)
    scatter = (foot - slope * common).std(axis=0) * draws.standard_normal(sources.common.shape)
    lowest = np.log(sources.floor_share / _LEAST_REACTIVE)
    return np.maximum(slope * sources.common + spread * scatter * (1 - sources.floor_share), lowest)
