"""Steady-state visual evoked potentials: the visual cortex follows a flickering light."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from eegtwin.core.stimuli import Flicker, flickers_of
from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Component, Context, Course
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.dsp.pulses import Knots, log_normal, plateau, plateau_train, pulse_train
from eegtwin.simulator.settings import Share, Trait, between
from eegtwin.simulator.signals import SourceSignal

_STEP = 0.05  # seconds between the knots of a drifting phase, and of alpha's envelope
_NON_RESPONSE = 0.15
_ALPHA_SECONDS = 0.25  # for which alpha keeps its phase, which makes its peak about 1 Hz wide
_ALPHA_DIPOLE = Dipole(site="POz", depth_mm=30, jitter_mm=15)
_FADE = 0.3


class FlickerSource(Dipole):
    """One generator of the response."""

    gain: float = Field(1.0, ge=-100, le=100)
    """A factor on its amplitude."""
    delay: float = Field(0.0, ge=0, le=1)
    """Seconds by which it follows the others, as a later visual area does."""
    phase_deg: float = Field(0.0, ge=-360, le=360)
    """A phase that it adds at every harmonic."""
    own_phase: bool = False
    """Whether it has a random phase of its own in each trial, so that the pattern varies."""
    only: str | None = None
    """The one class that it responds to. Without it, all that flicker."""
    harmonic: int | None = Field(None, ge=1, le=20)
    """The one harmonic that it carries, at its full amplitude. Without it, all."""


class Ssvep(Component):
    """The response to the light that is looked at. A class named by a number is that frequency.

    "13@90" starts at a phase of 90 degrees. A class of any other name, such as "rest", has no
    response. At the frequency f, harmonic h adds
    amplitude · tuning(f) · harmonics[h] · sin(h · (2π f (t - latency) + phase + jitter + drift)).
    """

    kind = "ssvep"

    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 1.0
    """The fundamental's peak amplitude where tuning is 1, for the median person."""
    spread: float = Field(0.0, ge=0, le=2)
    """Standard deviation of the log amplitude from person to person."""
    non_responders: Share = 0.0
    """The share of people whose response is only 15 % as large."""
    tuning: Knots = ((1, 0.5), (8, 0.8), (15, 1), (21, 0.7), (30, 0.4), (45, 0.25), (90, 0.03))
    """The response to each frequency, as [Hz, factor] pairs with straight lines between."""
    tuning_spread: float = Field(0.0, ge=0, le=2)
    """Standard deviation of a person's log departure from it, which is smooth over some 4 Hz."""
    harmonics: tuple[Annotated[float, Field(ge=0, le=10)], ...] = Field(
        (1.0, 0.4, 0.15), min_length=1, max_length=20
    )
    """The amplitude of the fundamental and of each multiple. Those above sfreq / 2 are left out."""
    latency: Annotated[Trait, between(0, 1)] = 0.13
    """Seconds by which the response follows the light."""
    onset: float = Field(0.0, ge=0, le=10)
    """Seconds after the cue until the gaze has found the light."""
    rise: float = Field(0.2, ge=0, le=10)
    """Seconds that the response then takes to build up."""
    phase_step_deg: float = Field(0.0, ge=-360, le=360)
    """Each class starts this much later in its cycle than the one before, as in spellers."""
    free_running: bool = False
    """Whether the lights run on between trials, so that each trial starts at a random phase."""
    phase_jitter_deg: float = Field(15.0, ge=0, le=360)
    """Standard deviation of the fundamental's phase from trial to trial."""
    phase_drift_deg: float = Field(0.0, ge=0, le=360)
    """Standard deviation of its random walk after one second within a trial."""
    scatter: float = Field(0.3, ge=0, le=2)
    """Standard deviation of the log amplitude from trial to trial, which attention drives."""
    alpha_uv: Annotated[Trait, between(0, 1e4)] = 0.0
    """An occipital alpha rhythm at rest. It is stronger in trials whose response is weaker."""
    alpha_hz: Annotated[Trait, between(6, 15)] = 10.0
    """Its frequency."""
    alpha_blocking: Share = 0.4
    """The share of its amplitude that looking at a flicker takes away."""
    sources: dict[str, FlickerSource] = Field(
        default_factory=lambda: {
            "primary": FlickerSource(site="Oz", depth_mm=30, jitter_mm=12),
            "left_lateral": FlickerSource(site="PO7", jitter_mm=10, gain=0.25, delay=0.02),
            "right_lateral": FlickerSource(site="PO8", jitter_mm=10, gain=0.25, delay=0.02),
        },
        min_length=1,
    )
    """The generators, by name. By default the primary visual cortex, and the motion areas."""

    @model_validator(mode="after")
    def _tuning_is_positive(self) -> Self:
        if min(factor for _, factor in self.tuning) < 0:
            raise ValueError("tuning has a negative factor: give 0 or more")
        return self

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {f"sources.{name}.only": (s.only,) for name, s in self.sources.items() if s.only}

    def start(self, context: Context) -> SourceSignal:
        flickers = self._flickers(context)
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * self._own_gain(context)
        sources = [
            s.place(name, amplitude * MICROVOLT, context) for name, s in self.sources.items()
        ]
        cues = [cue for cue in context.timeline.cues if cue.name in flickers]
        onsets, lengths = np.array([cue[:2] for cue in cues]).reshape(-1, 2).T
        attention = context.random.generator("attention").standard_normal(len(cues))
        lights = [(cue.name, flickers[cue.name]) for cue in cues]
        courses = [self._response(context, lights, onsets, lengths, attention)]
        if alpha := context.trait("alpha_uv", self.alpha_uv) * MICROVOLT:
            sources.append(_ALPHA_DIPOLE.place("alpha", alpha, context))
            courses.append(self._alpha(context, onsets, lengths, attention))
        return SourceSignal(
            tuple(sources), lambda times: np.vstack([at(times) for at in courses]), context.sfreq
        )

    def _flickers(self, context: Context) -> dict[str, Flicker]:
        found = flickers_of(context.timeline.classes, context.sfreq)
        return {
            name: each._replace(phase=each.phase + place * np.radians(self.phase_step_deg))
            for place, (name, each) in enumerate(found.items())
        }

    def _own_gain(self, context: Context) -> float:
        random = context.subject_random.generator("gain")
        gain = np.exp(self.spread * random.standard_normal())
        gain *= _NON_RESPONSE if random.random() < self.non_responders else 1
        context.parameters["gain"] = float(gain)
        return gain

    def _tuning(self, context: Context, frequencies: np.ndarray) -> np.ndarray:
        places = np.arange(0, 204, 4)
        own = context.subject_random.generator("tuning").standard_normal(len(places))
        departure = np.exp(self.tuning_spread * np.interp(frequencies, places, own))
        return np.interp(frequencies, *np.transpose(self.tuning)) * departure

    def _weights(self, name: str, frequency: float, sfreq: float) -> np.ndarray:
        """(sources, harmonics) complex weights in trials of that class."""
        count = max(len(self.harmonics), *(each.harmonic or 0 for each in self.sources.values()))
        orders = np.arange(1, count + 1)
        usual = np.pad(self.harmonics, (0, count - len(self.harmonics)))
        weights = [
            (source.only in (None, name))
            * source.gain
            * (usual if source.harmonic is None else orders == source.harmonic)
            * np.exp(1j * np.radians(source.phase_deg))
            * np.exp(-2j * np.pi * orders * frequency * source.delay)
            for source in self.sources.values()
        ]
        return np.array(weights)[:, orders * frequency < sfreq / 2]

    def _response(
        self,
        context: Context,
        lights: list[tuple[str, Flicker]],
        onsets: np.ndarray,
        lengths: np.ndarray,
        attention: np.ndarray,
    ) -> Course:
        latency = context.trait("latency", self.latency)
        frequencies, phases = np.array([light for _, light in lights]).reshape(-1, 2).T
        random = context.random.generator("phases")
        phases = phases + np.radians(self.phase_jitter_deg) * random.standard_normal(len(lights))
        if self.free_running:
            phases = random.uniform(0, 2 * np.pi, len(lights))
        is_free = [source.own_phase for source in self.sources.values()]
        turns = np.exp(2j * np.pi * random.random((len(lights), len(is_free))) * is_free)
        weights = {
            name: self._weights(name, light.frequency, context.sfreq) for name, light in set(lights)
        }

        def waveform(trial: int, times: np.ndarray) -> np.ndarray:
            angle = 2 * np.pi * frequencies[trial] * times + phases[trial]
            if self.phase_drift_deg:
                knots = np.arange(0, lengths[trial] + _FADE + _STEP, _STEP)
                steps = context.random.generator("drift", trial).standard_normal(len(knots))
                walk = np.radians(self.phase_drift_deg) * np.sqrt(_STEP) * np.cumsum(steps)
                angle += np.interp(times, knots, walk)
            own = weights[lights[trial][0]] * turns[trial, :, None]
            waves = np.exp(1j * np.arange(1, own.shape[1] + 1)[:, None] * angle)
            envelope = plateau(times - self.onset, np.inf, self.rise)
            return (
                (own @ waves).imag * envelope * (1 - plateau(times - lengths[trial], np.inf, _FADE))
            )

        sizes = log_normal(attention, self.scatter) * self._tuning(context, frequencies)
        rows = np.tile(sizes, (len(self.sources), 1))
        return pulse_train(onsets + latency, lengths + _FADE, rows, waveform)

    def _alpha(
        self, context: Context, onsets: np.ndarray, lengths: np.ndarray, attention: np.ndarray
    ) -> Course:
        """Noise of unit variance at rest, as a carrier with a random complex envelope."""
        from scipy.signal import lfilter  # It is slow to import.

        frequency, keep = context.trait("alpha_hz", self.alpha_hz), np.exp(-_STEP / _ALPHA_SECONDS)
        knots = np.arange(-1, context.timeline.duration + 1, _STEP)
        white = context.random.generator("alpha").standard_normal((len(knots), 2)) @ [1, 1j]
        envelope = lfilter([np.sqrt(1 - keep**2)], [1, -keep], white)
        left = (1 - self.alpha_blocking) * log_normal(-attention, self.scatter)
        change = plateau_train(onsets + self.onset, lengths, left[None] - 1, 2 * _FADE)

        def at(times: np.ndarray) -> np.ndarray:
            wave = np.interp(times, knots, envelope) * np.exp(2j * np.pi * frequency * times)
            return wave.real * np.maximum(1 + change(times), 0)

        return at
