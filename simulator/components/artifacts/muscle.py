"""Bursts of muscle activity (EMG)."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eegtwin.core.errors import InputError
from eegtwin.core.units import MICROVOLT
from eegtwin.forward.sensors.sites import locate
from eegtwin.simulator.component import Context
from eegtwin.simulator.components.disturbance import Sporadic
from eegtwin.simulator.dsp.noise import shaped_noise
from eegtwin.simulator.dsp.pulses import Knots, curve, log_normal, plateau_train
from eegtwin.simulator.patterns import Pattern, pattern_on_sensors
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

_SITES = {
    "jaw": ("FT7", "FT8", "T7", "T8", "FT9", "FT10"),
    "brow": ("Fp1", "Fp2", "AF7", "AF8", "AF3", "AF4"),
    "neck": ("O1", "O2", "PO9", "PO10", "I1", "I2"),
}
_GENERATORS_PER_SITE = 4
_GENERATOR_SPREAD = 0.010
_HALF_DISTANCE = 0.020
_EDGE_SECONDS = 0.05
_EMG: Knots = ((0, 0), (10, 0.15), (25, 0.7), (50, 1), (100, 0.6), (200, 0.12), (400, 0))


class Muscle(Sporadic):
    """Bursts of broadband noise from the muscles of the jaw, the brow or the neck."""

    kind = "muscle"

    group: Literal["jaw", "brow", "neck"] = "jaw"
    """Which muscles tense, on both sides."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 30.0
    """A mean burst's RMS over the muscle, or at a weight of 1, with all of its spectrum."""
    scatter: float = Field(0.3, ge=0, le=2)
    """Standard deviation of the log amplitude from burst to burst."""
    unevenness: float = Field(0.3, ge=0, le=2)
    """The same for each generator's share, so that no two bursts have one pattern."""
    duration: float = Field(0.8, ge=_EDGE_SECONDS, le=60)
    """A burst's mean length in seconds."""
    duration_scatter: float = Field(0.5, ge=0, le=2)
    """Standard deviation of the log of that length."""
    spectrum: Knots = _EMG
    """Relative power density, as [Hz, value] pairs. What lies above sfreq / 2 is left out."""
    patterns: dict[str, Pattern] = Field(default_factory=dict)
    """Independent generators by name, each with its channels' weights, in place of the group."""

    def start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        patterns = {
            name: pattern_on_sensors(pattern, context) for name, pattern in self.patterns.items()
        } or self._group_patterns(context)
        onsets, marks = self.occurrences(context, 2 + len(patterns))
        lengths = self.duration * log_normal(marks[0], self.duration_scatter)
        shares = np.sqrt(log_normal(marks[2:], 2 * self.unevenness))
        sizes = log_normal(marks[1], self.scatter) * shares
        envelope = plateau_train(onsets, lengths, sizes, _EDGE_SECONDS)
        noise = self._noise(len(patterns), context)

        def courses(times: np.ndarray) -> np.ndarray:
            gains = envelope(times)
            return gains * noise(times) if gains.any() else gains

        sources = tuple(Source(name, amplitude * pattern) for name, pattern in patterns.items())
        events = self.events(context, onsets, lengths + _EDGE_SECONDS)
        return SourceSignal(sources, courses, context.sfreq, events)

    def _group_patterns(self, context: Context) -> dict[str, np.ndarray]:
        """Generators scattered about the group's sites, each fading as 1 / (1 + d² / r²)."""
        from scipy.spatial.distance import cdist  # It is slow to import.

        context.sensors.require_positions()
        sites = locate(_SITES[self.group])
        places = sites.repeat(_GENERATORS_PER_SITE, axis=0)
        places += context.subject_random.generator("places").normal(
            0, _GENERATOR_SPREAD, places.shape
        )

        def gains(electrodes: np.ndarray) -> np.ndarray:
            return 1 / (1 + (cdist(electrodes, places) / _HALF_DISTANCE) ** 2)

        over_muscle = np.sqrt(np.sum(gains(sites) ** 2) / len(sites))
        field = (
            context.sensors.derivation @ gains(context.sensors.electrode_positions) / over_muscle
        )
        return {f"{self.group}_{number}": each for number, each in enumerate(field.T, 1)}

    def _noise(self, rows: int, context: Context) -> Callable[[np.ndarray], np.ndarray]:
        """Independent noises whose whole spectrum, also past sfreq / 2, has a variance of 1."""
        highest = self.spectrum[-1][0]
        noise = shaped_noise(rows, curve(self.spectrum), highest, context.sfreq, context.random)
        if noise is None:
            raise InputError(
                f"{context.component}.spectrum has no power: give it a positive value above 0 Hz"
            )
        return noise
