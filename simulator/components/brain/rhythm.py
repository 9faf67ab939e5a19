"""Sensorimotor rhythms: narrow-band noise from a few sources."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeInt

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.background.fluctuations import KNOT_RATE
from eegtwin.simulator.background.rest_spectra import read_rest_spectra
from eegtwin.simulator.component import Component, Context, Course
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.components.brain.erd import Desynchronising, Responding
from eegtwin.simulator.dsp.cross_spectrum import hermitian_root
from eegtwin.simulator.dsp.noise import KNOTS_PER_WIDTH, slow_noise, wanders
from eegtwin.simulator.population.person import Person
from eegtwin.simulator.settings import POPULATION, Trait, between
from eegtwin.simulator.signals import SourceSignal
from eegtwin.simulator.timeline import Timeline

_KNOTS_OF_A_PERSON = 8  # whose peaks are broad, and stand on a floor that hides the images
# Where erd is stated, it is the share that the opposite hand takes, whoever the person is.
_PLAIN = {
    "left mu": {"right": 1.0, "left": 0.2, "foot": -0.3},
    "right mu": {"left": 1.0, "right": 0.2, "foot": -0.3},
    "left beta": {"right": 0.5, "left": 0.15, "foot": 0.15},
    "right beta": {"left": 0.5, "right": 0.15, "foot": 0.15},
}
_DRIFT_STEP = 0.05
_MOST_DRIFT_STEPS = 1_000_000


class RhythmSource(Responding, Dipole):
    """One generator of the rhythm."""

    own: Literal["left mu", "right mu", "left beta", "right beta", "others"] | None = None
    """Stands for those of a virtual person's sources. Keys that you change prevail."""
    gain: float = Field(1.0, ge=0, le=1e6)
    """A factor on the rhythm's amplitude."""
    shift_hz: float = Field(0.0, ge=-200, le=200)
    """How far this source's peak lies above the rhythm's frequency."""
    widening: float = Field(1.0, ge=0.01, le=100)
    """A factor on the rhythm's width."""
    wander: dict[str, float] | None = None
    """Weights on the named sources' wanders, which sum to this one's. Without them, its own."""
    wanders_with: tuple[NonNegativeInt, NonNegativeInt] | None = None
    """In a twin, the source and the band of the background that it waxes and wanes with."""

    @property
    def needs_place(self) -> bool:
        return self.own is None

    @property
    def has_harmonic(self) -> bool:
        return self.own.endswith("mu") if self.own else self.shift_hz == 0

    def filled_from(self, person: Mapping[str, Any]) -> Self:
        """With the keys of one of a person's sources, where its own are at their defaults."""
        stated = self.model_dump(exclude_defaults=True)
        keys = {key: value for key, value in person.items() if key not in stated}
        keys |= {"site": None} if self.pattern else {}
        keys |= {"gain": self.gain * person["gain"], "response": person["response"] | self.response}
        return self.model_copy(update=keys)


class _Drift(NamedTuple):
    """The cycles by which a drifting frequency is ahead at some times, and its extremes in Hz."""

    times: np.ndarray
    cycles: np.ndarray
    lowest: float
    highest: float


