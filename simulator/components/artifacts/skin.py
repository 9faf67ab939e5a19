"""Slow potentials at the skin under all electrodes: from sweat, and from movement."""

from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Context, Course
from eegtwin.simulator.components.disturbance import ContinuousDisturbance, TransientDisturbance
from eegtwin.simulator.components.hardware.electrodes import eeg_amplitude
from eegtwin.simulator.dsp.noise import slow_noise
from eegtwin.simulator.dsp.pulses import HIGHEST_RATE, log_normal, plateau_train
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

_PATCH_RADIUS = 0.02
_HAIRLINE = 0.06
_HAIRLINE_WIDTH = 0.015
_HEAD_RADIUS = 0.09
_MOTIONS = ("sideways", "forwards", "upwards", "tilt", "nod", "turn")
_CONTACT_SHARE = 0.5
_EDGE_SECONDS = 0.2


class Sweat(ContinuousDisturbance):
    """Sweat: slow waves in patches of skin, strongest on the forehead."""

    kind = "sweat"
    is_artifact = True

    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 50.0
    """RMS over time and the EEG channels."""
    frequency: float = Field(0.1, ge=0.005, le=2)
    """Hertz above which the power falls as 1 / f⁴."""
    forehead: float = Field(3.0, ge=0, le=100)
    """How many times stronger it is on the forehead than under the hair."""

    def start(self, context: Context) -> SourceSignal:
        from scipy.spatial.distance import cdist  # It is slow to import.

        sensors = context.sensors
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        places = sensors.electrode_positions
        # An electrode at an unknown place lies under the hair, in a patch of its own.
        patches = np.nan_to_num(np.exp(-((cdist(places, places) / _PATCH_RADIUS) ** 2) / 2))
        np.fill_diagonal(patches, 1)
        patches /= np.linalg.norm(patches, axis=1, keepdims=True)
        bare = np.nan_to_num(1 + np.tanh((places[:, 1:2] - _HAIRLINE) / _HAIRLINE_WIDTH)) / 2
        patterns = sensors.derivation @ (patches * (1 + (self.forehead - 1) * bare))
        patterns *= amplitude / eeg_amplitude(patterns, sensors)
        noise, level = _low_noise(len(places), self.frequency, context), self.level(context)
        return SourceSignal(
            tuple(map(Source, sensors.electrodes, patterns.T, places)),
            lambda times: noise(times) * level(times),
            context.sfreq,
        )


class Movement(TransientDisturbance):
    """Movements of the head, which pull at every electrode and its cable."""

    kind = "movement"

    rate: Annotated[Trait, between(0, HIGHEST_RATE)] = 4.0
    """Events per minute."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 60.0
    """A mean movement's RMS over the EEG channels."""
    scatter: float = Field(0.4, ge=0, le=2)
    """Standard deviation of the log amplitude from one movement to the next."""
    duration: float = Field(1.5, ge=_EDGE_SECONDS, le=60)
    """A movement's mean length in seconds."""
    duration_scatter: float = Field(0.4, ge=0, le=2)
    """Standard deviation of the log of that length."""
    frequency: float = Field(2.0, ge=0.1, le=20)
    """Hertz above which the power falls as 1 / f⁴."""

    def start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        onsets, marks = self.occurrences(context, 2 + len(_MOTIONS))
        lengths = self.duration * log_normal(marks[0], self.duration_scatter)
        mixtures = marks[2:] / np.sqrt(np.mean(marks[2:] ** 2, axis=0))
        sizes = log_normal(marks[1], self.scatter) * mixtures
        envelope = plateau_train(onsets, lengths, sizes, _EDGE_SECONDS)
        noise = _low_noise(len(_MOTIONS), self.frequency, context)
        return SourceSignal(
            tuple(map(Source, _MOTIONS, amplitude * _motion_patterns(context).T)),
            lambda times: envelope(times) * noise(times),
            context.sfreq,
            self.events(context, onsets, lengths + _EDGE_SECONDS),
        )


def _motion_patterns(context: Context) -> np.ndarray:
    """(channels, motions): the cap presses on one side and lifts on the other, or shears.

    Each electrode adds a part of its own, which is all there is where its place is unknown.
    """
    sensors = context.sensors
    x, y, z = np.nan_to_num(sensors.electrode_positions).T / _HEAD_RADIUS
    contacts = [
        context.subject_random.generator("contact", name).standard_normal(len(_MOTIONS))
        for name in sensors.electrodes
    ]
    smooth = np.column_stack([x, y, z / 2, x * z, y * z, x * y])
    patterns = sensors.derivation @ (smooth + _CONTACT_SHARE * np.array(contacts))
    return patterns / eeg_amplitude(patterns, sensors)


def _low_noise(rows: int, corner: float, context: Context) -> Course:
    return slow_noise(rows, lambda f: 1 / (1 + f**4), corner, context.random.child("noise"))
