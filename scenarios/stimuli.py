"""Protocols in which each trial holds many stimuli: a speller's flashes, or streams of beeps."""

from abc import abstractmethod
from itertools import pairwise, product
from math import prod
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from eegtwin.formats import beeps, speller
from eegtwin.formats.recording import Event
from eegtwin.forward.errors import InputError
from eegtwin.scenarios.protocols import Protocol, Seconds, SecondsRange
from eegtwin.simulator.settings import Settings, Share

_STANDARDS_BEFORE_DEVIANT = 2
_BEATS_BEFORE_TARGET = 3
_MOST_DEVIANT_CHOICES = 10_000


class Stimulated(Protocol):
    """Trials of one length: a wait, the stimuli, and a pause. The cue lasts as the stimuli do."""

    fixation: Seconds = 2.0
    """Seconds before each trial's first stimulus."""
    pause: SecondsRange = (2.5, 2.5)
    """The shortest and the longest pause after its last one, in seconds."""

    @property
    @abstractmethod
    def task_length(self) -> float:
        """Seconds that a trial's stimuli take."""

    def _trial(self, random: np.random.Generator) -> tuple[float, float, float]:
        return self.fixation, self.task_length, random.uniform(*self.pause)


class Speller(Stimulated):
    """Rows and columns of a 6 × 6 matrix flash in shuffled blocks, for one character a trial."""

    protocol: Literal["speller"] = "speller"
    """The kind of protocol: "cued", "uncued", "speller" or "streams"."""
    trials: int = Field(1, ge=1, le=100_000)
    """Characters in each run, each drawn at random from the classes."""
    words: tuple[str, ...] = ()
    """What is spelt, one word a run, in place of runs and trials. "_" is the space."""
    repetitions: int = Field(15, ge=1, le=100)
    """Blocks of 12 flashes for each character."""
    flash: float = Field(0.1, ge=0.01, le=10)
    """Seconds that a row or column is lit."""
    gap: float = Field(0.075, ge=0, le=10)
    """Seconds from the end of a flash to the next."""

    @field_validator("words", mode="before")
    @classmethod
    def _as_in_the_matrix(cls, words: object) -> object:
        if not isinstance(words, list | tuple):
            raise ValueError('give a list, such as ["CAT", "DOG"]')
        # On the command line, a word such as 4567 arrives as a number.
        spelt = [str(word).upper().replace(" ", "_") for word in words]
        if not all(word and set(word) <= set(speller.CHARACTERS) for word in spelt):
            raise ValueError("spell each word with A to Z, 1 to 9 and _")
        return spelt

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.words and (self.runs, self.trials) != (1, 1):
            raise ValueError("words take the place of runs and trials: set both of those to false")
        return self

    @property
    def task_length(self) -> float:
        return self.repetitions * len(speller.FLASHES) * (self.flash + self.gap)

    @property
    def stimuli(self) -> tuple[str, ...]:
        return *speller.FLASHES, speller.TARGET, speller.NONTARGET

    @property
    def n_runs(self) -> int:
        return len(self.words) or self.runs

    def check_classes(self, classes: tuple[str, ...]) -> None:
        if strange := [name for name in classes if name not in speller.CHARACTERS]:
            raise InputError(
                f"the class '{strange[0]}' is not in the speller's matrix: "
                "give classes from A to Z, 1 to 9 and _"
            )
        if missing := sorted(set("".join(self.words)) - set(classes)):
            raise InputError(f"the words hold '{missing[0]}', which is no class: add it to classes")

    def _order(self, classes: tuple[str, ...], run: int, random: np.random.Generator) -> list[str]:
        if self.words:
            return list(self.words[run % len(self.words)])
        return [classes[index] for index in random.integers(len(classes), size=self.trials)]

    def _markers(self, cue: Event, random: np.random.Generator) -> list[Event]:
        blocks = np.tile(np.arange(len(speller.FLASHES)), (self.repetitions, 1))
        targets = speller.flashes_of(cue.name)
        return [
            Event(cue.onset + place * (self.flash + self.gap), self.flash, name)
            for place, line in enumerate(random.permuted(blocks, axis=1).ravel().tolist())
            for name in (
                speller.FLASHES[line],
                speller.TARGET if line in targets else speller.NONTARGET,
            )
        ]


class BeepStream(Settings):
    """Beats at a fixed period, of which one in each trial deviates."""

    period: float = Field(ge=0.05, le=60)
    """Seconds from one beat to the next."""
    beats: int = Field(ge=_STANDARDS_BEFORE_DEVIANT + 1, le=1000)
    """Beats in each trial."""
    delay: Seconds = 0.0
    """Seconds from the cue to the first beat."""

    def onset(self, beat: int) -> float:
        return self.delay + beat * self.period


class Streams(Stimulated):
    """Streams of beeps play at once, and the class is the one that is attended."""

    protocol: Literal["streams"] = "streams"
    """The kind of protocol: "cued", "uncued", "speller" or "streams"."""
    beep: float = Field(0.05, ge=0.001, le=10)
    """Seconds that a beep lasts."""
    target_share: Share = 0.3
    """The chance that a beep after the third is one to be counted."""
    streams: dict[str, BeepStream] = Field(
        default_factory=lambda: {
            "left": BeepStream(period=0.555, beats=7, delay=0.07),
            "right": BeepStream(period=0.49, beats=8),
        },
        min_length=1,
    )
    """The streams, by name."""

    @model_validator(mode="after")
    def _deviants_fit(self) -> Self:
        if prod(stream.beats for stream in self.streams.values()) > _MOST_DEVIANT_CHOICES:
            raise ValueError("there are too many ways to place the deviants: give fewer beats")
        if not self._deviant_choices:
            raise ValueError("the streams' deviants cannot lie a period apart: give more beats")
        return self

    @property
    def task_length(self) -> float:
        return max(stream.onset(stream.beats) for stream in self.streams.values())

    @property
    def stimuli(self) -> tuple[str, ...]:
        kinds = beeps.BEEP, beeps.DEVIANT, beeps.TARGET
        return tuple(beeps.beat_name(name, kind) for name in self.streams for kind in kinds)

    @property
    def _deviant_choices(self) -> list[tuple[int, ...]]:
        """Each way to pick one beat of every stream so that the periods after them do not meet."""
        streams = self.streams.values()

        def apart(beats: tuple[int, ...]) -> bool:
            spans = sorted(
                (each.onset(beat), each.onset(beat + 1))
                for each, beat in zip(streams, beats, strict=True)
            )
            return all(first[1] <= second[0] for first, second in pairwise(spans))

        late_beats = (range(_STANDARDS_BEFORE_DEVIANT, each.beats) for each in streams)
        return list(filter(apart, product(*late_beats)))

    def _markers(self, cue: Event, random: np.random.Generator) -> list[Event]:
        choices = self._deviant_choices
        deviants = choices[random.integers(len(choices))]
        events = []
        for (name, stream), deviant in zip(self.streams.items(), deviants, strict=True):
            for beat, luck in enumerate(random.random(stream.beats)):
                kinds = [beeps.DEVIANT if beat == deviant else beeps.BEEP]
                if beat != deviant and beat >= _BEATS_BEFORE_TARGET and luck < self.target_share:
                    kinds.append(beeps.TARGET)
                onset = cue.onset + stream.onset(beat)
                events += [Event(onset, self.beep, beeps.beat_name(name, kind)) for kind in kinds]
        return events
