"""Interference from the power line."""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat

from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Context
from eegtwin.simulator.components.disturbance import ContinuousDisturbance
from eegtwin.simulator.dsp.noise import slow_noise
from eegtwin.simulator.dsp.pulses import log_normal
from eegtwin.simulator.patterns import Pattern, pattern_on_sensors, trace_amplitude
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

# Electrodes differ more in how much they pick up than in its phase.
_OUT_OF_PHASE = 0.4


class Mains(ContinuousDisturbance):
    """The power line's hum and its harmonics.

    Each electrode picks up a random amount at a random phase, so the hum has rank 2. Frequency and
    log amplitude wander as Gaussian noise. Lines from sfreq / 2 up are left out.
    """

    kind = "mains"
    is_artifact = True

    frequency: Annotated[Trait, between(10, 1000)] = 50.0
    """The line's frequency in Hz: 50, or 60 in much of America and Asia."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 10.0
    """Mean peak of the fundamental: the root mean square over channels, or at a weight of 1."""
    harmonics: tuple[NonNegativeFloat, ...] = (0.05, 0.2, 0.02, 0.08)
    """Relative amplitudes at 2, 3, ... times the frequency. Only those below sfreq / 2 are made."""
    frequency_wander: float = Field(0.02, ge=0, le=1)
    """Standard deviation of the frequency, in Hz."""
    amplitude_wander: float = Field(0.1, ge=0, le=1.5)
    """Standard deviation of the log amplitude."""
    wander_time: float = Field(20.0, ge=0.5, le=600)
    """Seconds over which both stay correlated."""
    pattern: Pattern | None = None
    """Each channel's weight. Without it, each electrode picks up a random amount."""
    phases_deg: Pattern | None = None
    """Each channel's phase. Without it they are random, or 0 where a pattern is stated."""

    def start(self, context: Context) -> SourceSignal:
        frequency = context.trait("frequency", self.frequency)
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        pattern = amplitude * self._complex_pattern(context)
        lines = [
            (order, strength)
            for order, strength in enumerate((1.0, *self.harmonics), 1)
            if order * frequency < context.sfreq / 2
        ]
        width = 1 / (2 * np.pi * self.wander_time)
        wander = slow_noise(2, lambda f: np.exp(-(f**2) / 2), width, context.random.child("wander"))
        first_phase = context.random.generator("phase").uniform(0, 2 * np.pi)
        during = self.level(context)

        def courses(times: np.ndarray) -> np.ndarray:
            lead, level = wander(times).astype(float)
            # A phase of SD s with a Gaussian spectrum of this width moves the frequency by s·width.
            phase = first_phase + 2 * np.pi * frequency * times
            phase += self.frequency_wander / width * lead
            hum = np.zeros(len(times), complex)
            for order, strength in lines:
                hum += strength * np.exp(1j * order * phase)
            hum *= during(times)
            return np.array([hum.real, hum.imag]) * log_normal(level, self.amplitude_wander)

        sources = (Source("in_phase", pattern.real), Source("quadrature", -pattern.imag))
        return SourceSignal(sources, courses, context.sfreq)

    def _complex_pattern(self, context: Context) -> np.ndarray:
        if self.pattern is None:
            # What all electrodes share cancels, so only their mismatch is drawn.
            mismatch = [
                context.subject_random.generator("pickup", name).standard_normal(2)
                for name in context.sensors.electrodes
            ]
            pattern = context.sensors.derivation @ mismatch @ [1, 1j * _OUT_OF_PHASE]
            pattern /= trace_amplitude(np.abs(pattern))
            if self.phases_deg is None:
                return pattern
            weights = np.abs(pattern)
        else:
            weights = pattern_on_sensors(self.pattern, context)
        phases = 0 if self.phases_deg is None else pattern_on_sensors(self.phases_deg, context)
        return weights * np.exp(1j * np.radians(phases))
