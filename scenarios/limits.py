"""Work that is too large is refused before it starts, with what it would take."""

import os
import shutil
from pathlib import Path

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Stream
from eegtwin.forward.sensors.base import Sensors
from eegtwin.scenarios.protocols.base import Protocol
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.dsp.noise import HOP_SECONDS
from eegtwin.simulator.engine import Simulation

MOST_CHANNELS = 1024
_MOST_VALUES_A_SECOND = 6_000_000
_MOST_TRIALS = 200_000
_MOST_SECONDS = 1e6

_FLOAT = 4
_BLOCKS_HELD = 20
# The least that a value takes in each layout, so that nothing is refused that would fit.
_VALUE_BYTES = {"mat": 2, "text": 2, "gdf": 2, "gdf-labelled": 2, "edf": 2, "bdf": 3, "bnci": 8}


def check_channels(sensors: Sensors, sfreq: float) -> None:
    count = len(sensors.names)
    if count > MOST_CHANNELS:
        raise InputError(f"there are {count} channels: keep them to {MOST_CHANNELS}")
    if count * sfreq > _MOST_VALUES_A_SECOND:
        memory = _size(count * sfreq * HOP_SECONDS * _FLOAT * _BLOCKS_HELD)
        raise InputError(
            f"{count} channels at {sfreq:g} Hz would need about {memory} of memory: "
            f"lower sfreq to {_MOST_VALUES_A_SECOND // count} Hz or less"
        )


def check_trials(name: str, protocol: Protocol, duration: float | None) -> None:
    count = protocol.runs * protocol.trials
    if duration is not None:
        count = round(duration / protocol.seconds_per_trial())
    if count > _MOST_TRIALS:
        fix = "runs × trials" if duration is None else "them, by a shorter duration,"
        raise InputError(
            f"recordings.{name} has {count:,} trials: keep {fix} to {_MOST_TRIALS:,}, "
            "or take endless trials from eegtwin.batches"
        )


def check_length(name: str, seconds: float) -> None:
    if seconds > _MOST_SECONDS:
        raise InputError(
            f"recordings.{name} would last {seconds / 86400:.1f} days: "
            f"keep it to {_MOST_SECONDS:,.0f} s, which is {_MOST_SECONDS / 86400:.1f} days"
        )


def check_memory(stream: Stream) -> None:
    """For a recording that is to be held whole."""
    if not hasattr(os, "sysconf"):
        return
    needed = len(stream.channels) * stream.n_samples * _FLOAT
    if needed > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise InputError(
            f"the recording takes {_size(needed)}, and this machine has {_size(memory)} of memory: "
            "shorten it, or write it to a file"
        )


def stored_bytes(scenario: Scenario, simulation: Simulation, truth: bool) -> float:
    """What one recording's files take at least."""
    kept = simulation.n_samples * 1.0
    if scenario.epochs:
        start, stop = scenario.epochs
        kept = len(simulation.timeline.cues) * (stop - start) * scenario.sfreq
    shares = (2 * (len(simulation.signals) + len(simulation.alterations)) + 1) * truth
    per_channel = kept * _VALUE_BYTES.get(scenario.format, _FLOAT)
    return len(simulation.sensors.names) * (per_channel + shares * simulation.n_samples * _FLOAT)


def check_disk(needed: float, folder: Path) -> None:
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"the data set takes at least {_size(needed)}, and the disk has {_size(free)} free: "
            "make room, or ask for fewer subjects, a shorter duration or a lower sfreq"
        )


def _size(count: float) -> str:
    unit, size = ("TB", 1e12) if count >= 1e12 else ("GB", 1e9) if count >= 1e9 else ("MB", 1e6)
    return f"{count / size:,.1f} {unit}"
