"""A scenario's subject in a live session, and what of the scenario cannot take part in one."""

import warnings
from dataclasses import replace

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Event
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.protocols.imagery import Cued
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.live import responding
from eegtwin.simulator.timeline import Timeline

_PARTS_OF_A_TRIAL = ("trial", "feedback")
_PROBING_CUES = 8


class _Session(Cued):
    """One unbroken run, whose only cues are those given."""

    usual_task: float
    cues: tuple[Event, ...]

    def timeline(
        self, classes: tuple[str, ...], random: RandomStreams, duration: float | None = None
    ) -> Timeline:
        assert duration
        names = ["run"] * self.mark_runs + [f"{self.load}_load"]
        surroundings = (Event(0.0, duration, name) for name in names)
        return Timeline(duration, (*surroundings, *self.cues), classes, self.usual_task)


def session(
    scenario: Scenario, index: int, length: float, number: int = 1, cues: tuple[Event, ...] = ()
) -> Simulation:
    """The subject's session of ``length`` seconds. The first is the day of the first test."""
    train = next(iter(scenario.with_role("train").values()))
    name, like = next(iter(scenario.with_role("test").items()), ("live session", train))
    if like.stimuli:
        raise InputError(
            f"the subject of this scenario responds to stimuli ({like.stimuli[0]}), and a live "
            "user is shown none: take a scenario of imagery, such as berlin"
        )
    if scenario.window[1] <= 0:
        raise InputError(
            "this scenario's trials end before their cue, and a live signal cannot foresee an "
            "intention: take a scenario of imagery, such as berlin"
        )
    usual = train.timeline(scenario.subject_classes(index), RandomStreams(("usual task",))).cues
    protocol = _Session(
        **like.model_dump(include={"trials", "load", "mark_runs", "range_uv"}),
        role="test",
        usual_task=float(np.median([cue.duration for cue in usual])),
        cues=cues,
    )
    name = name if number == 1 else f"{name}, day {number}"
    changes = {"recordings": {name: protocol}, "duration": length, "rejection": None}
    return assemble(scenario.model_copy(update=changes), index, name)


def check_live(scenario: Scenario, index: int, simulation: Simulation) -> None:
    """Refuse a session in which no intention would show, and warn of each part that is lost."""
    for name in (name for name, signal in simulation.signals.items() if signal.behaviour):
        raise InputError(
            f"{name} records a movement, which a live user cannot make: "
            "take a scenario of imagery, such as berlin"
        )
    live = responding(simulation)
    deaf = sorted(_tied_to_cues(scenario, index, simulation) - set(live))
    if not live:
        cause = f"{', '.join(deaf)} cannot" if deaf else "no component of this scenario can"
        raise InputError(f"{cause} follow a live intention: add a table such as [rhythm]")
    notes = [f"{name} cannot follow a live intention, and stays as it is at rest" for name in deaf]
    notes += [
        f"{name} begins {signal.anticipation:g} s before a cue, "
        "and that part is missing in a live signal"
        for name, signal in live.items()
        if signal.anticipation > 0
    ]
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def _tied_to_cues(scenario: Scenario, index: int, simulation: Simulation) -> set[str]:
    """The components that name a part of a trial, or whose signal changes when cues are added."""
    classes = simulation.timeline.classes
    tied = {
        name
        for name, component in scenario.components.items()
        if component.applies_to != "train"
        and {*classes, *_PARTS_OF_A_TRIAL}.intersection(sum(component.named_events().values(), ()))
    }
    start, stop = next(simulation.spans())
    count = max(_PROBING_CUES, len(classes))
    period = stop / simulation.sfreq / count
    cues = tuple(Event(i * period, period / 2, classes[i % len(classes)]) for i in range(count))
    cued = session(scenario, index, simulation.timeline.duration, cues=cues)
    changed = {
        name
        for name in simulation.signals
        if not np.array_equal(simulation.share(name, start, stop), cued.share(name, start, stop))
    }
    for name, alteration in simulation.alterations.items():
        # Both alter one and the same signal, since their own inputs differ by the responses.
        plain, with_cues = (
            replace(simulation, alterations={name: each}).read(start, stop)
            for each in (alteration, cued.alterations[name])
        )
        if not np.array_equal(plain, with_cues):
            changed.add(name)
    return tied | {name for name in changed if name.partition(".")[0] not in tied}
