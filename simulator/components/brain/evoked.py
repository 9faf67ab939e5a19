"""Activity locked to cues or stimuli: evoked and readiness potentials, slow shifts, gaze."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Component, Context, Course
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.components.brain.erd import held, held_length
from eegtwin.simulator.dsp.pulses import Knots, curve, log_normal, pulse_train
from eegtwin.simulator.patterns import Pattern, pattern_on_sensors
from eegtwin.simulator.settings import Settings, Trait, between
from eegtwin.simulator.signals import Source, SourceSignal
from eegtwin.simulator.timeline import Timeline


class EvokedSource(Settings):
    """One generator of the response."""

    dipole: Dipole | None = None
    """Where it lies. Give this or a pattern."""
    pattern: Pattern | None = None
    """Each channel's weight."""
    waveform: Knots | None = None
    """Its course, as [seconds from the event, value] pairs. It is 0 outside them."""
    waveforms: dict[str, Knots] = Field(default_factory=dict)
    """The course for each class that has its own."""
    response: dict[str, float] | None = None
    """A factor for each class, and 0 for those not named. Without it, all have 1."""
    gains: dict[str, float] | None = None
    """The same for each of the events in locked_to."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.dipole is None) == (self.pattern is None):
            raise ValueError('give either a dipole, such as { site = "Cz" }, or a pattern')
        if self.waveform is None and not self.waveforms:
            raise ValueError("give a waveform, such as [[0, 0], [0.3, 1], [0.6, 0]]")
        return self

    def place(self, name: str, amplitude: float, context: Context) -> Source:
        if self.dipole is not None:
            return self.dipole.place(name, amplitude, context)
        assert self.pattern is not None
        return Source(name, amplitude * pattern_on_sensors(self.pattern, context))

    def course(self, label: str) -> Callable[[np.ndarray], np.ndarray]:
        """The mean course in trials of this class, as a function of the time from the cue."""
        knots = self.waveforms.get(label, self.waveform)
        if knots is None:
            return np.zeros_like
        return curve(np.array(knots) * [1, self.factor(label)])

    def factor(self, label: str) -> float:
        return 1.0 if self.response is None else self.response.get(label, 0.0)


class Evoked(Component):
    """A response with a fixed course around each cue or stimulus, which may differ by class.

    Overlapping responses add up:

        x(t) = Σ_e s_e r_e gains[e] (m + contrast (w_c - m))(t - t_e - lag_e)

    w_c is the course of the class whose cue the event e falls in, and m the mean of those. The size
    s and the lag are drawn for each event, and r = 1 - exp(-gap / recovery) weakens a response soon
    after the last.
    """

    kind = "evoked"

    locked_to: tuple[str, ...] = ()
    """The events that evoke it, if not the cues. Each has the class of the cue that it falls in."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 2.0
    """Where a waveform is 1: a dipole's trace-normalised amplitude, or that at a weight of 1."""
    contrast: Annotated[Trait, between(0, 100)] = 1.0
    """A factor on each class's departure from the mean of the classes. At 0 all are alike."""
    scatter: float = Field(0.0, ge=0, le=2)
    """Standard deviation of the log amplitude from event to event."""
    latency_scatter: float = Field(0.0, ge=0, le=2)
    """Standard deviation of the response's time from event to event, in seconds."""
    recovery: float = Field(0.0, ge=0, le=60)
    """A response t seconds after the last has 1 - exp(-t / recovery) of its size. 0 is no loss."""
    sources: dict[str, EvokedSource] = Field(min_length=1)
    """The generators, by name. At each event they share one amplitude and one latency."""

    @model_validator(mode="after")
    def _gains_apply(self) -> Self:
        for name, source in self.sources.items():
            for event in sorted(set(source.gains or ()) - set(self.locked_to)):
                raise ValueError(f"sources.{name}.gains names '{event}': add it to locked_to")
        return self

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {"locked_to": self.locked_to, **self._named_classes()}

    def _named_classes(self) -> dict[str, tuple[str, ...]]:
        return {
            f"sources.{name}.{key}": tuple(getattr(source, key) or ())
            for name, source in self.sources.items()
            for key in ("response", "waveforms")
        }

    def start(self, context: Context) -> SourceSignal:
        self._check_classes(context)
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        return SourceSignal(
            tuple(source.place(name, amplitude, context) for name, source in self.sources.items()),
            self._courses(context, context.timeline),
            context.sfreq,
            courses_for=None if self.locked_to else partial(self._courses, context),
            anticipation=max(-self._span[0], 0),
        )

    @property
    def _span(self) -> tuple[float, float]:
        """The first and the last time of any waveform."""
        curves = [
            k for s in self.sources.values() for k in (s.waveform, *s.waveforms.values()) if k
        ]
        return min(knots[0][0] for knots in curves), max(knots[-1][0] for knots in curves)

    def _courses(self, context: Context, timeline: Timeline) -> Course:
        contrast = context.trait("contrast", self.contrast)
        wanted = set(self.locked_to or timeline.classes)
        events = [event for event in timeline.events if event.name in wanted]
        onsets = np.array([event.onset for event in events])
        sizes, lags = (
            context.random.generator(name).standard_normal(len(events))
            for name in ("sizes", "lags")
        )
        gains = log_normal(sizes, self.scatter)
        if self.recovery:
            gains *= -np.expm1(-np.diff(onsets, prepend=-np.inf) / self.recovery)
        shares = _class_shares(events, timeline, contrast) * gains
        onsets = onsets + self.latency_scatter * lags
        if timeline.usual_task and not self.locked_to:
            return self._held_courses(timeline, onsets, shares)
        trains = [
            _train(source, events, onsets, shares, timeline.classes)
            for source in self.sources.values()
        ]
        return lambda times: np.vstack([train(times) for train in trains])

    def _held_courses(self, timeline: Timeline, onsets: np.ndarray, shares: np.ndarray) -> Course:
        """The courses for tasks that the subject ends at will."""
        first, last = self._span
        curves = [[s.course(label) for label in timeline.classes] for s in self.sources.values()]
        durations, usual = np.array([cue.duration for cue in timeline.cues]), timeline.usual_task

        def whole(cue: int, times: np.ndarray) -> np.ndarray:
            return shares[:, cue] @ np.array([[each(times) for each in own] for own in curves])

        return pulse_train(
            onsets + first,
            held_length(durations, usual, last) - first,
            np.ones((len(curves), len(onsets))),
            lambda cue, times: held(
                partial(whole, cue), times + first, durations[cue], usual, last
            ),
        )

    def _check_classes(self, context: Context) -> None:
        others = {event.name for event in context.timeline.events} - set(context.timeline.classes)
        for key, names in self._named_classes().items():
            for name in sorted(others.intersection(names)):
                raise InputError(
                    f"{context.component}.{key} names '{name}', which is no class: "
                    "name such events in locked_to and gains"
                )


