"""Refusing a scenario that its file layout cannot hold, before anything is written."""

import warnings

import numpy as np

from eegtwin.core.dataset import TASK_TRAITS
from eegtwin.core.errors import InputError, InputWarning, unknown_name
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.competitions.contests.contest import Contest
from eegtwin.formats.registry import LAYOUTS, RECORDING_LAYOUTS, Layout
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.output.blinding import check_blindable
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.engine import Simulation

_PACE_TOLERANCE = 0.1


def check_writable(scenario: Scenario, blind: bool = False) -> list[Simulation]:
    """Refuse a scenario that its file layout cannot hold. Gives the first subject's recordings."""
    layout = CONTESTS.get(scenario.format) or recording_layout(scenario)
    if blind:
        check_blindable(scenario)
    roles = [protocol.role for protocol in scenario.recordings.values()]
    if layout.one_per_role and len(set(roles)) < len(roles):
        raise InputError(
            f"the format {scenario.format} holds one training and one test recording a subject: "
            "use --format fif"
        )
    if isinstance(layout, Contest):
        _check_contest(scenario, layout)
    elif scenario.epochs and not layout.write_trials:
        raise InputError(
            f"the format {scenario.format} holds no epochs: use --format fif, or --set epochs=false"
        )
    samples = [assemble(scenario, 0, name) for name in scenario.recordings]
    # The first subject with each further list of classes.
    others = [scenario.classes.index(each) for each in dict.fromkeys(scenario.classes)][1:]
    first = next(iter(scenario.recordings))
    for each in (
        *samples,
        *(assemble(scenario, i, first) for i in others if i < scenario.subjects),
    ):
        if isinstance(layout, Contest):
            layout.check(each.stream(), scenario.epochs)
        else:
            layout.check(each.stream())
    _check_pace(scenario, samples[-1])
    return samples


def in_a_format_that_fits(scenario: Scenario, blind: bool) -> Scenario:
    """In FIF files, with a warning, if its own layout cannot hold what it has been changed to."""
    try:
        check_writable(scenario, blind)
    except InputError:
        plain = scenario.model_copy(update={"format": "fif"})
        check_writable(plain, blind)
        message = f"the format {scenario.format} cannot hold these data, so they are written as fif"
        warnings.warn(message, InputWarning, stacklevel=3)
        return plain
    return scenario


def _check_pace(scenario: Scenario, simulation: Simulation) -> None:
    """A twin of epochs has a timing of its own, and a speller's rate follows from its events."""
    gaps = np.diff([cue.onset for cue in simulation.timeline.cues])
    is_checked = scenario.traits.is_classification and len(gaps) and not scenario.sensors.source
    if scenario.pace and is_checked and abs(np.median(gaps) / scenario.pace - 1) > _PACE_TOLERANCE:
        warnings.warn(
            f"pace is {scenario.pace:g} s, but the cues are {np.median(gaps):.3g} s apart: "
            "set pace to that, or the bits per minute will be off",
            InputWarning,
            stacklevel=2,
        )


def _check_contest(scenario: Scenario, contest: Contest) -> None:
    if not scenario.with_role("test"):
        raise contest.refusal('has a recording with role = "test"')
    has_same_files = scenario.traits.is_classification and TASK_TRAITS[contest.task].spans_trial
    if scenario.task != contest.task and not has_same_files:
        raise contest.refusal(f"poses the task '{contest.task}', not '{scenario.task}'")


def recording_layout(scenario: Scenario) -> Layout:
    """The layout of a format that has a file for each recording."""
    if scenario.format not in RECORDING_LAYOUTS:
        raise unknown_name("format", scenario.format, LAYOUTS)
    return RECORDING_LAYOUTS[scenario.format]
