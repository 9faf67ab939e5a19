"""The interface between the engine and each ingredient of the signal."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Event
from eegtwin.forward.heads.base import Head
from eegtwin.forward.sensors.base import Sensors
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.settings import POPULATION, Settings, Trait, subject_value
from eegtwin.simulator.timeline import Timeline

if TYPE_CHECKING:
    from eegtwin.simulator.population.person import Person

Course: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""A function of rising times in seconds."""
Reader: TypeAlias = Callable[[int, int], np.ndarray]
"""Gives any samples from a start to a stop as (channels, samples), in volts."""


class Trace(NamedTuple):
    """A behaviour, such as a finger's flexion. Both courses give (samples,), without a unit.

    ``recorded`` becomes a "misc" channel, and ``drive`` is what other components may follow.
    """

    recorded: Course
    drive: Course


@dataclass(frozen=True, eq=False)
class Context:
    """What a component may know of one recording.

    ``sfreq``, `times`, `random`, `subject_random`, ``sensors.names``, ``sensors.modality`` and
    ``timeline.events`` are public. The other members serve the built-in components, and may change.
    """

    sensors: Sensors
    head: Head
    timeline: Timeline
    sfreq: float
    seed: int
    subject: str
    subject_index: int
    recording: str
    component: str
    # The subject as drawn from the scenario's population, if it has one.
    person: "Person | None" = None
    # That of the component, under which a person's values are found.
    kind: str = ""
    # Collects the values that this subject got, for the ground truth.
    parameters: dict[str, float | str] = field(default_factory=dict)
    # For each quantity in the component's steered_by, the courses that steer it.
    steering: Mapping[str, tuple[Course, ...]] = field(default_factory=dict)
    # The behaviour that other components record, by name.
    traces: Mapping[str, Trace] = field(default_factory=dict)

    @property
    def random(self) -> RandomStreams:
        """This component's own streams, new for each recording.

        ``random.generator(name)`` gives a NumPy generator that starts anew at every call. For
        other numbers, add a name or a whole number: ``random.generator("noise", second)``.
        """
        return RandomStreams((self.seed, self.subject, "recording", self.recording, self.component))

    @property
    def shared_random(self) -> RandomStreams:
        """Streams that all components of the recording get alike, for what moves them together."""
        return RandomStreams((self.seed, self.subject, "shared", self.recording))

    @property
    def subject_random(self) -> RandomStreams:
        """This component's own streams, the same in all of the subject's recordings."""
        return RandomStreams((self.seed, self.subject, "traits", self.component))

    def trait(self, key: str, trait: Trait) -> float:
        """This subject's value of the component's setting ``key``."""
        if trait == POPULATION:
            trait = self.virtual_person(key).trait(f"{self.kind}.{key}", trait)
        value = subject_value(trait, f"{self.component}.{key}", self.subject, self.subject_random)
        self.parameters[key] = value
        return value

    def virtual_person(self, key: str) -> "Person":
        """The subject as the population has them, which the component's setting ``key`` needs."""
        if self.person is None:
            raise InputError(
                f"{self.component}.{key} comes from a population, and there is none: "
                "give it a value of its own, or add the table [population] to the scenario"
            )
        return self.person

    def times(self, start: int, stop: int) -> np.ndarray:
        """The seconds from the recording's start of the samples ``start`` to ``stop``."""
        return np.arange(start, stop) / self.sfreq


class TrialModulation(NamedTuple):
    """As `Modulation`, but with one gain for each trial.

    ``gains(trials, seconds, generator)`` is (trials, sources, bands).
    """

    patterns: np.ndarray
    filters: np.ndarray
    edges: np.ndarray
    gains: Callable[[int, float, np.random.Generator], np.ndarray]


class Stationary(NamedTuple):
    """Noise of which any short stretch can be drawn alone."""

    spectrum: CrossSpectrum
    wander: TrialModulation | None = None


class Signal(ABC):
    """One component's share of one recording. `block` and `retimed` are public."""

    # What happened when, for the ground truth.
    events: tuple[Event, ...] = ()
    # What is recorded beside the signal, past alterations and amplifier.
    behaviour: Mapping[str, Trace] = MappingProxyType({})
    # Seconds before a cue at which its response begins.
    anticipation: float = 0.0
    # Whether it takes about as long to make as all the others, and so gets a thread of its own.
    is_costly: ClassVar[bool] = False
    # Whether it may hold NaN, as a real recording does.
    has_gaps: ClassVar[bool] = False

    @abstractmethod
    def block(self, start: int, stop: int) -> np.ndarray:
        """Samples ``start`` to ``stop`` as (channels, samples), in volts, or teslas for MEG.

        Stretches are asked for in any order and more than once, so a sample's value must depend
        on its number alone.
        """

    def retimed(self, timeline: Timeline) -> "Signal | None":
        """The same signal with other cues, or None if it cannot follow a live user.

        The last cue's duration is infinite while its task goes on.
        """
        return None

    def stationary(self, times: np.ndarray) -> Stationary | None:
        """What it is at all these times, if it is noise that is the same at each."""
        return None


@dataclass(frozen=True, eq=False)
class Alteration:
    """A change to the sum of the signals, where a `Signal` would add to it.

    ``block(read, start, stop)`` gives those samples as they come out, and ``read`` any that go in.
    Alterations apply in the order of their ``stage``. The share of one is output minus input.
    One that ``is_steady`` mixes the channels in the same way at every sample.
    """

    block: Callable[[Reader, int, int], np.ndarray]
    stage: int = 0
    events: tuple[Event, ...] = ()
    is_steady: bool = False
    removes: tuple[int, ...] = ()  # the rows that the recording then lacks


class Component(Settings, ABC):
    """The settings of one ingredient. A subclass that sets ``kind`` can be named in scenarios.

    Its fields are the keys of its table. ``kind``, ``is_artifact``, ``applies_to`` and `start` are
    public. The other members serve the built-in components, and may change.
    """

    kind: ClassVar[str]
    """The name by which scenarios ask for it."""
    is_artifact: ClassVar[bool] = False
    """Whether it is no part of the brain's signal, so that a cleaner should remove it."""
    # The quantity of other components that its one source's course changes, if any.
    steers: ClassVar[str | None] = None
    # The quantities that it looks up in its context's steering.
    steered_by: ClassVar[tuple[str, ...]] = ()
    # Whether its signal has behaviour, so that it must start before those that follow that.
    records_behaviour: ClassVar[bool] = False

    applies_to: Literal["both", "train", "test"] = "both"
    """The recordings that have it, by their role: "both", "train" or "test"."""

    @abstractmethod
    def start(self, context: Context) -> Signal | Alteration:
        """The signal for one recording. All randomness comes from ``context``."""

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        """For each setting that names events, those names, so that a typing slip is caught."""
        return {}

    def bundled_components(self) -> Mapping[str, "Component"]:
        """For a bundle, the further components that it brings along, by name."""
        return {}
