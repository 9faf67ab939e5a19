"""Electrodes that fail: they pop, are noisy, go flat or are bridged."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.core.units import MICROVOLT
from eegtwin.forward.sensors.base import Sensors, modality_of, pick_channels
from eegtwin.simulator.component import Alteration, Component, Context, Reader, Signal
from eegtwin.simulator.components.disturbance import (
    Altering,
    ContinuousDisturbance,
    Stage,
    TransientDisturbance,
)
from eegtwin.simulator.dsp.noise import Frames, frame_length, hop_length, interpolated, white_noise
from eegtwin.simulator.dsp.pulses import log_normal, pulse_train
from eegtwin.simulator.settings import Settings, Trait, between
from eegtwin.simulator.signals import Silence, Source, SourceSignal


class SomeChannels(Settings):
    percent: Annotated[Trait, between(0, 100)] = 10.0
    """Percent of the EEG channels, rounded up. A subject keeps them, and more only adds to them."""
    channels: tuple[str, ...] = ()
    """The channels by name, in place of random ones. A percent of 0 still means none."""

    def chosen(self, context: Context) -> list[int]:
        """The rows of the channels that are struck."""
        names, percent = context.sensors.names, context.trait("percent", self.percent)
        named = pick_channels(self.channels, names, f"channel in {context.component}.channels")
        if self.channels and percent:
            rows = [names.index(name) for name in named]
        else:
            eeg, random = eeg_rows(context.sensors), context.subject_random
            rows = sorted(eeg, key=lambda row: random.generator("order", names[row]).random())
            rows = rows[: math.ceil(round(len(eeg) * percent / 100, 6))]
        context.parameters["channels"] = ", ".join(names[row] for row in rows)
        return rows

    def electrodes(self, amplitude: float, context: Context) -> tuple[Source, ...]:
        """A source at the active electrode of each chosen channel.

        Its potential reaches every channel that the electrode is part of, as through an average
        reference.
        """
        sensors = context.sensors
        columns = dict.fromkeys(sensors.derivation[self.chosen(context)].argmax(axis=1))
        return tuple(
            Source(
                sensors.electrodes[column],
                amplitude * sensors.derivation[:, column],
                sensors.electrode_positions[column],
            )
            for column in columns
        )


def eeg_rows(sensors: Sensors) -> list[int]:
    """The EEG channels, or the ECoG or MEG ones that stand in their place."""
    if sensors.modality != "EEG":
        return [row for row, kind in enumerate(sensors.kinds) if modality_of([kind]) != "EEG"]
    return [row for row, kind in enumerate(sensors.kinds) if kind == "eeg"]


def eeg_amplitude(patterns: np.ndarray, sensors: Sensors) -> float:
    """The RMS over EEG channels that (channels, sources) patterns give with independent courses."""
    return float(np.sqrt(np.mean(np.sum(patterns[eeg_rows(sensors)] ** 2, axis=1))))


_DECAYS_IN_A_POP = 7
_NOISE_BAND = (1.0, 40.0)


class Pops(SomeChannels, TransientDisturbance):
    """Electrode pops: one electrode's potential jumps, and decays."""

    kind = "pops"

    amplitude_uv: Annotated[Trait, between(0, 1e5)] = 150.0
    """Mean height of the jump, which has either sign."""
    scatter: float = Field(0.5, ge=0, le=2)
    """Standard deviation of the log height from pop to pop."""
    decay: float = Field(0.3, ge=0.005, le=60)
    """Seconds in which a pop falls to 1 / e."""

    def start(self, context: Context) -> Signal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        sources = self.electrodes(amplitude, context)
        if not sources:
            return Silence(len(context.sensors.names))
        onsets, (place, sign, size) = self.occurrences(context, 3)
        struck = (ndtr(place) * len(sources)).astype(int) == np.arange(len(sources))[:, None]
        length = _DECAYS_IN_A_POP * self.decay
        courses = pulse_train(
            onsets,
            np.full(len(onsets), length),
            struck * np.sign(sign) * log_normal(size, self.scatter),
            lambda _, times: np.exp(-times / self.decay),
        )
        events = tuple(
            Event(float(onsets[event]), length, sources[row].name)
            for event, row in np.argwhere(struck.T)
        )
        return SourceSignal(sources, courses, context.sfreq, events)


