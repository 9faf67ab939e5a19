"""The disturbances that a pipeline meets when no key is chosen."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from eegtwin.forward.sensors.base import Modality
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.catalogue import component_kinds
from eegtwin.simulator.components.modalities import suits

SEVERITIES = ("none", "mild", "typical", "severe")
"""Where it was measured, mild is the least seen, and severe lies beyond the worst."""

_IN_TEST = {"applies_to": "test"}


@dataclass(frozen=True)
class Stressor:
    """One sweep of the dotted ``key`` over ``levels``, one for each of `SEVERITIES`.

    ``changes`` are the other dotted keys to set at every level.
    """

    title: str
    key: str
    unit: str
    levels: tuple[float, ...]
    changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return self.key.partition(".")[0].removeprefix("added_")

    def at(self, level: float) -> dict[str, Any]:
        """All the changes for one level, for `load_scenario` or `disturbances_from`."""
        return {**self.changes, self.key: level}


def _added(title: str, key: str, unit: str, levels: tuple[float, ...], **others: Any) -> Stressor:
    """In the test recordings, under a name of its own, so that a scenario keeps what it has."""
    kind = key.partition(".")[0]
    settings = {"kind": kind, **_IN_TEST, **others}
    changes = {f"added_{kind}.{name}": value for name, value in settings.items()}
    return Stressor(title, f"added_{key}", unit, levels, changes)


STANDARD_BATTERY: Mapping[str, Stressor] = {
    "blinks": _added(
        "Blinks", "blinks.rate", "per minute", (0, 10, 20, 45), amplitude_uv=350, stretch=0.8
    ),
    "muscle": _added(
        "Jaw muscles",
        "muscle.amplitude_uv",
        "µV",
        (0, 250, 650, 1800),
        rate=15,
        duration=1.0,
        shape="clench",
    ),
    "brow": _added(
        "Raised brows",
        "muscle.amplitude_uv",
        "µV",
        (0, 70, 150, 1500),
        rate=10,
        shape="clench",
        group="brow",
        slow=6,
        duration=0.5,
    ),
    "movement": _added(
        "Head movement", "movement.amplitude_uv", "µV", (0, 15, 90, 260), rate=10, frequency=3.5
    ),
    "sweat": _added("Sweat", "sweat.amplitude_uv", "µV", (0, 30, 100, 300)),
    "pops": _added("Electrode pops", "pops.rate", "per minute", (0, 5, 20, 60)),
    "noisy_channels": _added(
        "Noise on a tenth of the channels", "noisy_channels.amplitude_uv", "µV", (0, 5, 15, 50)
    ),
    "flat_channels": _added("Flat channels", "flat_channels.percent", "%", (0, 3, 10, 25)),
    "removed_channels": _added(
        "Removed channels", "removed_channels.percent", "%", (0, 10, 25, 50), applies_to="both"
    ),
    "cap_shift": _added("Cap shift", "cap_shift.distance_mm", "mm", (0, 5, 10, 20)),
    "day_change": _added("Gains of another day", "day_change.gain_db", "dB", (0, 0.5, 1.5, 3)),
    "dropped_samples": _added(
        "Dropped samples", "dropped_samples.rate", "gaps per minute", (0, 10, 30, 90)
    ),
    "dry_electrodes": _added(
        "Dry electrodes",
        "dry_electrodes.amplitude_uv",
        "µV",
        (0, 2.5, 5, 16),
        applies_to="both",
        drift_hz=0.075,
        mains_hz=50,
    ),
    "fatigue": _added("Alpha rising with fatigue", "fatigue.amplitude_uv", "µV", (0, 3, 6, 12)),
    "peak_drift": _added("Drifting peak", "peak_drift.shift_hz", "Hz", (0, 0.5, 1, 2)),
    "fading_erd": _added("Fading ERD", "fading_erd.share", "share", (0, 0.3, 0.6, 0.9)),
}
"""By a short name. Each adds to what a scenario or recording has, so level 0 is that unchanged."""


def stressors_for(modality: Modality, components: Iterable[Component] = ()) -> list[Stressor]:
    """The part of the battery that applies to such sensors, and to a signal of these components."""
    steerable = {None, *(quantity for each in components for quantity in each.steered_by)}
    return [
        each
        for each in STANDARD_BATTERY.values()
        if suits(each.kind, modality) and component_kinds()[each.kind].steers in steerable
    ]
