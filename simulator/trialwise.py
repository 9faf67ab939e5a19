"""A recording's trials, made without the time between them.

Sources are evaluated at the trials' own moments. Noise is drawn for each trial alone, as a sum of
sines with its cross-spectrum. So a trial is no piece of the whole recording, but has its spectrum,
its responses and its scatter. Only the background's wander within one trial is averaged out.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from eegtwin.simulator.amplifier import through
from eegtwin.simulator.component import Stationary
from eegtwin.simulator.dsp.noise import white_noise
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.signals import Silence, SourceSignal

_LEAD_SECONDS = 0.25  # in which the amplifier's filters forget the last trial
_MOST_SAMPLES = 1500  # The cost of the sines rises with the square.
_TRIALS_AT_ONCE = 44
_SLOW_EDGES = np.array([0, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 1, 1.3, 1.7, 2.1, 2.5])  # in steps
_IMPULSE_SECONDS = 100


def trialwise(
    simulation: Simulation, starts: np.ndarray, length: int, random: np.random.Generator
) -> Iterator[np.ndarray] | None:
    """(trials, channels, ``length``) blocks of the trials from the rising samples ``starts``.

    None where they overlap or are long, or where a component needs the time between them.
    """
    lead = round(_LEAD_SECONDS * simulation.sfreq)
    if length > _MOST_SAMPLES or np.diff(starts, prepend=-length).min() < length + lead:
        return None
    if simulation.traces or not all(each.is_steady for each in simulation.alterations.values()):
        return None
    signals = [each for each in simulation.signals.values() if not isinstance(each, Silence)]
    sources = [each for each in signals if isinstance(each, SourceSignal)]
    moments = (starts[:, None] + np.array([0, length // 2, length])).ravel() / simulation.sfreq
    noises = [each.stationary(moments) for each in signals if not isinstance(each, SourceSignal)]
    if None in noises:
        return None
    sines = _Sines([each for each in noises if each], simulation, length)
    return _blocks(simulation, sources, sines, starts - lead, lead + length, random)


def _blocks(
    simulation: Simulation,
    sources: list[SourceSignal],
    sines: "_Sines",
    starts: np.ndarray,
    span: int,
    random: np.random.Generator,
) -> Iterator[np.ndarray]:
    sfreq, amplifier, stages = simulation.sfreq, simulation.amplifier, None
    patterns = np.array([s.pattern for each in sources for s in each.sources], np.float32).T
    for first in range(0, len(starts), _TRIALS_AT_ONCE):
        own = starts[first : first + _TRIALS_AT_ONCE]
        trials = sines.draw(len(own), random)
        if sources:
            times = (own[:, None] + np.arange(span)).ravel() / sfreq
            packed = (first * span + np.arange(len(times))) / sfreq
            courses = np.vstack([each.packed(times, packed) for each in sources], dtype=np.float32)
            stages = stages or amplifier.linear().stages(courses[:, :span], sfreq)
            courses = through(stages, courses).reshape(len(courses), len(own), span)
            trials += patterns @ courses.swapaxes(0, 1)[..., span - trials.shape[2] :]
        for name in simulation.alteration_order:
            for trial in trials:
                trial[:] = simulation.alterations[name].block(
                    lambda *_, x=trial: x, 0, len(trial.T)
                )
        yield amplifier.converted(trials)


class _Sines:
    """Stationary noises as random amplitudes of sines that have passed the amplifier."""

    def __init__(self, noises: list[Stationary], simulation: Simulation, length: int) -> None:
        sfreq, size = simulation.sfreq, len(simulation.sensors.names)
        step = sfreq / length / 1.1  # so that a trial's end does not foretell its start
        edges = np.append(_SLOW_EDGES, np.arange(3.5, sfreq / 2 / step)) * step
        self._centres = centres = (edges[1:] + edges[:-1]) / 2
        impulse = np.eye(1, round(_IMPULSE_SECONDS * sfreq))
        response = through(simulation.amplifier.linear().stages(0 * impulse, sfreq), impulse)[0]
        grid = np.fft.rfftfreq(len(response), 1 / sfreq)
        gains = np.interp(centres, grid, np.abs(np.fft.rfft(response)))
        waves = gains[:, None] * np.exp(2j * np.pi * np.outer(centres, np.arange(length) / sfreq))
        self._waves = np.stack([waves.real, -waves.imag], axis=1).astype(np.float32)
        self._size, self._seconds = size, length / sfreq
        steady = [each for each in noises if each.wander is None]
        groups = [[each] for each in noises if each.wander] + [steady] * bool(steady)
        self._parts = [(_mixers(group, edges), group[0].wander) for group in groups]

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """(count, channels, samples), float32."""
        size, total = self._size, np.zeros((len(self._centres), count, 2, self._size), np.float32)
        for mixers, wander in self._parts:
            white = white_noise(random, (len(mixers), count, 2 * size))
            own = (white @ mixers).reshape(len(mixers), count, 2, size)
            if wander:
                excess = wander.gains(count, self._seconds, random).astype(np.float32) - 1
                edges = np.searchsorted(self._centres, wander.edges)
                for band, (low, high) in enumerate(pairwise(edges)):
                    inside = own[low:high]
                    found = inside.reshape(-1, size) @ wander.filters[band].T
                    found = found.reshape(*inside.shape[:3], -1) * excess[:, None, :, band]
                    inside += (found.reshape(-1, found.shape[3]) @ wander.patterns.T).reshape(
                        inside.shape
                    )
            total[: len(own)] += own
        amplitudes = total.transpose(0, 2, 1, 3).reshape(2 * len(total), -1)
        return (amplitudes.T @ self._waves.reshape(len(amplitudes), -1)).reshape(count, size, -1)


def _mixers(noises: list[Stationary], edges: np.ndarray) -> np.ndarray:
    """(sines, 2 channels, 2 channels) from white numbers to each cosine's and sine's amplitudes."""
    highest = max(each.spectrum.frequencies[-1] for each in noises)
    edges = edges[: np.searchsorted(edges, highest) + 1]
    # Above the slowest, two sines share a matrix, which is as fine as fitted spectra are.
    slow = len(_SLOW_EDGES) + 2
    shared = np.unique([*edges[:slow], *edges[slow::2], edges[-1]])
    rows = np.searchsorted(shared, edges[:-1], "right") - 1
    matrices = sum(each.spectrum.in_bands(shared) for each in noises)
    sizes = np.sqrt(np.einsum("fcc->fc", matrices).real + 1e-60)
    coherency = (matrices / sizes[:, :, None] / sizes[:, None]).astype(np.complex64)
    roots = np.linalg.cholesky(coherency + 2e-5 * np.eye(sizes.shape[1], dtype=np.float32))
    roots = roots.mT * sizes[:, None].astype(np.float32)
    shares = np.sqrt(np.diff(edges) / np.diff(shared)[rows]).astype(np.float32)[:, None, None]
    return np.block([[roots.real, roots.imag], [-roots.imag, roots.real]])[rows] * shares
