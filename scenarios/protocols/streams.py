"""The protocol in which the subject attends to one of several streams of beeps."""

from itertools import pairwise, product
from math import prod
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from eegtwin.core import stimuli
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.scenarios.protocols.base import Seconds, Stimulated
from eegtwin.simulator.settings import Settings, Share

_STANDARDS_BEFORE_DEVIANT = 2
_BEATS_BEFORE_TARGET = 3
_MOST_DEVIANT_CHOICES = 10_000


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
        kinds = stimuli.BEEP, stimuli.DEVIANT, stimuli.TARGET
        return tuple(stimuli.beat_name(name, kind) for name in self.streams for kind in kinds)

    def check_classes(self, classes: tuple[str, ...]) -> None:
        if strange := [name for name in classes if name not in self.streams]:
            raise InputError(
                f"the class '{strange[0]}' is no stream that could be attended: "
                f"give classes from {', '.join(self.streams)}, or add its stream"
            )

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
                kinds = [stimuli.DEVIANT if beat == deviant else stimuli.BEEP]
                if beat != deviant and beat >= _BEATS_BEFORE_TARGET and luck < self.target_share:
                    kinds.append(stimuli.TARGET)
                onset = cue.onset + stream.onset(beat)
                events += [Event(onset, self.beep, stimuli.beat_name(name, kind)) for kind in kinds]
        return events
