"""The protocol of a P300 speller."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from eegtwin.core import stimuli as speller
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.scenarios.protocols.base import Stimulated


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
