"""Solving each subject's rhythm amplitude, so that the CSP baseline gets a wanted score."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError
from eegtwin.core.executor import Executor
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Recording
from eegtwin.evaluate.fold_data import fold_of
from eegtwin.evaluate.metrics import lower_is_better
from eegtwin.evaluate.pipelines.catalogue import find_pipeline
from eegtwin.evaluate.runner import evaluate
from eegtwin.evaluate.splitters import BLOCKS
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.workflows.cued_eeg import require_cued_eeg
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.brain.rhythm import Rhythm
from eegtwin.simulator.settings import subject_value

_BASELINE = "csp-lda"
_SOLVED = "rhythm"
_AMPLITUDES_UV = (0.04, 10.0)
_HALVINGS = 6
_TOLERANCE = 0.02
_CONTRASTS = (1.0, 2.0, 4.0, 10.0)


class _OutOfReachError(InputError):
    """No amplitude gives the score."""


def solve_target(scenario: Scenario, executor: Executor | None = None) -> Scenario:
    """The scenario with each subject's ``rhythm.amplitude_uv`` in place of ``target_score``.

    The baseline is scored on pilot recordings of the same subjects, which share no noise and no
    trial order with the data set. So its score there scatters about the target by chance.
    """
    by_hand = "remove it, and set the effect's strength yourself"
    require_cued_eeg(scenario, "target_score", by_hand)
    if scenario.traits.spans_trial:
        raise InputError(f"target_score is an accuracy or an MSE, not bits of evidence: {by_hand}")
    if not isinstance(scenario.components.get(_SOLVED), Rhythm):
        raise InputError(f"target_score sets {_SOLVED}.amplitude_uv: add the table [{_SOLVED}]")
    indices = range(scenario.subjects)
    solve = partial(_solve_subject, scenario)
    solved = (executor or Executor()).map(solve, indices, "Solving amplitudes")
    tables = {
        f"{_SOLVED}.{key}": {
            name: own[key] for name, own in zip(scenario.subject_names, solved, strict=True)
        }
        for key in solved[0]
    }
    return load_scenario(scenario, {"target_score": False, **tables})


def _solve_subject(scenario: Scenario, index: int) -> dict[str, float]:
    """Some virtual people miss a target at any amplitude, and then get more contrast too."""
    rhythm = scenario.components[_SOLVED]
    if scenario.population is None or not isinstance(
        usual := getattr(rhythm, "contrast", None), float
    ):
        return {"amplitude_uv": _solve_amplitude(scenario, index)}
    *lower, highest = (usual * factor for factor in _CONTRASTS)
    for contrast in lower:
        with suppress(_OutOfReachError):
            return _with_contrast(scenario, index, contrast)
    return _with_contrast(scenario, index, highest)


def _with_contrast(scenario: Scenario, index: int, contrast: float) -> dict[str, float]:
    changed = load_scenario(scenario, {f"{_SOLVED}.contrast": contrast})
    return {"amplitude_uv": _solve_amplitude(changed, index), "contrast": contrast}


def _solve_amplitude(scenario: Scenario, index: int) -> float:
    subject = scenario.subject_name(index)
    assert scenario.target_score is not None
    random = RandomStreams((scenario.seed, subject, "traits"))
    target = subject_value(scenario.target_score, "target_score", subject, random)
    score = _pilot_score(scenario, index)
    metric = TASKS[_task(scenario).task].metrics[0]
    better = -1 if lower_is_better(metric) else 1

    weak, strong = ((amplitude, score(amplitude)) for amplitude in _AMPLITUDES_UV)
    if not better * weak[1] - _TOLERANCE <= better * target <= better * strong[1] + _TOLERANCE:
        raise _OutOfReachError(
            f"subject {subject} cannot get the target_score {target:.3g}, as the "
            f"{metric} of {_BASELINE} goes from {weak[1]:.2f} with the weakest "
            f"rhythm to {strong[1]:.2f} with the strongest: change the target, or raise "
            f"{_SOLVED}.erd"
        )
    for _ in range(_HALVINGS):
        amplitude = float(np.sqrt(weak[0] * strong[0]))
        middle = amplitude, score(amplitude)
        weak, strong = (middle, strong) if better * middle[1] < better * target else (weak, middle)
    return round(min(weak, strong, key=lambda trial: abs(trial[1] - target))[0], 3)


def _pilot_score(scenario: Scenario, index: int) -> Callable[[float], float]:
    """The baseline's score as a function of the amplitude. The signals are made only once."""
    # Without its converter the amplifier is linear, so the rhythm can be added afterwards.
    linear = scenario.amplifier.model_copy(update={"resolution_uv": None, "range_uv": None})
    pilot = load_scenario(scenario, {f"{_SOLVED}.amplitude_uv": 1.0})
    recordings = {
        f"pilot of {name}": protocol.model_copy(update={"range_uv": None})
        for name, protocol in scenario.recordings.items()
    }
    pilot = pilot.model_copy(update={"amplifier": linear, "recordings": recordings})

    parts: dict[str, list[tuple[Recording, np.ndarray]]] = {"train": [], "test": []}
    for name, protocol in recordings.items():
        simulation = assemble(pilot, index, name)
        if simulation.alterations:
            raise InputError(
                f"target_score cannot be solved with {next(iter(simulation.alterations))}, which "
                "alters the signal: solve without it, and take the amplitudes from the manifest"
            )
        signals = dict(simulation.signals)
        rhythm = replace(simulation, signals={_SOLVED: signals.pop(_SOLVED)}).stream().load()
        others = replace(simulation, signals=signals).stream().load()
        parts[protocol.role].append((others, rhythm.data))

    def score(amplitude: float) -> float:
        train, test = (
            [replace(others, data=others.data + amplitude * rhythm) for others, rhythm in each]
            for each in parts.values()
        )
        return _baseline_score(scenario, train, test)

    return score


def _task(scenario: Scenario) -> Dataset:
    """A course counts as cued trials."""
    return Dataset("the pilot", (), scenario.task, scenario.window).as_trials()


def _baseline_score(
    scenario: Scenario, train: Sequence[Recording], test: Sequence[Recording]
) -> float:
    """Without a test, the training trials are cross-validated."""
    dataset, fold = _task(scenario), fold_of(train, test or train, 0 if test else BLOCKS)
    result = evaluate(dataset, [fold], {_BASELINE: find_pipeline(_BASELINE)}, strict=True)
    for reason in result.failures.values():
        raise InputError(f"{_BASELINE} failed: {reason}")
    return result.scores(_BASELINE)[TASKS[dataset.task].metrics[0]]
