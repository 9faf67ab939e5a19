"""The brain changes in the course of a recording: more alpha, another peak, less ERD."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.simulator.component import Context
from eegtwin.simulator.components.brain.rhythm import Rhythm, RhythmSource
from eegtwin.simulator.components.disturbance import Growing
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

_ALPHA_SITES = ("PO3", "PO4", "CPz")
_THETA_SITE = "Fz"
_THETA_SHIFT = -3.5
_ALPHA_WIDTH = 1.5
# Deep dipoles stand for the wide patches of cortex that make these rhythms.
_DEPTH_MM = 45.0
_SPINDLING = 0.4
_SPINDLE_SECONDS = 1.0


class Fatigue(Growing):
    """Fatigue: spindles of alpha grow at the back of the head, and theta at the front."""

    kind = "fatigue"

    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 6.0
    """Trace-normalised amplitude of the added alpha, when it is fully grown."""
    frequency: Annotated[Trait, between(6, 14)] = (9.0, 10.5)
    """Centre of the alpha peak, in Hz. Theta lies 3.5 Hz below."""
    theta: float = Field(0.4, ge=0, le=10)
    """Amplitude of the theta, as a multiple of the alpha's."""

    def start(self, context: Context) -> SourceSignal:
        unmoved = dict.fromkeys(context.timeline.classes, 0.0)
        settings = {site: (len(_ALPHA_SITES) ** -0.5, 0.0) for site in _ALPHA_SITES}
        settings[_THETA_SITE] = (self.theta, _THETA_SHIFT)
        rhythm = Rhythm(
            amplitude_uv=self.amplitude_uv,
            frequency=self.frequency,
            width_hz=_ALPHA_WIDTH,
            harmonic=0.0,
            erd=0.0,
            fluctuation=_SPINDLING,
            fluctuation_time=_SPINDLE_SECONDS,
            sources={
                site: RhythmSource(
                    site=site,
                    depth_mm=_DEPTH_MM,
                    jitter_mm=10,
                    gain=gain,
                    shift_hz=by,
                    response=unmoved,
                )
                for site, (gain, by) in settings.items()
            },
        )
        inner = replace(context, parameters={}, steering={})
        grown, level = rhythm.start(inner), self.level(context)
        context.parameters.update({k: inner.parameters[k] for k in ("amplitude_uv", "frequency")})
        return SourceSignal(grown.sources, lambda t: grown.courses(t) * level(t), context.sfreq)


class _Steering(Growing):
    def steering(self, amount: float, context: Context) -> SourceSignal:
        """A source that no channel sees, so that its course is in the ground truth."""
        level = self.level(context)
        unseen = Source(str(self.steers), np.zeros(len(context.sensors.names)))
        return SourceSignal((unseen,), lambda times: amount * level(times)[None], context.sfreq)


class PeakDrift(_Steering):
    """The frequency of the simulated rhythms drifts."""

    kind = "peak_drift"
    steers = "frequency"

    shift_hz: Annotated[Trait, between(-5, 5)] = 1.0
    """How far the peak has moved in the end. Below 0 it slows."""

    def start(self, context: Context) -> SourceSignal:
        return self.steering(context.trait("shift_hz", self.shift_hz), context)


class FadingErd(_Steering):
    """The ERD of the simulated rhythms fades, as when the subject loses interest."""

    kind = "fading_erd"
    steers = "ERD"

    share: Annotated[Trait, between(0, 1)] = 0.5
    """Share of the ERD that is lost in the end."""

    def start(self, context: Context) -> SourceSignal:
        return self.steering(context.trait("share", self.share), context)
