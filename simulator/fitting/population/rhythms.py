"""Finding the sources that follow the task in one person, and measuring their rhythms.

Those in the hand areas are picked without labels. A few weaker ones, anywhere, are picked with
them, and keep only as much of their effect as chance cannot explain.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, polygamma

from eegtwin.core.recording import Channels
from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.forward.heads.surface import tangents
from eegtwin.forward.sensors.sites import locate, site_position
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rhythms.candidates import TAPERED_SHARE, trial_spectra
from eegtwin.simulator.fitting.rhythms.class_effect import class_means
from eegtwin.simulator.population.person import (
    average_cap,
    place_dipole,
    unit_pattern,
)
from eegtwin.simulator.population.population import AREAS, BANDS, RhythmSources
from eegtwin.simulator.population.rhythms import separation

_OFFSETS_MM = np.arange(-40, 41, 5.0)
_DEPTHS_MM = np.arange(24, 57, 4.0)
_REACH_MM = 32.0
_DEEPEST_MM = 48.0
_LEAST_FIT = 0.78
_MOST_IN_A_HEMISPHERE = 3
_FEWEST_FOR_DIPOLES = 12
_REST_SECONDS = 1.5
_LINE_ENDS = ((4.0, 6.5), (32.0, 40.0))
_MOST_FLOOR = 0.85  # of the power that the deepest task leaves
_WIDTHS = np.array([[1.2, 4.0], [6.0, 14.0]])
_MOST_FURTHER = 4
_LEAST_CHANCE = 0.3
_EFFECT_VARIANCE = 6.0  # of a reacting source's t, beyond that of chance
_FEWEST_TRIALS = 4


class Located(NamedTuple):
    """Source ``index`` is a dipole of that ``size`` at a row of `RhythmSources`.

    ``kept`` is the share of its seen effect that counts, if the labels picked it.
    """

    index: int  # type: ignore[assignment]
    side: int
    place: np.ndarray
    size: float
    area: int = 0
    kept: float | None = None


class Measured(NamedTuple):
    """``floors`` is (sources, nodes) in the sources' units, and the rest as in `Backgrounds`."""

    table: RhythmSources
    floors: np.ndarray
    separation: float
    correlations: np.ndarray
    run_correlations: np.ndarray
    change: float


def hand_of(label: str) -> int:
    """-1 for a class of the left hand, 1 for one of the right, and otherwise 0."""
    words = label.lower().replace("_", " ").replace("-", " ").split()
    if set(words) - {"left", "right", "hand", "fist"}:
        return 0
    return ("right" in words) - ("left" in words)


def locate_hand_areas(patterns: np.ndarray, channels: Channels) -> list[Located]:
    """The sources that one dipole near C3 or C4 explains, and the likeliest one if none does.

    ``patterns`` is (channels, sources), on electrodes at known sites.
    """
    centred = patterns - patterns.mean(axis=0)
    shapes = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12)
    found: list[Located] = []
    for side in (-1, 1):
        taken = [each.index for each in found]
        if len(channels) < _FEWEST_FOR_DIPOLES:
            places = _under_the_site(patterns, channels, side, taken)
        else:
            places = _best_dipoles(shapes, channels, side, taken)
        found += [_located(index, side, place, centred, channels) for index, place in places]
    return found


