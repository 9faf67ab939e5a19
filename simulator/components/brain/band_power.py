"""Noise in a band whose amplitude rises or falls with the task: gamma, broadband power."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from eegtwin.core.errors import InputError
from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Component, Context, Course
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.components.brain.movement import Following
from eegtwin.simulator.dsp.noise import shaped_noise, wanders
from eegtwin.simulator.dsp.pulses import log_normal, plateau_train, smooth_step
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import SourceSignal
from eegtwin.simulator.timeline import Timeline

_NARROWEST_BAND = 0.5

Change = Annotated[float, Field(ge=-1, le=100)]


class BandSource(Dipole):
    """One generator of the noise."""

    gain: float = Field(1.0, ge=0, le=1e6)
    """A factor on the amplitude."""
    response: dict[str, Change] = Field(default_factory=dict)
    """For each class or other event, the relative change of amplitude while it lasts."""
    follows: dict[str, Annotated[float, Field(gt=-1, le=100)]] = Field(default_factory=dict)
    """For each trace of behaviour, the relative change of amplitude where its drive is 1."""


class BandPower(Following, Component):
    """Noise in a band from a few sources, whose amplitude rises or falls with the task.

    A source's RMS is amplitude_uv · gain, times 1 + response[event] during each named event, times
    the product over traces of (1 + follows[trace]) ^ drive(t + lead), times a log-normal
    fluctuation.
    """

    kind = "band_power"

    band: tuple[float, float] = (24.0, 37.0)
    """The lowest and the highest frequency, in Hz. What lies above sfreq / 2 is left out."""
    exponent: float = Field(0.0, ge=0, le=6)
    """Within the band, power falls as frequency to minus this."""
    skirt: float = Field(0.0, ge=0, le=4)
    """Octaves on each side of the band over which the power fades out."""
    amplitude_uv: Annotated[Trait, between(0, 1e6)] = 1.0
    """RMS of each source at rest: trace-normalised, or at a weight of 1 in its pattern."""
    contrast: Annotated[Trait, between(0, 100)] = 1.0
    """A factor on each class's departure from the mean of the classes. At 0 all are alike."""
    scatter: float = Field(0.0, ge=0, le=2)
    """Standard deviation of the log amplitude from trial to trial, which the sources share."""
    delay: Annotated[Trait, between(-10, 10)] = 0.0
    """Seconds from an event's start to that of the change, and from its end to the return."""
    rise: float = Field(0.25, ge=0, le=10)
    """Seconds that the change takes, and the return."""
    fluctuation: float = Field(0.0, ge=0, le=1.5)
    """Standard deviation of each source's slow wander of log amplitude, with no tie to the task."""
    fluctuation_time: float = Field(6.0, ge=0.1, le=600)
    """Seconds over which that wander stays correlated."""
    sources: dict[str, BandSource] = Field(min_length=1)
    """The generators, by name. Their noises are independent."""

    @field_validator("band")
    @classmethod
    def _has_width(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0 < band[0] <= band[1] - _NARROWEST_BAND or band[1] > 10_000:
            raise ValueError(
                f"give [low, high] between 0 and 10000 Hz, at least {_NARROWEST_BAND} Hz apart"
            )
        return band

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {f"sources.{name}.response": tuple(s.response) for name, s in self.sources.items()}

    def start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        sources = tuple(
            source.place(name, amplitude * source.gain, context)
            for name, source in self.sources.items()
        )
        noises = [self._noise(name, context) for name in self.sources]
        wander = self._wander(context)
        tables = [source.follows for source in self.sources.values()]
        log_gains = self.followed([{k: np.log1p(v) for k, v in t.items()} for t in tables], context)

        def courses(during_events: Course, times: np.ndarray) -> np.ndarray:
            gains = during_events(times) * np.exp(log_gains(times)) * wander(times)
            return gains * np.vstack([noise(times) for noise in noises])

        def courses_for(timeline: Timeline) -> Course:
            return partial(courses, self._during_events(replace(context, timeline=timeline)))

        return SourceSignal(
            sources,
            courses_for(context.timeline),
            context.sfreq,
            courses_for=courses_for,
            anticipation=max(-context.trait("delay", self.delay), 0),
        )

    def _noise(self, name: str, context: Context) -> Course:
        low, high = self.band
        if low >= context.sfreq / 2:
            raise InputError(
                f"{context.component}.band starts at {low:g} Hz, too high for an sfreq of "
                f"{context.sfreq:g} Hz: raise sfreq to {2 * high:.0f} or more"
            )

        def density(frequencies: np.ndarray) -> np.ndarray:
            outside = np.maximum(np.log2(low / frequencies), np.log2(frequencies / high))
            fade = smooth_step(self.skirt - outside, self.skirt)
            return fade * np.maximum(frequencies / low, 1) ** -self.exponent

        highest = high * 2**self.skirt
        noise = shaped_noise(1, density, highest, context.sfreq, context.random.child(name))
        assert noise is not None
        return noise

    def _during_events(self, context: Context) -> Course:
        """(sources, samples) gains, which are (1 + change) · the trial's factor during an event."""
        changes = self._changes(context)
        events = [event for event in context.timeline.events if event.name in changes]
        normal = context.random.generator("scatter").standard_normal(len(events))
        levels = np.reshape([1 + changes[e.name] for e in events], (-1, len(self.sources))).T
        train = plateau_train(
            np.array([event.onset for event in events]) + context.trait("delay", self.delay),
            np.array([event.duration for event in events]),
            levels * log_normal(normal, self.scatter) - 1,
            self.rise,
        )
        return lambda times: np.maximum(1 + train(times), 0)

    def _changes(self, context: Context) -> dict[str, np.ndarray]:
        """For every class and each other named event, the (sources,) relative changes."""
        classes, sources = context.timeline.classes, self.sources.values()
        names = {*classes, *(name for source in sources for name in source.response)}
        changes = {name: np.array([s.response.get(name, 0.0) for s in sources]) for name in names}
        mean = np.mean([changes[name] for name in classes], axis=0)
        contrast = context.trait("contrast", self.contrast)
        return changes | {name: mean + contrast * (changes[name] - mean) for name in classes}

    def _wander(self, context: Context) -> Course:
        """(sources, samples) log-normal gains that leave the mean power as it is."""
        if not self.fluctuation:
            return np.ones_like
        normal = wanders(self.sources, self.fluctuation_time, context.random)
        return lambda times: np.exp(self.fluctuation * (normal(times) - self.fluctuation))
