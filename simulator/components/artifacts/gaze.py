"""Eyes that roll, and eyes that look to where the class points."""

from collections.abc import Mapping
from itertools import cycle
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eegtwin.core.recording import Event
from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Component, Context
from eegtwin.simulator.components.artifacts.eyes import SACCADE_SECONDS, eye_sources
from eegtwin.simulator.components.disturbance import TransientDisturbance
from eegtwin.simulator.dsp.pulses import (
    HIGHEST_RATE,
    Knots,
    curve,
    log_normal,
    plateau_train,
    pulse_train,
    smooth_step,
)
from eegtwin.simulator.settings import Share, Trait, between
from eegtwin.simulator.signals import SourceSignal

_UP_AND_RIGHT = {"left": (0, -1), "right": (0, 1), "down": (-1, 0), "up": (1, 0), "ahead": (0, 0)}
_ROLL_EDGE = 0.15


class EyeRolling(TransientDisturbance):
    """Rolling eyes: the gaze goes once round a circle, either way."""

    kind = "eye_rolling"

    rate: Annotated[Trait, between(0, HIGHEST_RATE)] = 4.0
    """Events per minute."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 100.0
    """Mean vertical peak at Fp1 and Fp2, against the 10-20 average. Sideways is as strong."""
    scatter: float = Field(0.2, ge=0, le=2)
    """Standard deviation of the log amplitude, and of the log duration."""
    duration: float = Field(2.0, ge=0.3, le=30)
    """A roll's mean length in seconds."""

    def start(self, context: Context) -> SourceSignal:
        peak = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        onsets, (size, length, sense) = self.occurrences(context, 3)
        durations = self.duration * log_normal(length, self.scatter)

        def roll(event: int, times: np.ndarray) -> np.ndarray:
            done = times / durations[event]
            radius = smooth_step(done, _ROLL_EDGE) * smooth_step(1 - done, _ROLL_EDGE)
            up, right = np.sin(2 * np.pi * done), np.sign(sense[event]) * np.cos(2 * np.pi * done)
            return radius * np.array([up, up, right, right])

        sizes = np.tile(log_normal(size, self.scatter), (4, 1))
        return SourceSignal(
            eye_sources(context, peak),
            pulse_train(onsets, durations, sizes, roll),
            context.sfreq,
            self.events(context, onsets, durations),
        )


class Gaze(Component):
    """A confound: during each task the eyes look to the side that belongs to its class."""

    kind = "gaze"
    is_artifact = True

    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 30.0
    """Mean upward step at Fp1 and Fp2, against the 10-20 average. Sideways is as strong."""
    toward: dict[str, Literal["left", "right", "up", "down", "ahead"]] = Field(default_factory=dict)
    """The direction for each class. Without it, each class gets one of its own."""
    share: Share = 1.0
    """Share of the trials in which the eyes move."""
    scatter: float = Field(0.3, ge=0, le=2)
    """Standard deviation of the log amplitude, and of the log delay."""
    delay: float = Field(0.25, ge=0, le=10)
    """Mean seconds from the cue to the glance, and from the task's end to the return."""
    waveform: Knots | None = None
    """A glance's course as [seconds, value] pairs, in place of a step as long as the task."""

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {"toward": tuple(self.toward)}

    def start(self, context: Context) -> SourceSignal:
        peak = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        toward: Mapping[str, str] = self.toward or _own_directions(context.timeline.classes)
        cues = [cue for cue in context.timeline.events if toward.get(cue.name, "ahead") != "ahead"]
        size, delay = context.random.generator("glances").standard_normal((len(cues), 2)).T
        moves = context.random.generator("moves").random(len(cues)) < self.share
        onsets = self.delay * log_normal(delay, self.scatter) + [cue.onset for cue in cues]
        holds = np.array([cue.duration for cue in cues])
        directions = np.reshape([_UP_AND_RIGHT[toward[cue.name]] for cue in cues], (-1, 2))
        weights = directions.T.repeat(2, axis=0) * moves * log_normal(size, self.scatter)
        events = tuple(
            Event(float(onset), float(hold + SACCADE_SECONDS), f"gaze {toward[cue.name]}")
            for cue, onset, hold, moved in zip(cues, onsets, holds, moves, strict=True)
            if moved
        )
        courses = plateau_train(onsets, holds, weights, SACCADE_SECONDS)
        if self.waveform:
            course, lengths = curve(self.waveform), np.full(len(cues), self.waveform[-1][0])
            courses = pulse_train(onsets, lengths, weights, lambda _, times: course(times))
        return SourceSignal(eye_sources(context, peak), courses, context.sfreq, events)


def _own_directions(classes: tuple[str, ...]) -> dict[str, str]:
    """A class that is named after a direction gets it, and the others those that are left."""
    free = cycle([each for each in _UP_AND_RIGHT if each not in classes] or ["ahead"])
    return {name: name if name in _UP_AND_RIGHT else next(free) for name in sorted(classes)}