def locate_further(
    sources: Observed, patterns: np.ndarray, taken: Sequence[Located]
) -> list[Located]:
    """The other sources whose power most likely differs between the hands, as dipoles.

    Each source is taken to react or not, and the share that do is estimated from them all.
    """
    if len(sources.channels) < _FEWEST_FOR_DIPOLES:
        return []
    free = np.setdiff1d(np.arange(patterns.shape[1]), [each.index for each in taken])
    trials = sources.cut(*sources.window)
    hands = np.array(list(map(hand_of, trials.labels)))
    frequencies, spectra = trial_spectra(trials.data[hands != 0][:, free], sources.sfreq)
    logs = np.log(spectra @ _in_bands(frequencies).T).reshape(len(spectra), -1)
    classes = (hands[hands != 0] > 0).astype(int)
    means, residuals = class_means(logs, classes, trials.runs[hands != 0])
    freedom = max(len(classes) - len(sources.runs) - 1, 1)
    variances = np.sum(residuals**2, axis=0) / freedom * np.sum(1 / np.bincount(classes))
    squares = ((means[1] - means[0]) ** 2 / variances).reshape(len(free), -1)
    reliability = _EFFECT_VARIANCE / (1 + _EFFECT_VARIANCE)
    evidence = np.sum(reliability * squares + np.log(1 - reliability), axis=1) / 2
    chances = np.full(len(free), 0.1)
    for _ in range(50):
        chances = expit(evidence + logit(np.clip(chances.mean(), 0.005, 0.3)))

    centred, found = patterns - patterns.mean(axis=0), []
    for row in np.argsort(-evidence)[:_MOST_FURTHER]:
        if chances[row] > _LEAST_CHANCE:
            pattern = centred[:, free[row]]
            peak = sources.channels.positions[np.abs(pattern).argmax()]
            nearest = np.linalg.norm(locate(np.ravel(AREAS).tolist()) - peak, axis=1).argmin()
            area, side = int(nearest // 2), 2 * int(nearest % 2) - 1
            grid = _grid(sources.channels, side, area)
            fits = np.sum((np.linalg.qr(grid.fields)[0].mT @ pattern) ** 2, axis=1)
            place = _oriented(grid, int(fits.argmax()), pattern, side)
            located = _located(int(free[row]), side, place, centred, sources.channels, area)
            found.append(located._replace(kept=float(np.sqrt(chances[row] * reliability))))
    return found


def _located(
    index: int, side: int, place: np.ndarray, centred: np.ndarray, channels: Channels, area: int = 0
) -> Located:
    head = make_realistic_head()
    field = unit_pattern(head, average_cap(channels), *place_dipole(head, side, place, area))
    return Located(index, side, place, abs(field @ centred[:, index]) / (field @ field), area)


def _under_the_site(
    patterns: np.ndarray, channels: Channels, side: int, taken: list[int]
) -> list[tuple[int, np.ndarray]]:
    nearest = np.linalg.norm(
        channels.positions - site_position(AREAS[0][side > 0]), axis=1
    ).argmin()
    shares = patterns[nearest] ** 2 / np.maximum(np.sum(patterns**2, axis=0), 1e-12)
    shares[taken] = -1
    return [(int(shares.argmax()), np.array([0, 0, 30.0, 0, 0]))]


def _best_dipoles(
    shapes: np.ndarray, channels: Channels, side: int, taken: list[int]
) -> list[tuple[int, np.ndarray]]:
    places, _, fields = grid = _grid(channels, side, 0)
    fits = np.sum((np.linalg.qr(fields)[0].mT @ shapes) ** 2, axis=1)
    is_near = (np.hypot(*places[:, :2].T) <= _REACH_MM) & (places[:, 2] <= _DEEPEST_MM)
    near = np.where(is_near[:, None], fits, 0)
    merits = near.max(axis=0) + (is_near[fits.argmax(axis=0)] & (near.max(axis=0) > _LEAST_FIT))
    merits[taken] = -1
    order = np.argsort(-merits)[:_MOST_IN_A_HEMISPHERE]
    return [
        (int(index), _oriented(grid, int(near[:, index].argmax()), shapes[:, index], side))
        for index in order[: max(np.count_nonzero(merits[order] > 1), 1)]
    ]


class _Grid(NamedTuple):
    """(n, 3) offsets and depths, (n, 3) radial directions, and the (n, channels, 3) lead field."""

    places: np.ndarray
    radials: np.ndarray
    fields: np.ndarray


def _oriented(grid: _Grid, row: int, pattern: np.ndarray, side: int) -> np.ndarray:
    """The place of that row, with the tilt and the azimuth that explain the pattern best."""
    moment, radial = np.linalg.lstsq(grid.fields[row], pattern)[0], grid.radials[row]
    moment *= np.copysign(1 / np.linalg.norm(moment), moment @ radial)
    across, ahead = tangents(radial) @ moment
    angles = np.arccos(min(moment @ radial, 1)), np.arctan2(-side * across, ahead)
    return np.append(grid.places[row], np.degrees(angles))


@lru_cache(maxsize=2 * len(AREAS))
def _grid(channels: Channels, side: int, area: int) -> _Grid:
    places, radials, positions = _grid_points(side, area)
    fields = make_realistic_head().lead_field(average_cap(channels), positions)
    return _Grid(places, radials, fields.swapaxes(0, 1))


@cache
def _grid_points(side: int, area: int) -> tuple[np.ndarray, ...]:
    """The places, radial directions and positions that lie within the brain."""
    head, places, positions, radials = make_realistic_head(), [], [], []
    offsets = _OFFSETS_MM[2:-1:2] if area else _OFFSETS_MM
    for across, ahead in product(offsets, offsets):
        spot, radial = place_dipole(head, side, np.array([across, ahead, 0, 0, 0]), area)
        places += [(across, ahead, depth) for depth in _DEPTHS_MM]
        positions += list(spot - 1e-3 * _DEPTHS_MM[:, None] * radial)
        radials += [radial] * len(_DEPTHS_MM)
    inside = head.inner_skull.contains(np.array(positions))
    return tuple(np.array(each)[inside] for each in (places, radials, positions))


def _in_bands(frequencies: np.ndarray) -> np.ndarray:
    return np.array([(frequencies >= low) & (frequencies < high) for low, high in BANDS.values()])


def measure_rhythms(
    sources: Observed, located: Sequence[Located], nodes: np.ndarray, spectra: np.ndarray
) -> Measured:
    """``sources`` holds the located ones' signals, whose (sources, nodes) ``spectra`` are typical.

    Amplitudes and floors are in volts, not yet against the person's level.
    """
    trials, before = sources.cut(*sources.window), sources.cut(-_REST_SECONDS, 0)
    hands = np.array(list(map(hand_of, trials.labels)))
    frequencies, during = trial_spectra(trials.data, sources.sfreq)
    inside = _in_bands(frequencies)
    powers, step = during @ inside.T, frequencies[1] - frequencies[0]
    left, right = (_typical(during[hands == hand]) for hand in (-1, 1))
    rest = np.maximum(left, right)
    if len(before.data) >= _FEWEST_TRIALS:
        own, at_rest = trial_spectra(before.data, sources.sfreq)
        rest = np.array([np.interp(frequencies, own, each) for each in _typical(at_rest)])

    logs = np.log(powers[hands != 0]).reshape(np.count_nonzero(hands), -1)
    classes, runs = (hands[hands != 0] > 0).astype(int), trials.runs[hands != 0]
    means, residuals = class_means(logs, classes, runs)
    freedom = max(len(classes) - len(set(runs)) - 1, 1)
    scatter = np.sqrt(np.sum(residuals**2, axis=0) / freedom).reshape(-1, len(BANDS))
    luck = np.sum(1 / np.bincount(classes))
    sides = np.array([each.side for each in located])
    lateral = sides[:, None] * (means[1] - means[0]).reshape(scatter.shape)
    is_core = np.array([each.kept is None for each in located])
    lateral *= np.array([each.kept or 1.0 for each in located])[:, None]
    at_rest, task = rest @ inside.T, np.sqrt((left @ inside.T) * (right @ inside.T))
    is_foot = np.isin(np.char.lower(trials.labels), ("foot", "feet"))
    foot = _typical(during[is_foot]) @ inside.T if is_foot.sum() >= _FEWEST_TRIALS else np.nan

    line = np.array([_line(nodes, each, frequencies) for each in spectra])
    deepest = np.minimum(task * np.exp(-np.abs(lateral) / 2), at_rest)
    lowering = np.minimum(_MOST_FLOOR * deepest / (line @ inside.T), 1)
    floor_share = lowering * (line @ inside.T) / at_rest
    excess = np.maximum(rest[:, None] - lowering[..., None] * line[:, None], 1e-3 * line[:, None])
    peak, width = _peaks(frequencies, excess * inside)

    seconds = np.ptp(sources.window) * (1 - TAPERED_SHARE / 2)
    mean = (left + right)[:, None] * inside
    bandwidth = step * mean.sum(axis=2) ** 2 / np.sum(mean**2, axis=2)
    wandering = np.maximum(scatter**2 - polygamma(1, 0.5 + bandwidth * seconds), 0)
    share = 1 - floor_share * at_rest / task
    sizes = np.array([each.size for each in located])[:, None]
    floors = np.array([_floor(nodes, *each) for each in zip(spectra, lowering, strict=True)])
    table = RhythmSources(
        donor=np.zeros(len(sides), int),
        side=sides,
        area=np.array([each.area for each in located]),
        place=np.array([each.place for each in located]),
        log_floor=np.log(floors * sizes**2),
        peak=peak,
        width=width,
        amplitude=sizes * np.sqrt(step * at_rest * (1 - floor_share)),
        floor_share=floor_share,
        common=np.log(task / at_rest),
        lateral=lateral,
        error=scatter * np.sqrt(luck) * is_core[:, None],
        foot=np.log(foot / at_rest),
        scatter=scatter,
        wander=np.sqrt(wandering),
    )
    core = is_core.repeat(len(BANDS))
    correlation, count = np.corrcoef(residuals.T[core]), core.sum()
    effects = (lateral * sides[:, None] / scatter)[is_core]
    seen = separation(effects, 0.9 * correlation + 0.1 * np.eye(count))
    squared = seen**2 * max(1 - count / freedom, 0) - count * luck

    levels = np.array([(logs - means[classes])[runs == run].mean(axis=0) for run in set(runs)])
    between = np.zeros((count, count))
    if len(levels) > 1:
        between = np.cov(levels.T[core]) - np.cov(residuals.T[core]) * len(levels) / len(runs)
    variance = max(np.trace(between) / count, 1e-6)
    return Measured(
        table,
        floors,
        np.sqrt(max(squared, 0)),
        _pairings(correlation),
        _pairings(between / variance).clip(0, 0.95),
        float(np.sqrt(variance / np.mean(share[is_core] ** 2)) / 2),
    )


def _typical(spectra: np.ndarray) -> np.ndarray:
    """The mean of (trials, sources, frequencies), in which no trial counts as very loud."""
    relative = np.mean(spectra / np.median(spectra, axis=0), axis=2, keepdims=True)
    return np.mean(spectra / np.maximum(relative / np.median(relative, axis=0) / 3, 1), axis=0)


def _line(nodes: np.ndarray, spectrum: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The power law that joins the spectrum below the mu band to that above the beta band."""
    ends = [(nodes >= low) & (nodes <= high) for low, high in _LINE_ENDS]
    places, levels = ([np.log(each[end]).mean() for end in ends] for each in (nodes, spectrum))
    return np.exp(np.polyval(np.polyfit(places, levels, 1), np.log(frequencies)))


def _floor(nodes: np.ndarray, spectrum: np.ndarray, lowering: np.ndarray) -> np.ndarray:
    floor = np.where(
        (nodes > _LINE_ENDS[0][1]) & (nodes < _LINE_ENDS[1][0]),
        _line(nodes, spectrum, nodes),
        spectrum,
    )
    for (low, high), factor in zip(BANDS.values(), lowering, strict=True):
        floor[(nodes >= low) & (nodes < high)] *= factor
    return floor


def _peaks(frequencies: np.ndarray, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (..., frequencies) density's centre, and the width of a Gaussian as concentrated."""
    centre = np.sum(frequencies * excess**2, axis=-1) / np.sum(excess**2, axis=-1)
    bandwidth = (frequencies[1] - frequencies[0]) * excess.sum(-1) ** 2 / np.sum(excess**2, -1)
    return centre, np.clip(bandwidth / np.sqrt(np.pi / np.log(4)), *_WIDTHS)


def _pairings(correlation: np.ndarray) -> np.ndarray:
    """The mean within a source, within a band, and of the other pairs."""
    source, band = np.divmod(np.arange(len(correlation)), len(BANDS))
    one_source, one_band = source[:, None] == source, band[:, None] == band
    kinds = one_source & ~one_band, one_band & ~one_source, ~one_source & ~one_band
    return np.array([correlation[kind].mean() for kind in kinds])
