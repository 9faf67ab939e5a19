"""The kinds of component that a scenario can name."""

from collections.abc import Iterator

from eegtwin.simulator.component import Component
from eegtwin.simulator.components.background import Background
from eegtwin.simulator.components.band_power import BandPower
from eegtwin.simulator.components.cortical_noise import CorticalNoise
from eegtwin.simulator.components.disturbances.cap import CapShift, DayChange
from eegtwin.simulator.components.disturbances.converter import (
    Clipping,
    DroppedSamples,
    Quantisation,
)
from eegtwin.simulator.components.disturbances.dry import DryElectrodes
from eegtwin.simulator.components.disturbances.electrodes import (
    BridgedChannels,
    FlatChannels,
    NoisyChannels,
    Pops,
)
from eegtwin.simulator.components.disturbances.gaze import EyeRolling, Gaze
from eegtwin.simulator.components.disturbances.skin import Movement, Sweat
from eegtwin.simulator.components.disturbances.tiring import FadingErd, Fatigue, PeakDrift
from eegtwin.simulator.components.drift import Drift
from eegtwin.simulator.components.evoked import Evoked
from eegtwin.simulator.components.eyes import Blinks, EyeMovements
from eegtwin.simulator.components.flexion import Flexion
from eegtwin.simulator.components.heartbeat import Heartbeat
from eegtwin.simulator.components.mains import Mains
from eegtwin.simulator.components.motor_potential import MotorPotential
from eegtwin.simulator.components.muscle import Muscle
from eegtwin.simulator.components.offsets import Offsets
from eegtwin.simulator.components.rhythm import Rhythm

_BUILT_IN: tuple[type[Component], ...] = (
    Background,
    CorticalNoise,
    Drift,
    Rhythm,
    BandPower,
    Evoked,
    Offsets,
    Flexion,
    MotorPotential,
    Blinks,
    EyeMovements,
    EyeRolling,
    Gaze,
    Muscle,
    Heartbeat,
    Mains,
    Pops,
    NoisyChannels,
    FlatChannels,
    BridgedChannels,
    Sweat,
    Movement,
    CapShift,
    Clipping,
    Quantisation,
    DroppedSamples,
    DryElectrodes,
    Fatigue,
    PeakDrift,
    FadingErd,
    DayChange,
)


def component_kinds() -> dict[str, type[Component]]:
    """The built-in components and every subclass that the running program defined, by kind."""
    built_in = {component.kind: component for component in _BUILT_IN}
    subclasses = _with_subclasses(Component.__subclasses__())
    defined = {each.kind: each for each in subclasses if "kind" in vars(each)}
    return built_in | {kind: each for kind, each in defined.items() if kind not in built_in}


def _with_subclasses(classes: list[type[Component]]) -> Iterator[type[Component]]:
    for each in classes:
        yield each
        yield from _with_subclasses(each.__subclasses__())
