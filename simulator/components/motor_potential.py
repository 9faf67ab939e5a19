"""A slow potential in the shape of a movement."""

from typing import Annotated

from pydantic import Field

from eegtwin.forward.units import MICROVOLT
from eegtwin.simulator.component import Component, Context
from eegtwin.simulator.components.dipoles import Dipole
from eegtwin.simulator.components.following import Following
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import SourceSignal


class FollowingSource(Dipole):
    """One generator of the potential."""

    follows: dict[str, float] = Field(min_length=1)
    """A weight for each trace of behaviour. Their weighted sum is the source's course."""


class MotorPotential(Following, Component):
    """The local motor potential: a slow wave in the shape of the recorded behaviour."""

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
