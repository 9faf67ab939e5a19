"""What one real person gives to a population, and the population of several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Recording, Signals
from eegtwin.core.units import MICROVOLT
from eegtwin.forward.heads.realistic import make_realistic_head
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.artifacts.eyes import eye_patterns
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum, hermitian_root
from eegtwin.simulator.dsp.pulses import smooth_step
from eegtwin.simulator.fitting.artifacts.events import fit_events
from eegtwin.simulator.fitting.background.blocks import block_spectra
from eegtwin.simulator.fitting.background.calibration import calibrated
from eegtwin.simulator.fitting.background.modulation import fit_fluctuations, steady_log_powers
from eegtwin.simulator.fitting.background.sources import find_sources
from eegtwin.simulator.fitting.background.spectra import typical_spectrum
from eegtwin.simulator.fitting.observed import Observed, observe
from eegtwin.simulator.fitting.ongoing import nodes_for
from eegtwin.simulator.fitting.population.rhythms import (
    hand_of,
    locate_further,
    locate_hand_areas,
    measure_rhythms,
)
from eegtwin.simulator.fitting.rhythms.time_courses import trial_courses
from eegtwin.simulator.population.person import average_cap
from eegtwin.simulator.population.population import (
    BANDS,
    COHERENCY_EDGES,
    TRAITS,
    Backgrounds,
    Population,
    RhythmSources,
    local_level,
)

RISE, RECOVERY = 0.5, 0.8
"""The seconds that presets give the ERD, with which its delay and rebound are fitted."""

_FEWEST_TRIALS = 8
_FACTORS = 16
_NO_POWER = -100.0
_SMOOTHING_HZ = 0.75
_EMG_SEEN = 0.7  # the share of a muscle's amplitude that lies below 80 Hz
_GLANCE = (0.3, 0.7)  # seconds after the cue
_GLANCE_KEPT = 0.8  # of its peak in those, with the course that `imagery` has
_DELAYS = np.arange(0, 1.01, 0.05)
_USUAL_DELAY, _DELAY_SD = 0.25, 0.2


class Donor(NamedTuple):
    """One row of `Backgrounds`, with the donor's rows of `RhythmSources`."""

    background: Backgrounds
    sources: RhythmSources
    channels: Channels
    frequencies: np.ndarray
    edges: np.ndarray


def fit_donor(
    signals: Signals, window: tuple[float, float], at_rest: Sequence[Recording] = ()
) -> Donor:
    """From recordings of the left and the right hand, on electrodes at known sites.

    ``at_rest`` is nothing, or a recording with open and one with closed eyes.
    """
    observed = observe(signals, window)
    hands = [hand_of(label) for run in observed.runs for label in run.labels]
    if min(hands.count(-1), hands.count(1)) < _FEWEST_TRIALS:
        raise InputError(
            f"a population needs {_FEWEST_TRIALS} trials or more of the left and of the right "
            f"hand, and the classes are {', '.join(observed.classes)}: name them left and right"
        )
    observed.require_length()
    events, ongoing = fit_events(observed)
    on_channels = block_spectra(ongoing)
    found = find_sources(on_channels)
    unmixed, nodes = ongoing.mixed(found.filters), nodes_for(observed.sfreq)
    spectrum, blocks = typical_spectrum(unmixed, nodes), block_spectra(unmixed)
    steady, names = steady_log_powers(spectrum, unmixed, blocks.seconds), [""] * len(observed.runs)
    wander = fit_fluctuations(found, blocks, blocks.log_powers(), steady, names)
    wander = calibrated(wander, spectrum, on_channels, ongoing)

    located = locate_hand_areas(found.patterns, observed.channels)
    located += locate_further(unmixed, found.patterns, located)
    rows, power = [each.index for each in located], spectrum.power.copy()
    motor = ongoing.mixed(found.filters[rows])
    measured = measure_rhythms(motor, located, nodes, power.T[rows])
    power[:, rows] = measured.floors.T
    level = local_level(observed.channels, nodes, found.patterns, power)
    sources = replace(
        measured.table,
        amplitude=measured.table.amplitude / level,
        log_floor=measured.table.log_floor - 2 * np.log(level),
    )
    root = _coherency_root(spectrum, rows)
    spread, tail = wander.spread.copy(), wander.tail.copy()
    spread[rows], tail[rows] = np.median(spread, axis=0), 0
    traits = _habits(events, observed) | _timing(motor, sources)
    traits["rhythm.amplitude_change"] = measured.change

    size = len(observed.channels)  # Data of a lower rank get silent sources.

    def padded(values: np.ndarray, *axes: int, fill: float = 0.0) -> np.ndarray:
        widths = [(0, (size - n) * (axis in axes)) for axis, n in enumerate(values.shape)]
        return np.pad(values, widths, constant_values=fill)[None]

    missing = (0, 0), (0, 0), (0, _FACTORS - wander.loadings.shape[2])
    background = Backgrounds(
        patterns=padded(found.patterns, 1),
        log_power=padded(np.log(power).clip(_NO_POWER), 1, fill=_NO_POWER),
        eyes_closed=padded(_closing_eyes(at_rest, found.filters, nodes), 1),
        coherency_root=padded(root.real + root.imag, 1, 2),
        spread=padded(spread, 0),
        tail=padded(tail, 0),
        loadings=padded(np.pad(wander.loadings, missing), 0),
        source_loadings=padded(wander.source_loadings, 0),
        level=padded(wander.levels.mean(axis=0), 0),
        change=padded(wander.change, 0),
        change_shares=wander.change_shares[None],
        exponent=np.array([wander.exponent], float),
        traits=np.array([[traits[key] for key in TRAITS]]),
        separation=np.array([measured.separation]),
        correlations=measured.correlations[None],
        run_correlations=measured.run_correlations[None],
    )
    return Donor(background, sources, observed.channels, nodes, wander.edges)


