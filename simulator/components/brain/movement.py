"""Fingers that flex on cue, the sources that are coupled to them, and motor potentials."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import Event
from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Component, Context, Course, Trace
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.dsp.noise import slow_noise
from eegtwin.simulator.dsp.pulses import log_normal, pulse_train
from eegtwin.simulator.settings import Settings, Trait, between
from eegtwin.simulator.signals import Silence, SourceSignal

_KNOT_RATE = 500.0


class Following(Settings):
    lead: Annotated[Trait, between(-2, 2)] = 0.05
    """Seconds by which the sources run ahead of the traces that they follow."""
    smoothing: float = Field(0.0, ge=0, le=5)
    """Seconds that the Hann window spans over which they average those traces."""

    def followed(self, tables: Sequence[Mapping[str, float]], context: Context) -> Course:
        """From times to (tables, samples): Σ weight · drive(t + lead), smoothed, for each table."""
        names = list(dict.fromkeys(name for table in tables for name in table))
        if not names:
            return lambda times: np.zeros((len(tables), len(times)))
        if not context.traces:
            raise InputError(
                f"{context.component} follows '{names[0]}', but no component records a trace: "
                "add one, such as [flexion]"
            )
        for name in set(names) - set(context.traces):
            raise unknown_name(f"trace that {context.component} follows", name, context.traces)
        drives = [context.traces[name].drive for name in names]
        weights = np.array([[table.get(name, 0.0) for name in names] for table in tables])
        lead, reach = context.trait("lead", self.lead), round(self.smoothing * _KNOT_RATE / 2)
        window = np.hanning(2 * reach + 3)[1:-1]
        window /= window.sum()

        def at(times: np.ndarray) -> np.ndarray:
            first, last = np.floor(times[[0, -1]] * _KNOT_RATE)
            knots = np.arange(first - reach, last + reach + 2) / _KNOT_RATE
            smooth = [np.convolve(drive(knots + lead), window, "valid") for drive in drives]
            inner = knots[reach : len(knots) - reach]
            return weights @ [np.interp(times, inner, each) for each in smooth]

        return at


# The ring finger is the least independent, and the thumb the most.
_HAND = {
    "thumb": {"index": 0.05},
    "index": {"thumb": 0.05, "middle": 0.15},
    "middle": {"index": 0.12, "ring": 0.45},
    "ring": {"middle": 0.25, "little": 0.3},
    "little": {"ring": 0.55, "middle": 0.05},
}
_OVERLAP = 1.25  # A finger does not quite straighten between two flexions.
_POSTURE_HERTZ = 0.02

_Count = Annotated[int, Field(ge=1, le=100)]


class _Flexions(NamedTuple):
    events: tuple[Event, ...]
    depths: np.ndarray
    """(fingers, events)."""


class Flexion(Component):
    """Fingers flex a few times at each cue. A glove gives each a channel, from 0 to about 1.

    Each flexion is a sin² pulse. Brain sources follow the drive, which is coupling times the
    flexion. No amplifier or disturbance touches the glove's channels.
    """

    kind = "flexion"
    records_behaviour = True

    fingers: dict[str, dict[str, Annotated[float, Field(ge=-1, le=1)]]] = Field(_HAND, min_length=1)
    """Each finger, which the cue of its name moves, with the share by which others move along."""
    coupling: Annotated[Trait, between(0, 3)] = 1.0
    """A factor on the drive that other components follow. At 0 the brain shows no movement."""
    flexions: tuple[_Count, _Count] = (3, 5)
    """The fewest and the most in a cue. A subject has a usual number for each finger."""
    reaction: Annotated[Trait, between(0, 5)] = (0.35, 0.6)
    """Mean seconds from a cue's start to that of the movement, and from its end to the stop."""
    timing_scatter: float = Field(0.2, ge=0, le=1)
    """Standard deviation of the log of each reaction time, and of each flexion's length."""
    scatter: float = Field(0.2, ge=0, le=1)
    """The same for a trial's depth, each flexion's within it, and the shares of other fingers."""
    posture: float = Field(0.04, ge=0, le=1)
    """Standard deviation of each finger's slow drift at rest, which the brain does not follow."""
    glove_sfreq: float = Field(25.0, ge=1, le=20_000)
    """The glove's readings per second. Each is held until the next."""
    glove_step: float = Field(1 / 256, ge=1e-6, le=1)
    """The glove's resolution."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.flexions[0] > self.flexions[1]:
            raise ValueError("give flexions as [fewest, most]")
        for finger, others in self.fingers.items():
            for other in others.keys() - (self.fingers.keys() - {finger}):
                raise ValueError(f"'{other}' cannot move along with {finger}: name another finger")
        return self

    def start(self, context: Context) -> Silence:
        if self.fingers.keys().isdisjoint(context.timeline.classes):
            raise InputError(
                f"no class is named as one of {context.component}.fingers, so none would move: "
                f"give classes from {', '.join(self.fingers)}"
            )
        events, depths = self._flexions(context)
        onsets, lengths = np.reshape([event[:2] for event in events], (-1, 2)).T
        coupling = context.trait("coupling", self.coupling)

        def bend(event: int, elapsed: np.ndarray) -> np.ndarray:
            return np.sin(np.pi * elapsed / lengths[event]) ** 2

        def trace(finger: str, own: np.ndarray) -> Trace:
            train = pulse_train(onsets, lengths, own[None], bend)
            return Trace(self._glove(finger, train, context), lambda t: coupling * train(t)[0])

        traces = {name: trace(name, own) for name, own in zip(self.fingers, depths, strict=True)}
        return Silence(len(context.sensors.names), events, traces)

    def _flexions(self, context: Context) -> _Flexions:
        reaction = context.trait("reaction", self.reaction)
        events, depths = [], []
        for trial, cue in enumerate(context.timeline.cues):
            if cue.name not in self.fingers:
                continue
            random = context.random.generator("trial", trial)
            usual = context.subject_random.generator("tempo", cue.name).random()
            fewest, most = self.flexions
            count = fewest + random.binomial(most - fewest, usual)

            late, later = reaction * log_normal(random.standard_normal(2), self.timing_scatter)
            span = max(cue.duration + later - late, cue.duration / 2)
            paces = np.cumsum([0, *log_normal(random.standard_normal(count), self.timing_scatter)])
            # The last flexion's overlap must fit into the span too.
            edges = span * paces / (paces[-2] + _OVERLAP * (paces[-1] - paces[-2]))
            events += [
                Event(cue.onset + late + start, _OVERLAP * (end - start), f"{cue.name}_flexion")
                for start, end in pairwise(edges)
            ]

            shares = {**self.fingers[cue.name], cue.name: 1.0}
            hand = np.array([shares.get(finger, 0.0) for finger in self.fingers])
            hand *= log_normal(random.standard_normal(len(hand)), self.scatter)
            depths += [each * hand for each in log_normal(random.normal(size=count), self.scatter)]
        return _Flexions(tuple(events), np.reshape(depths, (-1, len(self.fingers))).T)

    def _glove(self, finger: str, flexion: Course, context: Context) -> Course:
        random = context.random.child("posture", finger)
        drift = slow_noise(1, lambda f: 1 / (1 + f**2) ** 2, _POSTURE_HERTZ, random)

        def at(times: np.ndarray) -> np.ndarray:
            read_at = np.floor(times * self.glove_sfreq + 1e-6) / self.glove_sfreq
            bent = (flexion(read_at) + self.posture * drift(read_at))[0]
            return np.rint(bent / self.glove_step) * self.glove_step

        return at


class FollowingSource(Dipole):
    """One generator of the potential."""

    follows: dict[str, float] = Field(min_length=1)
    """A weight for each trace of behaviour. Their weighted sum is the source's course."""


class MotorPotential(Following, Component):
    """The local motor potential: a slow wave in the shape of the recorded behaviour.

    It is amplitude_uv · Σ follows[trace] · drive(t + lead).
    """

    kind = "motor_potential"

    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 20.0
    """Where a source's course is 1: a dipole's amplitude, or that at a weight of 1."""
    sources: dict[str, FollowingSource] = Field(min_length=1)
    """The generators, by name."""

    def start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        return SourceSignal(
            tuple(source.place(name, amplitude, context) for name, source in self.sources.items()),
            self.followed([source.follows for source in self.sources.values()], context),
            context.sfreq,
        )
