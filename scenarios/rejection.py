"""Marking the trials that a person who inspects the recording would reject."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field, field_validator

from eegtwin.core.errors import unknown_name
from eegtwin.core.recording import Event
from eegtwin.simulator.component import Alteration, Component, Signal
from eegtwin.simulator.components.catalogue import component_kinds
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.settings import Settings
from eegtwin.simulator.timeline import Timeline


class Rejection(Settings):
    """Which trials get an event "rejected". Their signal and their cue stay."""

    kinds: tuple[str, ...] = ("muscle", "movement", "pops")
    """The kinds of component whose events spoil a trial, from its start to its task's end."""
    at_least: int = Field(0, ge=0)
    """The fewest in a recording. Trials nearest to such an event make up the number."""

    @field_validator("kinds")
    @classmethod
    def _known(cls, kinds: tuple[str, ...]) -> tuple[str, ...]:
        for kind in set(kinds) - set(component_kinds()):
            raise unknown_name("kind in rejection.kinds", kind, component_kinds())
        return kinds

    def mark(self, simulation: Simulation, components: Mapping[str, Component]) -> Timeline:
        """The simulation's timeline, with a copy named "rejected" after each spoilt "trial"."""
        timeline = simulation.timeline
        parts: dict[str, Signal | Alteration] = {**simulation.signals, **simulation.alterations}
        spoiling = [
            event
            for name, part in parts.items()
            if components[name].kind in self.kinds
            for event in part.events
        ]
        onsets, ends = np.reshape([(event.onset, event.end) for event in spoiling], (-1, 2)).T
        trials = [event for event in timeline.events if event.name == "trial"]
        if not trials:
            return timeline
        # Seconds to the nearest artifact, which are negative where the two overlap.
        clearances = [
            np.maximum(onsets - cue.end, trial.onset - ends).min(initial=np.inf)
            for trial, cue in zip(trials, timeline.cues, strict=True)
        ]
        count = max(sum(clearance < 0 for clearance in clearances), self.at_least)
        rejected = {trials[row] for row in np.argsort(clearances, kind="stable")[:count]}
        events: list[Event] = []
        for event in timeline.events:
            events += [event, event._replace(name="rejected")] if event in rejected else [event]
        return replace(timeline, events=tuple(events))