def pooled(donors: Mapping[str, Donor]) -> Population:
    """Of donors who were fitted on the same channels, at one rate."""
    first = next(iter(donors.values()))
    sources = [
        replace(each.sources, donor=each.sources.donor + number)
        for number, each in enumerate(donors.values())
    ]
    backgrounds = Backgrounds.joined([each.background for each in donors.values()])
    return Population(
        tuple(donors),
        first.channels,
        first.frequencies,
        first.edges,
        backgrounds,
        RhythmSources.joined(sources),
    )


def _coherency_root(spectrum: CrossSpectrum, motor: list[int]) -> np.ndarray:
    """(ranges, sources, sources). Without their rhythms, the motor sources are independent."""
    amplitude = np.sqrt(spectrum.power)
    coherency = spectrum.matrices / amplitude[:, :, None] / amplitude[:, None, :]
    coherency[:, motor], coherency[:, :, motor] = 0, 0
    coherency[:, motor, motor] = 1
    nodes, means = spectrum.frequencies, []
    for low, high in pairwise(COHERENCY_EDGES):
        weights = np.gradient(nodes) * ((nodes >= low) & (nodes < high)) + 1e-9
        means.append(np.average(coherency, axis=0, weights=weights))
    return hermitian_root(np.array(means))


def _closing_eyes(
    at_rest: Sequence[Recording], filters: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """(nodes, sources) of the change in log power, from 4 to 32 Hz, where no blink counts."""
    if not at_rest:
        return np.full((len(nodes), len(filters)), np.nan)
    opened, closed = (
        typical_spectrum(observe([replace(each, classes=())], (0, 1)).mixed(filters), nodes).power
        for each in at_rest
    )
    nearness = np.exp(
        -(((nodes[:, None] - nodes) / (_SMOOTHING_HZ * np.maximum(nodes / 10, 1))) ** 2)
    )
    change = nearness @ np.log(closed / opened) / nearness.sum(axis=1, keepdims=True)
    return change * np.interp(nodes, [3, 5, 30, 36], [0, 1, 1, 0])[:, None]


def _habits(events: Mapping[str, Component], observed: Observed) -> dict[str, float]:
    """The fitted artifacts, as the keys of the components that work on any cap."""
    eyes = eye_patterns(make_realistic_head(), average_cap(observed.channels)).T

    def on_eyes(pattern: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(eyes, pattern - pattern.mean())[0]

    def weights(pattern: Mapping[str, float] | None) -> np.ndarray:
        return np.array([(pattern or {}).get(name, 0.0) for name in observed.channels.names])

    traits = dict.fromkeys(TRAITS, 0.0)
    fitted: dict[str, Any] = dict(events)
    for kind in ("blinks", "eye_movements"):
        own = [each for each in fitted.values() if each.kind == kind and each.rate]
        sizes = [e.amplitude_uv * np.linalg.norm(on_eyes(weights(e.pattern))) for e in own]
        rates = [each.rate for each in own]
        traits[f"{kind}.rate"] = sum(rates)
        traits[f"{kind}.amplitude_uv"] = float(np.average(sizes, weights=rates)) if own else 0.0
    if muscle := fitted.get("muscle"):
        loudest = np.linalg.norm([weights(each) for each in muscle.patterns.values()], axis=0).max()
        traits["muscle.rate"] = muscle.rate
        traits["muscle.amplitude_uv"] = muscle.amplitude_uv * loudest / _EMG_SEEN

    trials = observed.cut(*np.clip(_GLANCE, *observed.epochs or _GLANCE))
    hands = np.array(list(map(hand_of, trials.labels)))
    levels = trials.data.mean(axis=2, dtype=float)
    if len((before := observed.cut(-0.5, 0)).data) == len(levels):
        levels -= before.data.mean(axis=2)
    looks = np.array([on_eyes(level)[1] for level in levels]) / MICROVOLT
    traits["gaze.amplitude_uv"] = (
        abs(np.median(looks[hands > 0]) - np.median(looks[hands < 0])) / 2 / _GLANCE_KEPT
    )
    traits["evoked.amplitude_uv"] = _evoked_size(observed, eyes)
    return traits


def _evoked_size(observed: Observed, eyes: np.ndarray) -> float:
    """The peak in µV of the mean response to any cue, over channels, less eyes and noise."""
    data = observed.cut(0, 0.7).data.astype(float)
    if len(data) < _FEWEST_TRIALS:
        return 0.0
    data -= data.mean(axis=1, keepdims=True)
    data -= eyes @ np.linalg.pinv(eyes) @ data
    data -= data.mean(axis=2, keepdims=True)
    power = np.mean(data.mean(axis=0) ** 2 - data.var(axis=0) / len(data), axis=0)
    return float(np.sqrt(max(np.quantile(power, 0.9), 0)) / MICROVOLT)


def _timing(motor: Observed, sources: RhythmSources) -> dict[str, float]:
    """The delay and the rebound that explain the rhythms' mean course best."""
    task = float(np.median(np.concatenate([run.durations for run in motor.runs])))
    if motor.epochs or task < 2:
        return {"rhythm.delay": _USUAL_DELAY, "rhythm.rebound": 0.0}
    times, frequencies = np.arange(-1, task + 2.6, 0.125), np.arange(0, 40, 0.25)
    trials = sum(
        max(-sources.common[row, band], 0.01)
        * trial_courses(
            motor, row, frequencies, 1.0 * ((frequencies >= low) & (frequencies < high)), times
        )
        for row in np.flatnonzero(sources.is_core).tolist()
        for band, (low, high) in enumerate(BANDS.values())
    )
    course, fits = np.mean(trials, axis=0), []
    for delay in _DELAYS:
        after = times - delay - task
        imagery = smooth_step(times - delay, RISE) * (1 - smooth_step(after, RECOVERY))
        overshoot = np.sin(np.pi * np.clip((after - RECOVERY / 2) / 1.5, 0, 1)) ** 2
        design = np.column_stack([-imagery, overshoot, np.ones(len(times))])
        (depth, rebound, _), (error,), *_ = np.linalg.lstsq(design, course)
        # About every fourth value of the course is independent.
        surprise = len(times) / 4 * np.log(error) + ((delay - _USUAL_DELAY) / _DELAY_SD) ** 2
        fits.append((surprise, delay, rebound / max(depth, 1e-6)))
    _, delay, rebound = min(fits)
    return {"rhythm.delay": float(delay), "rhythm.rebound": float(np.clip(rebound, 0, 0.6))}
