"""Protocols with one task in each trial, with or without a cue that the pipeline is told."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import Event
from eegtwin.scenarios.protocols.base import Protocol, Seconds, SecondsRange


class Cued(Protocol):
    """Trials of one length: a fixation cross, the task, and a pause."""

    protocol: Literal["cued"] = "cued"
    """The kind of protocol: "cued", "uncued", "speller" or "streams"."""
    fixation: Seconds = 2.0
    """Seconds before each cue."""
    imagery: float = Field(4.0, ge=0.05, le=3600)
    """Seconds that the task lasts."""
    pause: SecondsRange = (2.0, 2.0)
    """The shortest and the longest pause after it, in seconds."""
    trial_length: float | None = Field(None, ge=0.05, le=3600)
    """With it, each trial is an event "trial" of this many seconds, from the fixation's start."""
    feedback: SecondsRange | None = None
    """The seconds after each cue that an event "feedback" spans. The loop is not closed."""
    ratio: dict[str, PositiveFloat] | None = None
    """How often each class comes, as { target = 1, nontarget = 7 }. Those not named have 1."""
    apart: int = Field(0, ge=0, le=100)
    """The fewest trials of the commonest class between two of the others."""

    @model_validator(mode="after")
    def _trial_holds_its_cue(self) -> Self:
        if self.trial_length is not None and self.trial_length <= self.fixation:
            raise ValueError("trial_length ends before the cue: make it longer than fixation")
        return self

    def check_classes(self, classes: tuple[str, ...]) -> None:
        if not (self.ratio or self.apart):
            return
        for name in sorted(set(self.ratio or ()) - set(classes)):
            raise unknown_name("class in ratio", name, classes)
        expected = self._expected(classes)
        if np.ceil(self.trials - expected.max() - 1) * self.apart > np.floor(expected.max()):
            raise InputError(
                f"the commonest class has too few trials to keep the others {self.apart} apart: "
                "lower apart, or raise its ratio"
            )

    def _expected(self, classes: tuple[str, ...]) -> np.ndarray:
        shares = np.array([(self.ratio or {}).get(name, 1.0) for name in classes])
        return (self.trials * shares / shares.sum()).round(9)

    def _order(self, classes: tuple[str, ...], run: int, random: np.random.Generator) -> list[str]:
        if not (self.ratio or self.apart):
            return super()._order(classes, run, random)
        expected = self._expected(classes)
        # Systematic rounding: each count is within 1 of its share, and right on average.
        counts = np.diff(np.floor(np.r_[0, expected.cumsum()].round(9) + random.random())).astype(
            int
        )
        common = int(expected.argmax())
        rare = random.permutation(np.delete(classes, common).repeat(np.delete(counts, common)))
        free = self.trials - self.apart * max(len(rare) - 1, 0)
        places = np.sort(random.choice(free, len(rare), replace=False))
        order = [classes[common]] * self.trials
        for number, (place, name) in enumerate(zip(places, rare.tolist(), strict=True)):
            order[place + number * self.apart] = name
        return order

    @property
    def _marks(self) -> bool:
        return bool(self.mark_runs or self.trial_length or self.feedback)

    def _markers(self, cue: Event, random: np.random.Generator) -> list[Event]:
        markers = []
        if self.trial_length:
            markers.append(Event(cue.onset - self.fixation, self.trial_length, "trial"))
        if self.feedback:
            first, last = self.feedback
            markers.append(Event(cue.onset + first, last - first, "feedback"))
        return markers

    def _trial(self, random: np.random.Generator) -> tuple[float, float, float]:
        return self.fixation, self.imagery, random.uniform(*self.pause)


class Uncued(Protocol):
    """Imagery and rest in turn, each of a random length that the pipeline is not told."""

    protocol: Literal["uncued"] = "uncued"
    """The kind of protocol: "cued", "uncued", "speller" or "streams"."""
    imagery: SecondsRange = (1.5, 8.0)
    """The shortest and the longest imagery, in seconds."""
    rest: SecondsRange = (1.5, 8.0)
    """The shortest and the longest rest, in seconds."""

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if self.imagery[0] < 0.05:
            raise ValueError("imagery must last 0.05 s or more")
        return self

    def _trial(self, random: np.random.Generator) -> tuple[float, float, float]:
        return 0.0, random.uniform(*self.imagery), random.uniform(*self.rest)