class Rhythm(Desynchronising, Component):
    """The mu rhythm with its beta harmonic, weakened by motor imagery.

    With z slow complex Gaussian noise and φ = 2πft + arg z, a source's course is

        g(t) |z| (cos φ + h cos 2φ) / √(1 + h²)

    So the peak at f is Gaussian, and the harmonic of relative amplitude h is phase-coupled to it.
    In a trial of class c and length T, with t from the cue plus the delay,

        g(t) = 1 - d · response[c] · (S(t; rise) (1 - S(t - T; recovery)) - rebound · B(t - T'))

    S is a smooth step of that many seconds, and B a sin² bump of 1.5 s from T' = T + recovery / 2.
    The depth d is beta-distributed, with the mean erd and the standard deviation erd_scatter ·
    √(erd (1 - erd)), and is 0 in a missed trial.
    """

    kind = "rhythm"
    steered_by = ("ERD", "frequency")

    amplitude_uv: Annotated[Trait, between(0, 1e6)] = 2.0
    """Amplitude of each source at rest: trace-normalised, or at a weight of 1 in its pattern."""
    frequency: Annotated[Trait, between(1, 200)] = (10.0, 12.0)
    """Centre of the peak, in Hz."""
    width_hz: Annotated[Trait, between(0.05, 40)] = 1.0
    """Full width of the peak at half its power."""
    harmonic: Annotated[Trait, between(0, 1)] = (0.01, 0.15)
    """Relative amplitude of the phase-coupled harmonic, of unshifted sources and a person's mu."""
    asymmetry: Annotated[Trait, between(-1, 1)] = 0.0
    """The right hemisphere's amplitude is multiplied by 1 + this, and the left's by 1 - this."""
    fluctuation: Annotated[Trait, between(0, 1.5)] = 0.0
    """Standard deviation of the log amplitude's slow wander, which has no tie to the task."""
    fluctuation_time: float = Field(6.0, ge=0.1, le=600)
    """Seconds over which that wander stays correlated."""
    amplitude_change: Annotated[Trait, between(0, 1.5)] = 0.0
    """Standard deviation of each source's log amplitude, from one run to the next."""
    source: Path | None = None
    """The twin whose background the sources follow."""
    change: float = Field(1.0, ge=0, le=10)
    """A factor on that background's change from one recording to the next."""
    sources: dict[str, RhythmSource] = Field(min_length=1)
    """The generators, by name. Their rhythms are independent."""

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {
            f"sources.{name}.{key}": tuple(table)
            for name, source in self.sources.items()
            for key, table in (("response", source.response), ("scatter", source.scatter))
        }

    def start(self, context: Context) -> SourceSignal:
        owned = [name for name, source in self.sources.items() if source.own]
        person = context.virtual_person(f"sources.{owned[0]}.own") if owned else None
        return self.of_person(person)._start(context)

    def of_person(self, person: Person | None) -> Self:
        """With the person's sources for each that is ``own``. The weaker ones get numbers."""
        if person is None:
            return self
        sources, rows = {}, {}
        for name, source in self.sources.items():
            found = [
                at for at, keys in enumerate(person.rhythm_sources) if keys["own"] == source.own
            ]
            if not source.own:
                sources[name] = source
            for number, at in enumerate(found[:1] if source.pattern else found, 1):
                keys = person.rhythm_sources[at]
                if self.erd != POPULATION and source.own in _PLAIN:
                    keys = keys | {"response": _PLAIN[source.own]}
                numbered = f"{name}_{number}" if number > 1 else name
                sources[numbered], rows[numbered] = (
                    source.filled_from(keys),
                    at,
                )
        chosen = np.array(list(rows.values()), int)
        weights = hermitian_root(person.wander_covariance[np.ix_(chosen, chosen)])
        for name, row in zip(rows, weights.tolist(), strict=True):
            wander = sources[name].wander or dict(zip(rows, row, strict=True))
            sources[name] = sources[name].model_copy(update={"wander": wander})
        return self.model_copy(update={"sources": sources})

    def _start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        asymmetry = context.trait("asymmetry", self.asymmetry)
        sources = tuple(
            source.place(name, amplitude * source.gain * (1 + asymmetry * source.side), context)
            for name, source in self.sources.items()
        )
        drift = _drift(context)
        oscillations = [self._oscillation(name, drift, context) for name in self.sources]
        wander = self._wander(context)
        gains, missed = self.gains(self.sources, context)

        def courses(gains: Course, times: np.ndarray, own: np.ndarray | None = None) -> np.ndarray:
            carriers = np.array([each(times if own is None else own) for each in oscillations])
            return gains(times) * (np.exp(wander(times)) * carriers)

        def courses_for(timeline: Timeline) -> Course:
            gains, _ = self.gains(self.sources, replace(context, timeline=timeline))
            return partial(courses, gains)

        return SourceSignal(
            sources,
            partial(courses, gains),
            context.sfreq,
            events=missed,
            courses_for=courses_for,
            anticipation=-self.course_start,
            with_carriers_at=None if drift else partial(courses, gains),
        )

    def _oscillation(
        self, name: str, drift: _Drift | None, context: Context
    ) -> Callable[[np.ndarray], np.ndarray]:
        """A course of unit variance, |z| (cos φ + h cos 2φ) / √(1 + h²) with φ = 2πft + arg z.

        z is slow complex Gaussian noise, so the fundamental is Gaussian and ``width_hz`` wide.
        """
        frequency = context.trait("frequency", self.frequency) + self.sources[name].shift_hz
        width = context.trait("width_hz", self.width_hz) * self.sources[name].widening
        harmonic = context.trait("harmonic", self.harmonic) * self.sources[name].has_harmonic
        if frequency <= 0:
            raise InputError(f"{context.component}.sources.{name} is at {frequency:g} Hz: raise it")
        if frequency + width > context.sfreq / 2:
            if self.sources[name].shift_hz > 0:
                return np.zeros_like  # An amplifier would have filtered it out.
            raise InputError(
                f"{context.component}.frequency is {frequency:.3g} Hz, too high for an sfreq of "
                f"{context.sfreq:g} Hz: raise sfreq to {2 * (frequency + width):.0f} or more"
            )
        if drift and not -drift.lowest < frequency <= context.sfreq / 2 - width - drift.highest:
            raise InputError(
                f"{context.component}.sources.{name} would drift from {frequency:.3g} Hz out of "
                f"the band from 0 to {context.sfreq / 2:g} Hz: make the shift smaller"
            )
        scale = (1 + harmonic**2) ** -0.5
        if frequency + width + (drift.highest if drift else 0) > context.sfreq / 4:
            harmonic = 0.0
        random = context.random.child(name, "envelope")
        knots = _KNOTS_OF_A_PERSON if self.sources[name].own else KNOTS_PER_WIDTH
        envelope = slow_noise(2, lambda f: 2 ** (-4 * f**2), width, random, knots)

        def at(times: np.ndarray) -> np.ndarray:
            real, imaginary = envelope(times)
            cycles = frequency * times
            if drift:
                cycles += np.interp(times, drift.times, drift.cycles)
            # Within one cycle, single precision is enough, and several times as fast.
            angle = 2 * np.pi * (cycles - np.rint(cycles)).astype(np.float32)
            wave = real * np.cos(angle) - imaginary * np.sin(angle)
            if harmonic:  # cos 2φ = 2 cos² φ - 1 saves the costly arg z.
                size = np.sqrt(real**2 + imaginary**2) + np.finfo(np.float32).tiny
                wave += harmonic * (2 * wave**2 / size - size)
            return scale * wave

        return at

    def _wander(self, context: Context) -> Callable[[np.ndarray], np.ndarray]:
        """The function from times to the (sources, samples) log amplitudes."""
        weights = context.trait("fluctuation", self.fluctuation) * self._wander_weights(context)
        by_run = self._levels(context)
        followed = [source.wanders_with for source in self.sources.values() if source.wanders_with]
        if not followed:
            normal = wanders(self.sources, self.fluctuation_time, context.random)
            weights = weights.astype(np.float32)
            variances = np.sum(weights**2, axis=1, keepdims=True)
            return lambda times: weights @ normal(times) - variances + by_run(times)

        from scipy.ndimage import map_coordinates

        fitted = read_rest_spectra(self.source).fluctuations if self.source else None
        rows, bands = np.array(followed).T
        is_whole = len(followed) == len(self.sources)
        if not (fitted and is_whole and (np.array(followed) < fitted.spread.shape).all()):
            raise InputError(
                f"the sources of {context.component} must all follow a source and a band that "
                f"{context.component}.source has, or none of them: check their key 'wanders_with'"
            )
        level = fitted.level(context.recording, self.change, context.shared_random)[rows, bands]
        wander = fitted.wander(context.shared_random)

        def at(times: np.ndarray) -> np.ndarray:
            knots = np.arange(np.floor(times[0] * KNOT_RATE) - 2, times[-1] * KNOT_RATE + 3)
            at_knots = level[:, None] + weights @ wander(knots / KNOT_RATE)[rows, bands]
            at_knots += by_run(knots / KNOT_RATE)
            # A spline, since the corners of straight lines would spread the peak far and wide.
            places = [times * KNOT_RATE - knots[0]]
            return np.array([map_coordinates(row, places, prefilter=False) for row in at_knots])

        return at

    def _levels(self, context: Context) -> Course:
        """Each run's log amplitudes. They go together, as far as the person's do."""
        change = context.trait("amplitude_change", self.amplitude_change)
        starts = context.timeline.run_starts if change else np.empty(0)
        draws = (context.random.generator("level", name) for name in self.sources)
        normal = np.array([each.standard_normal(len(starts) + 1) for each in draws])
        shared = context.person.run_correlation if context.person else 0.0
        common = context.random.generator("levels").standard_normal(len(starts) + 1)
        levels = (change * (shared**0.5 * common + (1 - shared) ** 0.5 * normal)).astype(np.float32)
        return lambda times: levels[:, np.searchsorted(starts, times)] if len(starts) else levels

    def _wander_weights(self, context: Context) -> np.ndarray:
        tables = [source.wander or {name: 1.0} for name, source in self.sources.items()]
        for name in {name for table in tables for name in table} - set(self.sources):
            raise unknown_name(f"source in a wander of {context.component}", name, self.sources)
        return np.array([[table.get(name, 0) for name in self.sources] for table in tables])


def _drift(context: Context) -> _Drift | None:
    if not (courses := context.steering.get("frequency")):
        return None
    duration = context.timeline.duration
    times, step = np.linspace(
        0, duration, min(int(duration / _DRIFT_STEP), _MOST_DRIFT_STEPS) + 2, retstep=True
    )
    shifts = np.sum([course(times[1:] - step / 2)[0] for course in courses], axis=0)
    return _Drift(times, np.append(0, np.cumsum(shifts) * step), shifts.min(), shifts.max())
