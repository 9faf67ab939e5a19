"""Dry electrodes, with the faults in section 10.1 of the review of BCI Competition IV."""

from collections.abc import Mapping

from pydantic import Field

from eegtwin.simulator.component import Component, Context, Signal
from eegtwin.simulator.components.artifacts.skin import Movement, Sweat
from eegtwin.simulator.components.disturbance import ContinuousDisturbance
from eegtwin.simulator.components.hardware.converter import Clipping
from eegtwin.simulator.components.hardware.electrodes import NoisyChannels, Pops
from eegtwin.simulator.components.hardware.mains import Mains

# Each fault's amplitude, as a multiple of the contact noise.
_DRIFT, _POPS, _FRICTION, _PASSERS_BY, _MAINS = 10, 25, 8, 12, 0.35


class DryElectrodes(ContinuousDisturbance):
    """A dry cap: contact noise, drift, pops, friction, people walking past, and saturation.

    These are the faults of section 10.1 in Tangermann et al. (2012). In multiples of the contact
    noise, the drift is 10, the 10 pops a minute 25, the 3 short movements 8, and the passer-by of
    each minute 12. The amplifier saturates at 400 µV. The ground truth names each, as in
    dry_electrodes.pops.
    """

    kind = "dry_electrodes"
    is_artifact = True

    amplitude_uv: float = Field(4.0, ge=0, le=500)
    """Each electrode's contact noise, as RMS from 1 to 40 Hz. The other faults grow with it."""
    range_uv: float = Field(400.0, gt=0)
    """The magnitude at which the amplifier saturates."""
    drift_hz: float = Field(0.05, ge=0.005, le=2)
    """Hertz above which the drift's power falls as 1 / f⁴. A real dry cap had about 0.075."""
    mains_hz: float | None = Field(None, ge=10, le=1000)
    """The frequency of the mains that the electrodes pick up, if they do."""

    def start(self, context: Context) -> Signal:
        noise = NoisyChannels(
            percent=100, amplitude_uv=self.amplitude_uv, level_during=self.level_during
        )
        return noise.start(context)

    def bundled_components(self) -> Mapping[str, Component]:
        noise, tie = self.amplitude_uv, self.level_during
        if noise == 0:
            return {}
        hum = Mains(frequency=self.mains_hz or 50, amplitude_uv=_MAINS * noise, level_during=tie)
        return {
            **({"mains": hum} if self.mains_hz else {}),
            "drift": Sweat(
                amplitude_uv=_DRIFT * noise, frequency=self.drift_hz, forehead=1, level_during=tie
            ),
            "pops": Pops(amplitude_uv=_POPS * noise, percent=100, rate=10, rate_during=tie),
            "friction": Movement(
                amplitude_uv=_FRICTION * noise, rate=3, frequency=6, duration=0.6, rate_during=tie
            ),
            "passers_by": Movement(
                amplitude_uv=_PASSERS_BY * noise, rate=1, frequency=1, duration=4, rate_during=tie
            ),
            "saturation": Clipping(range_uv=self.range_uv),
        }