class NoisyChannels(SomeChannels, ContinuousDisturbance):
    """Electrodes with a poor contact, each with its own 1 / f noise."""

    kind = "noisy_channels"
    is_artifact = True

    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 30.0
    """Each electrode's RMS from 1 to 40 Hz. The noise goes on below and above."""
    exponent: float = Field(1.0, ge=0, le=3)
    """Above 1 Hz the power falls as 1 / f to this power. 0 is white."""
    change_db: float = Field(0.0, ge=0, le=20)
    """Standard deviation of each electrode's level about that, drawn anew for each recording."""

    def start(self, context: Context) -> Signal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        sources = self.electrodes(amplitude, context)
        if not sources:
            return Silence(len(context.sensors.names))
        names = [source.name for source in sources]
        noise = interpolated(self._noise(names, context), context.sfreq)
        level = self.level(context)
        normal = [context.random.generator("contact", name).standard_normal(1) for name in names]
        contacts = 10 ** (self.change_db * np.array(normal, np.float32) / 20)
        return SourceSignal(
            sources,
            lambda times: contacts * noise(times) * level(times),
            context.sfreq,
            tuple(Event(0.0, context.timeline.duration, name) for name in names),
        )

    def _noise(self, names: list[str], context: Context) -> Frames:
        hop = hop_length(context.sfreq)
        step, (low, high) = context.sfreq / frame_length(hop), _NOISE_BAND
        in_band = np.sum(np.arange(low, high, step) ** -self.exponent)
        bins = np.arange(1, (frame_length(hop) + 1) // 2) * step
        power = np.maximum(bins, low) ** -self.exponent
        amplitudes = np.sqrt(power / (4 * in_band)).astype(np.float32)

        def draw(index: int) -> np.ndarray:
            generators = (context.random.generator("noise", name, index) for name in names)
            white = np.array([white_noise(each, (2 * len(bins),)) for each in generators])
            return np.pad(white.view(np.complex64) * amplitudes, ((0, 0), (1, 0)))

        return Frames(draw, hop)


class FlatChannels(SomeChannels, Altering):
    """Channels that record nothing."""

    kind = "flat_channels"

    def start(self, context: Context) -> Alteration:
        rows = self.chosen(context)

        def flatten(block: np.ndarray, _: Reader) -> np.ndarray:
            flat = block.copy()
            flat[rows] = 0
            return flat

        names = tuple(context.sensors.names[row] for row in rows)
        return self.alteration(flatten, Stage.LEAD, context, names)


class RemovedChannels(SomeChannels, Component):
    """Channels that are left out of the recording, as after a lab has marked them as bad."""

    kind = "removed_channels"
    is_artifact = True

    def start(self, context: Context) -> Alteration:
        if self.applies_to != "both":
            raise InputError(
                f"{context.component} must apply to training and test, as no pipeline can miss "
                "a channel that it has learnt: for that, use flat_channels"
            )
        if len(rows := self.chosen(context)) >= len(eeg_rows(context.sensors)):
            raise InputError(f"{context.component} would leave no channel: lower its percent")
        names = [context.sensors.names[row] for row in rows]
        events = tuple(Event(0.0, context.timeline.duration, name) for name in names)
        return Alteration(lambda read, *span: read(*span), Stage.LINK, events, removes=tuple(rows))


class BridgedChannels(SomeChannels, Altering):
    """Gel joins channels to their nearest neighbours, and all that are joined record their mean."""

    kind = "bridged_channels"

    def start(self, context: Context) -> Alteration:
        groups: list[set[int]] = []
        for row in self.chosen(context):
            pair = {row, _neighbour(row, context)}
            joined = pair.union(*(group for group in groups if group & pair))
            groups = [*(group for group in groups if not group & pair), joined]
        bridges = [sorted(group) for group in groups]

        def bridge(block: np.ndarray, _: Reader) -> np.ndarray:
            bridged = block.copy()
            for rows in bridges:
                bridged[rows] = block[rows].mean(axis=0)
            return bridged

        names = tuple("+".join(context.sensors.names[row] for row in rows) for rows in bridges)
        context.parameters["channels"] = ", ".join(names)
        return self.alteration(bridge, Stage.BRIDGE, context, names)


def _neighbour(row: int, context: Context) -> int:
    """The nearest other EEG channel or, where places are unknown, the nearest in the list."""
    others = np.array([other for other in eeg_rows(context.sensors) if other != row], int)
    if not len(others):
        raise InputError(f"{context.component} needs two EEG channels: add one, or remove it")
    positions = context.sensors.positions
    distances = np.linalg.norm(positions[others] - positions[row], axis=1)
    return int(others[np.lexsort([np.abs(others - row), distances])[0]])
