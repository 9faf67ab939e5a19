"""Blinks and eye movements, from a dipole in each eye or with a stated pattern."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from eegtwin.core.units import MICROVOLT
from eegtwin.forward.heads.base import Head
from eegtwin.forward.sensors.base import Sensors
from eegtwin.simulator.component import Context
from eegtwin.simulator.components.disturbance import TransientDisturbance
from eegtwin.simulator.dsp.pulses import Knots, Part, curve, log_normal, plateau, pulse_train
from eegtwin.simulator.patterns import Pattern, pattern_on_sensors, standard_cap, trace_amplitude
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

_DIRECTIONS = {"vertical": np.array([0.0, 0.0, 1.0]), "horizontal": np.array([1.0, 0.0, 0.0])}
_MEAN_MAGNITUDE_OF_NORMAL = np.sqrt(2 / np.pi)

_PAPER_WIDTH = 0.031
_PAPER_OFFSET_SD = 0.020
_NATURAL_PEAK_TIME = 0.11
_NATURAL_SHARPNESS = 3.0

SACCADE_SECONDS = 0.1


class _Pulses(NamedTuple):
    """Each event's length in seconds, vertical strength (mean magnitude 1) and waveform."""

    durations: np.ndarray
    strengths: np.ndarray
    waveform: Callable[[int, np.ndarray], np.ndarray]


class _EyeEvents(TransientDisturbance):
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 120.0
    """Mean vertical peak at Fp1 and Fp2, against the 10-20 average, or at a weight of 1."""
    horizontal: float = Field(0.1, ge=0, le=100)
    """Mean strength of the horizontal potentials, as a multiple of the vertical ones."""
    pattern: Pattern | None = None
    """Each channel's weight, in place of the eyes' dipoles. Then horizontal has no effect."""
    waveform: Knots | None = None
    """One event's course as [seconds, value] pairs with a peak of 1, in place of the usual one."""
    parts: dict[str, Part] = Field(default_factory=dict)
    """Further patterns and courses by name, for events whose shape differs between channels."""

    @abstractmethod
    def _pulses(self, first: np.ndarray, second: np.ndarray) -> _Pulses:
        """The events' shapes, from two standard normal numbers for each."""

    def start(self, context: Context) -> SourceSignal:
        onsets, (sideways, *marks) = self.occurrences(context, 3)
        pulses = self._pulses(*marks)
        peak = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        if self.pattern is None:
            sources = eye_sources(context, peak)
            horizontal = self.horizontal * sideways / _MEAN_MAGNITUDE_OF_NORMAL
            weights = np.array([pulses.strengths, horizontal]).repeat(2, axis=0)
        else:
            sources = (Source("eyes", peak * pattern_on_sensors(self.pattern, context)),)
            weights = pulses.strengths[None]
        trains = [pulse_train(onsets, pulses.durations, weights, pulses.waveform)]
        for name, part in self.parts.items():
            sources += (Source(name, peak * pattern_on_sensors(part.pattern, context)),)
            own = self.model_copy(update={"waveform": part.waveform})._pulses(*marks)
            trains.append(pulse_train(onsets, own.durations, own.strengths[None], own.waveform))
        return SourceSignal(
            sources,
            lambda times: np.vstack([train(times) for train in trains]),
            context.sfreq,
            self.events(context, onsets, pulses.durations),
        )


class Blinks(_EyeEvents):
    """Eye blinks.

    One dipole in each eye, both driven alike. The paper's shape is (t + ξ) exp(-t² / 2σ²), with σ =
    31 ms and ξ normal with an SD of 20 ms. The natural one is (u e¹⁻ᵘ)³ with u = t / 110 ms.
    """

    kind = "blinks"

    shape: Literal["natural", "paper"] = "natural"
    """"natural" rises fast and falls slowly. "paper" is (t + ξ) exp(-t² / 2σ²), σ = 31 ms."""
    scatter: float = Field(0.25, ge=0, le=2)
    """Standard deviation of the log amplitude from blink to blink."""
    stretch: float = Field(1.0, ge=0.2, le=5)
    """A factor on the duration. At 0.8, a natural blink is as long as the median real one."""
    duration_scatter: float = Field(0.15, ge=0, le=1)
    """Standard deviation of the log duration. The shape "paper" has a fixed one."""

    def _pulses(self, first: np.ndarray, second: np.ndarray) -> _Pulses:
        strengths = log_normal(first, self.scatter)
        stretches = self.stretch * log_normal(second, self.duration_scatter)
        if self.waveform is not None:
            return _stated_pulses(self.waveform, strengths, stretches)
        if self.shape == "paper":
            reach = 5 * _PAPER_WIDTH
            offsets = second * _PAPER_OFFSET_SD
            return _Pulses(
                np.full(len(first), 2 * reach),
                strengths,
                lambda event, times: paper_blink(times - reach, offsets[event]),
            )
        peak_times = _NATURAL_PEAK_TIME * stretches
        return _Pulses(
            6 * peak_times,
            strengths,
            lambda event, times: _natural_blink(times / peak_times[event]),
        )


