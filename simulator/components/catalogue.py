"""The kinds of component that a scenario can name."""

from collections.abc import Iterator

from eegtwin.simulator.component import Component
from eegtwin.simulator.components.artifacts.eyes import Blinks, EyeMovements
from eegtwin.simulator.components.artifacts.gaze import EyeRolling, Gaze
from eegtwin.simulator.components.artifacts.heartbeat import Heartbeat
from eegtwin.simulator.components.artifacts.muscle import Muscle
from eegtwin.simulator.components.artifacts.skin import Movement, Sweat
from eegtwin.simulator.components.brain.background import Background, Drift
from eegtwin.simulator.components.brain.band_power import BandPower
from eegtwin.simulator.components.brain.cortical_noise import CorticalNoise
from eegtwin.simulator.components.brain.erp import Erp
from eegtwin.simulator.components.brain.evoked import Evoked
from eegtwin.simulator.components.brain.movement import Flexion, MotorPotential
from eegtwin.simulator.components.brain.rhythm import Rhythm
from eegtwin.simulator.components.brain.ssvep import Ssvep
from eegtwin.simulator.components.hardware.converter import Clipping, DroppedSamples, Quantisation
from eegtwin.simulator.components.hardware.dry import DryElectrodes
from eegtwin.simulator.components.hardware.electrodes import (
    BridgedChannels,
    FlatChannels,
    NoisyChannels,
    Pops,
    RemovedChannels,
)
from eegtwin.simulator.components.hardware.mains import Mains
from eegtwin.simulator.components.hardware.offsets import Offsets
from eegtwin.simulator.components.nonstationarity.cap import CapShift, DayChange
from eegtwin.simulator.components.nonstationarity.fatigue import FadingErd, Fatigue, PeakDrift

_BUILT_IN: tuple[type[Component], ...] = (
    Background,
    CorticalNoise,
    Drift,
    Rhythm,
    BandPower,
    Evoked,
    Erp,
    Ssvep,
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
    RemovedChannels,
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
