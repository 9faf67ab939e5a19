"""Twins: scenarios that are fitted to one person's training recordings."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegtwin.core.dataset import ParadigmName
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import uncut
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.protocols.imagery import Cued
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.twin_file import THIS_FILE, write_twin_file
from eegtwin.scenarios.twins.epoch_offsets import missing_offsets
from eegtwin.scenarios.twins.evoked_contrast import evoked_contrast
from eegtwin.scenarios.twins.timing import fit_protocol
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.brain.background import Background
from eegtwin.simulator.components.brain.rhythm import Rhythm
from eegtwin.simulator.fitting.artifacts.events import fit_events
from eegtwin.simulator.fitting.background.rest import fit_rest
from eegtwin.simulator.fitting.evoked.overlapping import overlap
from eegtwin.simulator.fitting.observed import Observed, observe
from eegtwin.simulator.fitting.ongoing import fit_ongoing
from eegtwin.simulator.fitting.rhythms.time_courses import choose_knots
from eegtwin.simulator.fitting.rounding import rounded
from eegtwin.simulator.population.population import read_population

_FEWEST_TRIALS = 4
_PAPER_COMPONENTS = ("background", "rhythm", "blinks", "eye_movements")


class Recipe(NamedTuple):
    """What a paradigm adds to the fit of a twin.

    ``cued`` makes the events that evoke a response the cues, and ``restated`` then puts the
    scenario's table back into the experiment's terms. ``responses`` fits components of its own, and
    gives the data without them.
    """

    cued: Callable[[Recording], Recording] | None = None
    restated: Callable[[dict[str, Any], Sequence[Recording]], dict[str, Any]] | None = None
    responses: Callable[[Observed], tuple[dict[str, Component], Observed]] | None = None


def write_twin(
    path: Path,
    train: Sequence[Recording | Trials],
    window: tuple[float, float],
    *,
    subject: str,
    paradigm: ParadigmName = "motor-imagery",
    pace: float | None = None,
    prior: str | None = None,
    recipe: Recipe = Recipe(),  # noqa: B008
) -> Scenario:
    """Fit a twin and store it. The scenario that is returned reads the file at ``path``.

    Its recordings "train1", "train2" and so on repeat the real ones, and "test" is a new one.
    ``prior`` names a population, from which a donor called ``subject`` is left out.
    """
    observed = observe(list(map(recipe.cued, uncut(train))) if recipe.cued else train, window)
    _check_trials(observed)
    observed.require_length()
    protocols = {
        f"train{number}": fit_protocol(run, observed) for number, run in enumerate(observed.runs, 1)
    }
    typical = sorted(protocols.values(), key=lambda each: each.trials)[len(protocols) // 2]
    responses, ongoing = recipe.responses(observed) if recipe.responses else ({}, observed)
    events, ongoing = fit_events(ongoing)
    # No rhythm can follow stimuli that come several times a second.
    period = _period(typical, observed)
    knots = None if overlap(observed) else choose_knots(observed, typical.imagery, period)
    people = None if prior is None else read_population(prior).without([subject])
    fitted = fit_ongoing(ongoing, knots, list(protocols), Path(THIS_FILE), people)
    background, rhythm, borrowed = fitted
    table: dict[str, Any] = {
        "description": f"A twin of subject {subject}{_of_the_prior(borrowed)}",
        "sfreq": observed.sfreq,
        "classes": observed.classes,
        "window": window,
        "epochs": observed.epochs,
        "paradigm": paradigm,
        "pace": pace,
        "sensors": {"source": THIS_FILE},
        "recordings": {**protocols, "test": typical.model_copy(update={"role": "test"})},
        "background": Background(source=THIS_FILE),
        **({"rhythm": rhythm} if rhythm else {}),
        **responses,
        **events,
    }
    write_twin_file(path, background, table)
    if offsets := missing_offsets(load_scenario(path), observed):
        table["offsets"] = offsets
        write_twin_file(path, background, table)
    if contrast := evoked_contrast(load_scenario(path), observed):
        # Fast responses depart from the commonest class's, which a contrast would change too.
        size = {"contrast": contrast}
        if overlap(observed):
            size = {"amplitude_uv": rounded(contrast * table["evoked"].amplitude_uv)}
        table["evoked"] = table["evoked"].model_copy(update=size)
    write_twin_file(
        path, background, recipe.restated(table, uncut(train)) if recipe.restated else table
    )
    return load_scenario(path)


def write_background(
    path: Path, eyes_open: Recording, eyes_closed: Recording | None = None
) -> None:
    """Store rest recordings as a file for ``background.source``. Eye events are left out."""
    write_twin_file(path, fit_rest([eyes_open, eyes_closed] if eyes_closed else [eyes_open]), None)


def stationary(twin: Scenario) -> Scenario:
    """The twin by the paper's recipe: steady noise, and the same step of ERD in every trial."""
    changes: dict[str, Any] = {"background.fluctuation": 0, "background.change": 0}
    changes |= {name: False for name in twin.components if name not in _PAPER_COMPONENTS}
    rhythm = twin.components.get("rhythm")
    if isinstance(rhythm, Rhythm):
        changes["rhythm"] = {"fluctuation": 0, "change": 0, "erd_change": 0, "erd_source_change": 0}
        for name, source in rhythm.sources.items():
            steps = {}
            for label, course in source.response.items():
                times = rhythm.course_start + rhythm.course_step * np.arange(np.size(course))
                steps[label] = float(np.interp(np.linspace(*twin.window), times, course).mean())
            changes[f"rhythm.sources.{name}"] = {"response": steps, "scatter": False}
    return load_scenario(twin, changes)


def _of_the_prior(share: float) -> str:
    if not (percent := round(100 * share)):
        return ""
    return (
        f". Of its rhythms' class effect, {100 - percent} % is shown by this person's trials. The "
        f"other {percent} % is the prior's: what such people usually have, and no finding"
    )


def _period(protocol: Cued, observed: Observed) -> float:
    """The shortest time from cue to cue."""
    return np.inf if observed.epochs else protocol.imagery + protocol.pause[0]


def _check_trials(observed: Observed) -> None:
    if not all(len(run.labels) for run in observed.runs):
        raise InputError("a training recording has no cues: leave it out, or fit it as a rest")
    labels = observed.cut(*observed.window).labels.tolist()
    counts = {name: labels.count(name) for name in observed.classes}
    if len(counts) < 2 or min(counts.values()) < _FEWEST_TRIALS:
        found = ", ".join(f"{count} '{name}'" for name, count in counts.items())
        raise InputError(
            f"the trials within the window {list(observed.window)} are {found}: "
            f"a twin needs two or more classes with at least {_FEWEST_TRIALS} trials each"
        )
