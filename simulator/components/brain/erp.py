"""The ERP components that have names, each with its usual sources, latency and size."""

from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from eegtwin.core.errors import InputError
from eegtwin.forward.sensors.scalp import make_sensors
from eegtwin.simulator.component import Component, Context
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.components.brain.evoked import Evoked, EvokedSource
from eegtwin.simulator.patterns import dipole_level
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import SourceSignal

WaveName = Literal["P1", "N1", "N170", "MMN", "P3a", "P3b", "N400"]


class Wave(NamedTuple):
    """``peak_uv`` is at ``site`` against the earlobes. ``width`` is at half height, in seconds."""

    site: str
    peak_uv: float
    latency: float
    width: float
    latency_scatter: float
    dipoles: tuple[Dipole, ...]


def _pair(
    left: str, right: str, depth: float, tilt: float = 0, turn: float = 0
) -> tuple[Dipole, ...]:
    return tuple(
        Dipole(site=site, depth_mm=depth, jitter_mm=8, tilt_deg=tilt, azimuth_deg=sign * turn)
        for site, sign in ((left, 1), (right, -1))
    )


# docs/paradigms.md says where these come from.
WAVES: dict[WaveName, Wave] = {
    "P1": Wave("O2", 3, 0.10, 0.04, 0.005, _pair("O1", "O2", 28)),
    "N1": Wave("PO8", -4, 0.17, 0.06, 0.008, _pair("PO7", "PO8", 30)),
    "N170": Wave("P8", -5, 0.16, 0.05, 0.008, _pair("P7", "P8", 35)),
    "MMN": Wave("FCz", -3, 0.18, 0.09, 0.02, _pair("T7", "T8", 35, 85, 65)),
    "P3a": Wave("FCz", 7, 0.28, 0.10, 0.025, (Dipole(site="FCz", depth_mm=45, jitter_mm=10),)),
    "P3b": Wave("Pz", 10, 0.40, 0.22, 0.05, _pair("P1", "P2", 50)),
    "N400": Wave("CPz", -7, 0.39, 0.22, 0.04, _pair("CP1", "CP2", 52)),
}


class Erp(Component):
    """A named ERP component: one bump after each cue or stimulus, from its usual sources."""

    kind = "erp"

    wave: WaveName
    """Which: "P1", "N1", "N170", "MMN", "P3a", "P3b" or "N400"."""
    response: dict[str, float] | None = None
    """A factor for each class, and 0 for those not named. Without it, all have 1."""
    locked_to: tuple[str, ...] = ()
    """The events that evoke it, if not the cues."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] | None = None
    """A single response's peak at the wave's own site, against the earlobes, without its sign."""
    latency: Annotated[Trait, between(0.01, 5)] | None = None
    """Seconds from the event to the peak. This and the next two are the wave's own by default."""
    width: Annotated[Trait, between(0.005, 5)] | None = None
    """Seconds for which it is above half its peak."""
    latency_scatter: float | None = Field(None, ge=0, le=2)
    """Standard deviation of its time from event to event, in seconds."""
    scatter: float = Field(0.3, ge=0, le=2)
    """Standard deviation of the log amplitude from event to event."""

    def named_events(self) -> dict[str, tuple[str, ...]]:
        return {"locked_to": self.locked_to, "response": tuple(self.response or ())}

    def start(self, context: Context) -> SourceSignal:
        if context.sensors.modality != "EEG":
            raise InputError(f"{context.component} is modelled for scalp EEG: use an evoked")
        wave = WAVES[self.wave]
        size, latency, width = (
            context.trait(key, usual if own is None else own)
            for key, own, usual in (
                ("amplitude_uv", self.amplitude_uv, abs(wave.peak_uv)),
                ("latency", self.latency, wave.latency),
                ("width", self.width, wave.width),
            )
        )
        bump = (max(latency - width, 0), 0), (latency, 1), (latency + width, 0)
        jitter = wave.latency_scatter if self.latency_scatter is None else self.latency_scatter
        signal = Evoked(
            locked_to=self.locked_to,
            amplitude_uv=1,
            scatter=self.scatter,
            latency_scatter=jitter,
            sources={
                f"under_{each.site}": EvokedSource(
                    dipole=each, waveform=bump, response=self.response
                )
                for each in wave.dipoles
            },
        ).start(replace(context, parameters={}))
        gain = np.copysign(size, wave.peak_uv) / _at_site(signal, wave.site, context)
        sources = tuple(replace(each, pattern=gain * each.pattern) for each in signal.sources)
        return replace(signal, sources=sources)


def _at_site(signal: SourceSignal, site: str, context: Context) -> float:
    """The potential there, against the earlobes, if each source has an amplitude of 1."""
    electrode, head = make_sensors([site], reference="earlobes"), context.head
    return sum(
        head.lead_field(electrode, each.position[None])[0, 0]
        @ each.orientation
        / dipole_level(head, context.sensors, each.position, each.orientation)
        for each in signal.sources
    )
