"""Which channels a fault strikes."""

import math
from typing import Annotated

import numpy as np

from eegtwin.forward.sensors import Sensors, modality_of, pick_channels
from eegtwin.simulator.component import Context
from eegtwin.simulator.settings import Settings, Trait, between
from eegtwin.simulator.signals import Source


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
