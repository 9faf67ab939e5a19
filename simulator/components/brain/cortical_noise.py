"""Ongoing brain activity for sensors that have no fitted spectra: many random dipoles."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.core.errors import InputError
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.units import FEMTOTESLA, MICROVOLT, MILLIMETRE
from eegtwin.forward.heads.base import Head
from eegtwin.forward.heads.ecog import Grid
from eegtwin.forward.heads.surface import tangents, unit
from eegtwin.forward.sensors.base import Sensors
from eegtwin.simulator.component import Component, Context, Signal
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.dsp.noise import cross_spectral_noise
from eegtwin.simulator.patterns import level_field
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Noise

_DIPOLES = 1500
_LEVEL_BAND = (1.0, 100.0)
_ALPHA_SD = 1.0
_NODES = np.concatenate(
    [np.geomspace(0.05, 4, 24), np.arange(4.5, 18, 0.5), np.geomspace(18, 10_000, 50)]
)
# How far round the brain the dipoles reach, and their depths below its surface.
_UNDER_GRID = np.radians(65), (0.004, 0.010)
_UNDER_SKULL = np.radians(100), (0.008, 0.025)
_UP = np.array([0.0, 0.0, 1.0])


class CorticalNoise(Component):
    """A 1 / f background from many dipoles in the cortex, and the sensors' own white noise.

    Each subject has 1500 dipoles, 4 to 10 mm under the brain's surface around a grid, or else 8 to
    25 mm under the inner skull, in random directions with an outward bias. With their lead field L,
    the cross-spectrum is proportional to S(f) L K Lᵀ, where K = exp(-distance / coherence_mm) and
    S(f) = 1 / (knee_hz ^ exponent + f ^ exponent). It is stationary and Gaussian, and is fitted to
    no recording.
    """

    kind = "cortical_noise"

    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 12.0
    """RMS from 1 to 100 Hz: on the standard EEG cap (for MEG too), or at an ECoG contact."""
    exponent: Annotated[Trait, between(0, 4)] = 2.0
    """Power is proportional to 1 / (knee_hz^exponent + f^exponent)."""
    knee_hz: float = Field(5.0, ge=0, le=200)
    """The frequency below which the spectrum levels off."""
    alpha: Annotated[Trait, between(0, 1)] = 0.0
    """The share of the power from 1 to 100 Hz that lies in an alpha peak."""
    alpha_frequency: Annotated[Trait, between(7, 14)] = 10.0
    """Centre of that peak, in Hz."""
    coherence_mm: float = Field(10.0, ge=0.1, le=100)
    """The distance over which the correlation between dipoles falls to 1 / e."""
    sensor_noise_uv: float = Field(0.0, ge=0, le=1e3)
    """Each electrode's white noise, per root hertz."""
    sensor_noise_ft: float = Field(0.0, ge=0, le=1e6)
    """Each MEG channel's white noise, in femtoteslas per root hertz."""

    def start(self, context: Context) -> Signal:
        sensors = context.sensors
        white = self._sensor_noise(context) ** 2 * sensors.derivation @ sensors.derivation.T
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        brain = amplitude**2 * _covariance(
            context.head, sensors, self.coherence_mm * MILLIMETRE, context.subject_random
        )
        nodes = _NODES[: np.searchsorted(_NODES, context.sfreq / 2) + 1]
        spectrum = CrossSpectrum(
            nodes, self._density(nodes, context)[:, None, None] * brain + white
        )
        return Noise(cross_spectral_noise(spectrum, context.sfreq, context.random))

    def _density(self, frequencies: np.ndarray, context: Context) -> np.ndarray:
        """In 1/Hz, with an integral of 1 from 1 to 100 Hz."""
        exponent, alpha = (
            context.trait("exponent", self.exponent),
            context.trait("alpha", self.alpha),
        )
        peak = context.trait("alpha_frequency", self.alpha_frequency)

        def shapes(f: np.ndarray) -> np.ndarray:
            falling = 1 / (self.knee_hz**exponent + f**exponent)
            return np.array([falling, np.exp(-(((f - peak) / _ALPHA_SD) ** 2) / 2)])

        band = np.geomspace(*_LEVEL_BAND, 1000)
        return ([1 - alpha, alpha] / np.trapezoid(shapes(band), band)) @ shapes(frequencies)

    def _sensor_noise(self, context: Context) -> float:
        is_meg = context.sensors.modality == "MEG"
        if self.sensor_noise_uv if is_meg else self.sensor_noise_ft:
            wrong, right = ("uv", "ft") if is_meg else ("ft", "uv")
            raise InputError(
                f"{context.component}.sensor_noise_{wrong} has the wrong unit for "
                f"{context.sensors.modality}: give sensor_noise_{right}"
            )
        return self.sensor_noise_ft * FEMTOTESLA + self.sensor_noise_uv * MICROVOLT


def _covariance(
    head: Head, sensors: Sensors, coherence: float, random: RandomStreams
) -> np.ndarray:
    """L K Lᵀ of the subject's dipoles, with K = exp(-distance / coherence), for 1 V."""
    from scipy.spatial.distance import cdist

    positions, orientations = _dipoles(head, sensors, random.generator("dipoles"))
    correlation = np.exp(-cdist(positions, positions) / coherence)
    own, standard = (
        np.einsum("cdx,dx->cd", field, orientations)
        for field in (head.lead_field(sensors, positions), level_field(head, sensors, positions))
    )
    return own @ correlation @ own.T / np.sum(standard @ correlation * standard, axis=1).mean()


def _dipoles(
    head: Head, sensors: Sensors, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Positions and orientations, (dipoles, 3). Folds turn them, but most point outwards."""
    grid = sensors.pickup if isinstance(sensors.pickup, Grid) else None
    reach, depths = _UNDER_GRID if grid else _UNDER_SKULL
    pole = grid.direction if grid else _UP
    # A sunflower's spiral covers the cortex evenly, so that no sensor is much louder by chance.
    heights = np.linspace(1, np.cos(reach), _DIPOLES)[:, None]
    turns = np.arange(_DIPOLES) * np.pi * (3 - 5**0.5) + random.uniform(0, 2 * np.pi)
    across = np.column_stack([np.cos(turns), np.sin(turns)]) @ tangents(pole)
    outwards = heights * pole + np.sqrt(1 - heights**2) * across
    surface = grid.cortex.towards(outwards) if grid else head.brain_towards(outwards)
    positions = surface - random.uniform(*depths, (_DIPOLES, 1)) * outwards
    return positions, unit(outwards + random.standard_normal((_DIPOLES, 3)))
