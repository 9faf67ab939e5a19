"""What all protocols share: the rules from which a recording's timeline is drawn."""

from abc import ABC, abstractmethod
from itertools import count, pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat

from eegtwin.core.errors import InputError
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Event
from eegtwin.simulator.settings import Settings
from eegtwin.simulator.timeline import MARKERS, Timeline


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= limits[0] <= limits[1] <= 3600:
        raise ValueError("give [shortest, longest], from 0 to 3600 seconds")
    return limits


Seconds = Annotated[float, Field(ge=0, le=3600)]
SecondsRange = Annotated[tuple[float, float], AfterValidator(_rising)]


class Block(Settings):
    """A stretch without trials, such as a minute with closed eyes. It is an event of its name."""

    length: float = Field(ge=0.05, le=3600)
    """Seconds that it lasts."""
    pause: Seconds = 0.0
    """Seconds of rest after it."""
    same_run: bool = False
    """Whether it goes on with the run of the block before it, and starts none of its own."""


class Protocol(Settings, ABC):
    """What happens in one recording: any opening blocks, and then runs of trials."""

    role: Literal["train", "test"]
    """Whether pipelines learn from this recording or are scored on it."""
    runs: int = Field(1, ge=1, le=1000)
    """How many runs are joined end to end."""
    trials: int = Field(ge=1, le=100_000)
    """Trials in each run, shared equally among the classes unless there is a ratio."""
    lead_in: Seconds = 0.0
    """Seconds before each run's first trial."""
    lead_out: Seconds = 0.0
    """Seconds after each run's last trial."""
    run_length: float | None = Field(None, ge=1, le=1e6)
    """Seconds that each run lasts, if the pauses are to stretch or shrink to fill them."""
    break_every: int | None = Field(None, ge=1)
    """A break follows each so many trials of a run."""
    break_length: Seconds = 15.0
    """Seconds that a break lasts."""
    load: Literal["visual", "auditory"] = "visual"
    """How the cues are given. Each run is an event named "visual_load" or "auditory_load"."""
    conditions: tuple[str, ...] = ()
    """Periods such as "music", placed at random and apart, while the trials go on."""
    condition_length: Seconds = 120.0
    """Seconds that each of those periods lasts."""
    opening: dict[str, Block] = Field(default_factory=dict)
    """The blocks that come before the first run of trials, by name and in order."""
    mark_runs: bool = False
    """Whether each run, of trials or of opening blocks, is an event named "run"."""
    tick: float | None = Field(None, ge=0.001, le=1)
    """Trials and runs start on multiples of this many seconds, so that they fall on samples."""
    range_uv: PositiveFloat | None = None
    """The amplifier's range in this recording, in place of amplifier.range_uv."""

    @property
    def stimuli(self) -> tuple[str, ...]:
        """The names of the stimuli within a trial."""
        return ()

    @property
    def event_names(self) -> tuple[str, ...]:
        """The names that its events other than cues may have, apart from the usual conditions."""
        return *self.opening, *self.conditions, *self.stimuli, *(MARKERS if self._marks else ())

    @property
    def _marks(self) -> bool:
        """Whether runs or parts of trials are events."""
        return self.mark_runs

    @property
    def n_runs(self) -> int:
        return self.runs

    def check_classes(self, classes: tuple[str, ...]) -> None:
        """Refuse classes that this protocol cannot cue."""

    @abstractmethod
    def _trial(self, random: np.random.Generator) -> tuple[float, float, float]:
        """Seconds before the cue, of the task, and after it."""

    def seconds_per_trial(self) -> float:
        """On average, with its share of the breaks and of the run's ends."""
        if self.run_length:
            return self.run_length / self.trials
        random = np.random.default_rng(0)
        own = np.mean([sum(self._trial(random)) for _ in range(20)])
        breaks = (
            (self.trials - 1) // self.break_every * self.break_length if self.break_every else 0
        )
        return float(own + (self.lead_in + self.lead_out + breaks) / self.trials)

    def _order(self, classes: tuple[str, ...], run: int, random: np.random.Generator) -> list[str]:
        """The class of each trial of a run."""
        order = random.permutation(np.resize(random.permutation(len(classes)), self.trials))
        return [classes[index] for index in order]

    def _markers(self, cue: Event, random: np.random.Generator) -> list[Event]:
        """The events that go with a cue."""
        return []

    def timeline(
        self, classes: tuple[str, ...], random: RandomStreams, duration: float | None = None
    ) -> Timeline:
        """One recording's events. With a ``duration``, runs go on or are cut to fill it."""
        events, end = self._opening()
        for run in range(self.n_runs) if duration is None else count():
            draws = random.generator("run", run)
            run_events, end = self._run(self._order(classes, run, draws), end, draws)
            events += run_events
            if duration is not None and end >= duration:
                end = duration
                break
        events += self._conditions(end, random.generator("conditions"))
        kept = _within(events, end, classes)
        cues, draws = [each for each in kept if each.name in classes], random.generator("stimuli")
        markers = [each for cue in cues for each in self._markers(cue, draws)]
        return Timeline(end, _within([*kept, *markers], end, classes), classes)

    def _opening(self) -> tuple[list[Event], float]:
        starts: list[float] = []
        blocks, now = [], 0.0
        for name, block in self.opening.items():
            if not (block.same_run and starts):
                starts.append(now)
            blocks.append(Event(now, block.length, name))
            now = self._on_tick(now + block.length + block.pause)
        runs = [Event(start, end - start, "run") for start, end in pairwise([*starts, now])]
        return [*runs, *blocks] if self.mark_runs else blocks, now

    def _on_tick(self, time: float) -> float:
        return round(time / self.tick) * self.tick if self.tick else time

    def _run(
        self, order: list[str], start: float, random: np.random.Generator
    ) -> tuple[list[Event], float]:
        trials = np.array([self._trial(random) for _ in order])
        if self.tick and (shortest := trials.sum(axis=1).min()) < self.tick - 1e-9:
            raise InputError(
                f"a trial takes {shortest:.3g} s, so a tick of {self.tick:g} s would start two "
                "at once: make tick smaller"
            )
        if self.run_length:
            trials[:, 2] = self._filling_pauses(trials, self.run_length)
        events = []
        now = start + self.lead_in
        for done, (label, trial) in enumerate(zip(order, trials.tolist(), strict=True), start=1):
            before, task, after = trial
            events.append(Event(self._on_tick(now) + before, task, label))
            now += before + task + after
            if self.break_every and done % self.break_every == 0 and done < len(order):
                events.append(Event(now, self.break_length, "break"))
                now += self.break_length
        # Whole hundredths, so that the lengths at 100 and 1000 Hz differ by a factor of 10.
        end = start + self.run_length if self.run_length else round(now + self.lead_out, 2)
        end = self._on_tick(end)
        names = ["run"] * self.mark_runs + [f"{self.load}_load"]
        return [*(Event(start, end - start, name) for name in names), *events], end

    def _filling_pauses(self, trials: np.ndarray, length: float) -> np.ndarray:
        """The pauses, scaled so that only the lead-out follows the last task."""
        breaks = (len(trials) - 1) // self.break_every if self.break_every else 0
        fixed = self.lead_in + trials[:, :2].sum() + breaks * self.break_length + self.lead_out
        if fixed > length + 1e-6:
            raise InputError(
                f"{len(trials)} trials take {fixed:.0f} s without their pauses, more than the "
                f"run_length of {length:g} s: raise run_length, or remove it with run_length=false"
            )
        pauses = np.append(trials[:-1, 2], 0)
        return pauses * max(length - fixed, 0) / max(pauses.sum(), 1e-9)

    def _conditions(self, duration: float, random: np.random.Generator) -> list[Event]:
        """Where the recording is too short for them all, they shrink to fill half of it."""
        if not self.conditions:
            return []
        length = min(self.condition_length, duration / (2 * len(self.conditions)))
        free = duration - length * len(self.conditions)
        gaps = np.sort(random.uniform(0, free, len(self.conditions)))
        return [
            Event(float(gap) + place * length, length, str(name))
            for place, (gap, name) in enumerate(
                zip(gaps, random.permutation(self.conditions), strict=True)
            )
        ]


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


def _within(events: list[Event], end: float, classes: tuple[str, ...]) -> tuple[Event, ...]:
    """In order and on whole milliseconds. At the end, trials are left out and the rest is cut."""
    kept = [e for e in events if (e.end <= end + 1e-6 if e.name in classes else e.onset < end)]
    return tuple(
        Event(round(event.onset, 3), round(min(event.duration, end - event.onset), 3), event.name)
        for event in sorted(kept, key=lambda event: event.onset)
    )