class EyeMovements(_EyeEvents):
    """Glances: the gaze moves, is held, and returns.

    The edges take 0.1 s. By default, vertical potentials are ten times the horizontal ones.
    """

    kind = "eye_movements"

    longest_hold: float = Field(2.0, ge=0, le=60)
    """Each glance is held for a random time from 0 to this many seconds."""
    scatter: float | None = Field(None, ge=0, le=2)
    """Standard deviation of the log size, to either side. Without it, sizes are normal about 0."""

    def _pulses(self, first: np.ndarray, second: np.ndarray) -> _Pulses:
        strengths = first / _MEAN_MAGNITUDE_OF_NORMAL
        if self.scatter is not None:
            # The rank of a normal number's magnitude is independent of its sign.
            sizes = ndtri(2 * ndtr(-np.abs(first)))
            strengths = np.sign(first) * log_normal(-sizes, self.scatter)
        if self.waveform is not None:
            return _stated_pulses(self.waveform, strengths, np.ones(len(first)))
        returns = SACCADE_SECONDS + self.longest_hold * ndtr(second)
        return _Pulses(
            returns + SACCADE_SECONDS,
            strengths,
            lambda event, times: plateau(times, returns[event], SACCADE_SECONDS),
        )


def _stated_pulses(waveform: Knots, strengths: np.ndarray, stretches: np.ndarray) -> _Pulses:
    course, first, last = curve(waveform), waveform[0][0], waveform[-1][0]
    return _Pulses(
        (last - first) * stretches,
        strengths,
        lambda event, times: course(first + times / stretches[event]),
    )


def paper_blink(times: np.ndarray, offset: float) -> np.ndarray:
    """(t + ξ) exp(-t² / 2σ²) with ξ = ``offset``, scaled so that its peak is 1 at ξ = 0."""
    return (times + offset) / _PAPER_WIDTH * np.exp((1 - (times / _PAPER_WIDTH) ** 2) / 2)


def _natural_blink(phase: np.ndarray) -> np.ndarray:
    """(u e¹⁻ᵘ)³ of u = ``phase``, the time in units of the time to the peak."""
    return (phase * np.exp(1 - phase)) ** _NATURAL_SHARPNESS


def eye_sources(context: Context, peak: float) -> tuple[Source, ...]:
    """The vertical dipole of the left and the right eye, then the horizontal ones.

    Together the vertical ones give ``peak`` volts at the strongest site of the standard cap, and
    the horizontal ones have the same trace.
    """
    return _eye_dipoles(context.head, context.sensors, peak)


def eye_patterns(head: Head, sensors: Sensors) -> np.ndarray:
    """(2, channels) of both eyes as they turn up and to the right, at a peak of 1."""
    patterns = np.array([each.pattern for each in _eye_dipoles(head, sensors, 1.0)])
    return patterns[::2] + patterns[1::2]


def _eye_dipoles(head: Head, sensors: Sensors, peak: float) -> tuple[Source, ...]:
    field = head.eye_field(sensors)
    both_eyes = head.eye_field(standard_cap()).sum(axis=1)
    upward = both_eyes @ _DIRECTIONS["vertical"]
    amplitude = peak * trace_amplitude(upward) / np.sort(upward)[-2:].mean()
    return tuple(
        Source(
            f"{side}_eye_{name}",
            field[:, eye] @ direction * amplitude / trace_amplitude(both_eyes @ direction),
            head.eyes[eye],
            direction,
        )
        for name, direction in _DIRECTIONS.items()
        for eye, side in enumerate(("left", "right"))
    )
