"""The heart's field on the scalp."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.core.recording import Event
from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Context
from eegtwin.simulator.components.disturbance import ContinuousDisturbance
from eegtwin.simulator.dsp.pulses import Knots, Part, curve, log_normal, pulse_train
from eegtwin.simulator.patterns import pattern_on_sensors, trace_amplitude
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

_TO_LEFT_BACK_AND_DOWN = np.array([-0.7, -0.5, -0.5])
_P_WAVE = ((0, 0), (0.05, 0.1), (0.1, 0))
_QRS = ((0.15, 0), (0.17, -0.1), (0.2, 1), (0.23, -0.25), (0.26, 0))
_T_WAVE = ((0.34, 0), (0.45, 0.25), (0.55, 0))


class Heartbeat(ContinuousDisturbance):
    """The electrocardiogram, as EEG electrodes pick it up.

    Each beat is a P wave, a QRS complex and a T wave, in a field that rises evenly to the left,
    back and bottom of the head. The gaps are log-normal, and breathing does not modulate them.
    """

    kind = "heartbeat"
    is_artifact = True

    rate: Annotated[Trait, between(20, 220)] = 70.0
    """Beats per minute."""
    variability: float = Field(0.05, ge=0, le=0.5)
    """Standard deviation of the log time from beat to beat."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 10.0
    """The R peak: the root mean square over channels, or at a weight of 1."""
    parts: dict[str, Part] = Field(default_factory=dict)
    """Patterns and courses by name, in place of an even field with the usual P, QRS and T waves."""

    def start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        parts: dict[str, tuple[np.ndarray, Knots]] = {
            name: (pattern_on_sensors(part.pattern, context), part.waveform)
            for name, part in self.parts.items()
        } or {"heart": (_even_field(context), (*_P_WAVE, *_QRS, *_T_WAVE))}
        onsets = self._onsets(context)
        waveforms = [np.subtract(knots, [knots[0][0], 0]) for _, knots in parts.values()]
        length = max(float(waveform[-1, 0]) for waveform in waveforms)
        curves = [curve(waveform) for waveform in waveforms]
        courses = pulse_train(
            onsets,
            np.full(len(onsets), length),
            np.ones((len(parts), len(onsets))),
            lambda _, times: np.array([each(times) for each in curves]),
        )
        level = self.level(context)
        return SourceSignal(
            tuple(Source(name, amplitude * pattern) for name, (pattern, _) in parts.items()),
            lambda times: courses(times) * level(times),
            context.sfreq,
            tuple(Event(float(onset), length, context.component) for onset in onsets),
        )

    def _onsets(self, context: Context) -> np.ndarray:
        period, duration = 60 / context.trait("rate", self.rate), context.timeline.duration
        generator = context.random.generator("beats")
        phase, normal = (
            generator.random(),
            generator.standard_normal(int(2 * duration / period) + 20),
        )
        gaps = period * log_normal(normal, self.variability)
        onsets = np.cumsum(gaps) - phase * gaps[0]
        return onsets[onsets < duration]


def _even_field(context: Context) -> np.ndarray:
    """The heart is so far away that its potential rises evenly across the head."""
    context.sensors.require_positions()
    potentials = context.sensors.electrode_positions @ _TO_LEFT_BACK_AND_DOWN
    pattern = context.sensors.derivation @ potentials
    return pattern / trace_amplitude(pattern)
