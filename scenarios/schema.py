"""A scenario: the frozen, validated description of a data set."""

import re
from collections.abc import Collection, Mapping
from string import ascii_lowercase
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, SerializeAsAny, field_validator, model_validator

from eegtwin.core.dataset import TASK_TRAITS, ParadigmName, TaskName, TaskTraits, cued_task
from eegtwin.core.errors import InputError, unknown_name
from eegtwin.scenarios.equipment import HeadSettings, SensorSettings, check_equipment
from eegtwin.scenarios.population import PopulationSettings
from eegtwin.scenarios.protocols.imagery import Cued, Uncued
from eegtwin.scenarios.protocols.speller import Speller
from eegtwin.scenarios.protocols.streams import Streams
from eegtwin.scenarios.rejection import Rejection
from eegtwin.simulator.amplifier import Amplifier
from eegtwin.simulator.component import Component
from eegtwin.simulator.population.person import Person
from eegtwin.simulator.settings import Settings, Trait, between
from eegtwin.simulator.timeline import CONDITIONS, MARKERS

FORMAT_VERSION = 1

_IMAGERY_CLASSES = ("left", "right", "foot", "tongue")


def _plain(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]*", name):
        raise ValueError("a name may hold letters, digits, '_' and '-' only")
    return name


Name = Annotated[str, AfterValidator(_plain)]
AnyProtocol = Annotated[Cued | Uncued | Speller | Streams, Field(discriminator="protocol")]


def check_components(components: Mapping[str, Component], known_events: Collection[str]) -> None:
    """Refuse settings that would have no effect: an unknown event, or nothing to steer."""
    steerable = {quantity for each in components.values() for quantity in each.steered_by}
    for name, component in components.items():
        for key, events in component.named_events().items():
            for event in set(events) - set(known_events):
                raise unknown_name(f"{name}.{key} event", event, known_events)
        if component.steers and component.steers not in steerable:
            raise InputError(
                f"{name} changes the {component.steers} of a simulated rhythm, and this signal "
                "has none: use it on a preset or a twin that has the table [rhythm]"
            )


