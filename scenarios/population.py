"""The scenario's table that draws each subject from a population."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.population.person import Person
from eegtwin.simulator.population.population import SHIPPED, read_population
from eegtwin.simulator.settings import Settings, Trait, between, subject_value

_GOLDEN_STEP = (5**0.5 - 1) / 2


class PopulationSettings(Settings):
    """Virtual people, each with a head, a background, rhythms and habits of their own."""

    source: str = SHIPPED
    """"physionet", or a file that 'fit --population' wrote."""
    skill: Annotated[Trait, between(0, 1)] = (0.0, 1.0)
    """The share of all comers who do worse. [0, 1] takes anyone, and [0.7, 1] good performers."""
    spread: float = Field(1.0, ge=0, le=2)
    """A factor on how much people differ. At 0 each is near the mean, and at 1 as real people."""
    practice: float = Field(1.0, ge=0, le=5)
    """A factor on how much the hands differ. The donors have 1, and trained people more."""
    level: float = Field(1.0, gt=0, le=100)
    """A factor on the amplitude of all that the brain makes, against the donors' recordings."""

    def draw(self, seed: int, subject: str, index: int) -> Person:
        """The subject at that place. The same object comes back, with all that it has drawn."""
        random = RandomStreams((seed, subject, "person"))
        if isinstance(self.skill, tuple):
            # Steps of the golden ratio cover the range evenly with any number of subjects.
            share = (RandomStreams((seed, "skill")).generator().random() + index * _GOLDEN_STEP) % 1
            share = 0.5 + self.spread * (share - 0.5)
            skill = float(np.interp(share, (0, 1), self.skill))
        else:
            skill = subject_value(self.skill, "population.skill", subject, random)
        return _person(
            read_population(self.source), random, skill, self.spread, self.level, self.practice
        )


_person = lru_cache(maxsize=2)(Person)