def _class_shares(events: list[Event], timeline: Timeline, contrast: float) -> np.ndarray:
    """(classes, events) weights that make mean + contrast · (own class's course - mean).

    An event that falls in no cue gets the mean.
    """
    cues, count = timeline.cues, len(timeline.classes)
    shares = np.full((count, len(events)), 1 / count)
    latest = np.searchsorted([cue.onset for cue in cues], [e.onset for e in events], "right") - 1
    for column, (event, place) in enumerate(zip(events, latest, strict=True)):
        if place >= 0 and (event == cues[place] or event.onset < cues[place].end):
            shares[:, column] *= 1 - contrast
            shares[timeline.classes.index(cues[place].name), column] += contrast
    return shares


def _train(
    source: EvokedSource,
    events: list[Event],
    onsets: np.ndarray,
    shares: np.ndarray,
    classes: tuple[str, ...],
) -> Course:
    """Σ gain(event) · share(class, event) · course(class, t - onset), over events and classes."""
    gains = 1.0 if source.gains is None else np.array([source.gains.get(e.name, 0) for e in events])
    weights: dict[Knots, np.ndarray] = {}  # Classes with one waveform are drawn in one pass.
    for label, share in zip(classes, shares, strict=True):
        if knots := source.waveforms.get(label, source.waveform):
            weights[knots] = weights.get(knots, 0.0) + source.factor(label) * gains * share
    parts = [_overlapping(knots, onsets, each) for knots, each in weights.items()]
    return lambda times: sum((part(times) for part in parts), np.zeros(len(times)))


def _overlapping(knots: Knots, onsets: np.ndarray, weights: np.ndarray) -> Course:
    """Σₑ weights[e] · waveform(t - onsets[e]), for all events of a block at once."""
    waveform, first, last = curve(knots), knots[0][0], knots[-1][0]
    onsets, weights = onsets[weights != 0], weights[weights != 0]
    starts, ends = onsets + first, onsets + last

    def at(times: np.ndarray) -> np.ndarray:
        near = np.flatnonzero((starts <= times[-1]) & (ends > times[0]))
        begins, stops = np.searchsorted(times, [starts[near], ends[near]])
        counts = stops - begins
        events = np.repeat(near, counts)
        samples = np.arange(len(events)) + np.repeat(stops - np.cumsum(counts), counts)
        values = weights[events] * waveform(first + (times[samples] - starts[events]))
        return np.bincount(samples, values, len(times))

    return at