class Scenario(Settings):
    """Everything that decides a data set. Each table not listed here is a component."""

    format_version: int = Field(FORMAT_VERSION, ge=1)
    """The version of the scenario format."""
    description: str = ""
    """One line about the scenario."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same data."""
    subjects: int = Field(1, ge=1, le=10_000)
    """How many subjects there are. They are named a, b, c and so on."""
    sfreq: float = Field(100.0, ge=32, le=20_000)
    """Samples per second."""
    duration: float | None = Field(None, ge=1, le=1e6)
    """Seconds that each recording lasts. Without it, as long as its protocol takes."""
    classes: tuple[tuple[str, ...], ...] = Field(min_length=1)
    """The classes. Given several lists, subjects take them in turn."""
    window: tuple[float, float] = (0.5, 4.0)
    """The seconds after a cue from which a trial is classified."""
    epochs: tuple[float, float] | None = None
    """The seconds after each cue that files hold. Without it, recordings are written whole."""
    scored_as: Literal["course", "evidence", "speller", "traces"] | None = None
    """The task, if it is neither a class for each trial nor a number for each uncued sample."""
    paradigm: ParadigmName = "motor-imagery"
    """The kind of experiment, which decides the pipelines that run unless others are named."""
    pace: float | None = Field(None, gt=0, le=3600)
    """Seconds from one trial's decision to the next. With it, bits per minute are reported."""
    format: str = "fif"
    """The file layout that is written."""
    target_score: Annotated[Trait, between(0, 1)] | None = None
    """Solve each subject's rhythm.amplitude_uv so that csp-lda gets this MSE or accuracy."""
    sensors: SensorSettings
    """The table of the channels."""
    head: HeadSettings = HeadSettings()
    """The table of the volume conductor."""
    population: PopulationSettings | None = None
    """The table that makes each subject a virtual person."""
    amplifier: Amplifier = Amplifier()
    """The table of the filters and the converter."""
    rejection: Rejection | None = None
    """The table that marks trials with artifacts as rejected."""
    recordings: dict[Name, AnyProtocol] = Field(min_length=1)
    """Each subject's recordings, by name."""
    components: dict[Name, SerializeAsAny[Component]]

    @field_validator("format_version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError("a later eegtwin wrote this scenario, so upgrade to read it")
        return version

    @field_validator("classes", mode="before")
    @classmethod
    def _one_list_for_all(cls, classes: Any) -> Any:
        is_flat = isinstance(classes, list | tuple) and any(isinstance(c, str) for c in classes)
        return [classes] if is_flat else classes

    @field_validator("classes")
    @classmethod
    def _distinct(cls, lists: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
        for classes in lists:
            if len(set(classes)) < max(len(classes), 2) or set(classes) & {"", *CONDITIONS}:
                raise ValueError(f"give two or more different names, none of {CONDITIONS}")
        return lists

    @field_validator("window", "epochs")
    @classmethod
    def _forwards(cls, span: tuple[float, float] | None) -> tuple[float, float] | None:
        if span and span[0] >= span[1]:
            raise ValueError("give [start, end], with the start first")
        return span

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self.amplifier.check(self.sfreq)
        check_equipment(self.sensors, self.head)
        if not self.with_role("train"):
            raise ValueError('one of the recordings must have role = "train"')
        traits = TASK_TRAITS[self.scored_as or "trials"]
        if not traits.has_classes and not self.with_role("test"):
            raise ValueError(f'the task {self.scored_as} needs a recording with role = "test"')
        if not self.components:
            raise ValueError("there is no component: add a table such as [background]")
        known = [*CONDITIONS, *_IMAGERY_CLASSES, *(name for each in self.classes for name in each)]
        for protocol in self.recordings.values():
            known += [*protocol.conditions, *protocol.opening, *protocol.stimuli]
        check_components(self.components, [*known, *MARKERS])
        self._check_recordings()
        for name, component in self.components.items():
            if component.applies_to == "test" and not self.with_role("test"):
                raise InputError(
                    f'{name}.applies_to is "test", but no recording has that role: '
                    'add one, or give "both"'
                )
        return self

    def _check_recordings(self) -> None:
        classes = {name for each in self.classes for name in each}
        for name, protocol in self.recordings.items():
            has_trials = isinstance(protocol, Cued) and protocol.trial_length
            if (self.scored_as == "course" or self.rejection) and not has_trials:
                raise InputError(
                    f"the course and rejection need marked trials, and recordings.{name} has none: "
                    "make it cued with a trial_length, or set scored_as and rejection to false"
                )
            for own in self.classes:
                protocol.check_classes(own)
            for clash in classes & {*protocol.event_names, *["rejected"] * bool(self.rejection)}:
                raise InputError(
                    f"'{clash}' is a class and an event of recordings.{name}: rename it"
                )
        if self.scored_as not in (None, "evidence") and self.epochs:
            raise InputError(
                f"the task {self.scored_as} needs whole recordings: remove epochs or scored_as"
            )

    @property
    def task(self) -> TaskName:
        tests = self.with_role("test").values()
        if self.scored_as and tests:
            return self.scored_as
        is_uncued = any(isinstance(test, Uncued) for test in tests)
        return "continuous" if is_uncued else cued_task(self.paradigm)

    @property
    def traits(self) -> TaskTraits:
        return TASK_TRAITS[self.task]

    def with_role(self, role: Literal["train", "test"]) -> dict[str, AnyProtocol]:
        """The recordings of that role, by name."""
        return {name: each for name, each in self.recordings.items() if each.role == role}

    @property
    def subject_names(self) -> tuple[str, ...]:
        return tuple(map(self.subject_name, range(self.subjects)))

    def subject_index(self, name: str | None) -> int:
        """The place of the subject of that name. By default the first."""
        if name is not None and name not in self.subject_names:
            raise unknown_name("subject", str(name), self.subject_names)
        return 0 if name is None else self.subject_names.index(name)

    def subject_name(self, index: int) -> str:
        """a to z, then aa, ab and so on."""
        higher, letter = divmod(index, len(ascii_lowercase))
        return (self.subject_name(higher - 1) if higher else "") + ascii_lowercase[letter]

    def subject_classes(self, index: int) -> tuple[str, ...]:
        return self.classes[index % len(self.classes)]

    def person(self, index: int) -> Person | None:
        """The subject as a virtual person, if there is a population."""
        if self.population is None:
            return None
        return self.population.draw(self.seed, self.subject_name(index), index)

    def to_table(self) -> dict[str, Any]:
        """The scenario as its TOML file holds it, with every value spelt out."""
        table = self.model_dump(mode="json", exclude_none=True, exclude={"components"})
        for name, component in self.components.items():
            values = component.model_dump(mode="json", exclude_none=True)
            table[name] = {"kind": component.kind, **values}
        return table
