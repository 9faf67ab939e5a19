"""Solving each subject's rhythm amplitude, so that the CSP baseline gets a wanted score."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from eegtwin.evaluate.cued_eeg import require_cued_eeg
from eegtwin.evaluate.decoding import TrialTask, decode_continuous
from eegtwin.evaluate.metrics import accuracy, mean_squared_error
from eegtwin.evaluate.pipelines.catalogue import find_pipeline
from eegtwin.formats.recording import Recording
from eegtwin.formats.targets import targets_from_cues
from eegtwin.formats.trials import cut_trials, join_trials
from eegtwin.forward.errors import InputError
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.parallel import Progress, map_jobs
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.rhythm import Rhythm
from eegtwin.simulator.settings import subject_value
from eegtwin.simulator.streams import RandomStreams

_BASELINE = "csp-lda"
_SOLVED = "rhythm"
_AMPLITUDES_UV = (0.04, 10.0)
_HALVINGS = 6
_TOLERANCE = 0.02


def solve_target(
    scenario: Scenario, *, jobs: int = 1, progress: Progress | None = None
) -> Scenario:
    """The scenario with each subject's ``rhythm.amplitude_uv`` in place of ``target_score``.

    The baseline is scored on pilot recordings of the same subjects, which share no noise and no
    trial order with the data set. So its score there scatters about the target by chance.
    """
    by_hand = "remove it, and set the effect's strength yourself"
    require_cued_eeg(scenario, "target_score", by_hand)
    if scenario.task == "evidence":
        raise InputError(f"target_score is an accuracy or an MSE, not bits of evidence: {by_hand}")
    if not isinstance(scenario.components.get(_SOLVED), Rhythm):
        raise InputError(f"target_score sets {_SOLVED}.amplitude_uv: add the table [{_SOLVED}]")
    indices = range(scenario.subjects)
    solve = partial(_solve_subject, scenario)
    solved = map_jobs(solve, indices, jobs=jobs, progress=progress, what="Solving amplitudes")
    amplitudes = dict(zip(map(scenario.subject_name, indices), solved, strict=True))
    return load_scenario(scenario, {"target_score": False, f"{_SOLVED}.amplitude_uv": amplitudes})


def _solve_subject(scenario: Scenario, index: int) -> float:
    subject = scenario.subject_name(index)
    assert scenario.target_score is not None
    random = RandomStreams((scenario.seed, subject, "traits"))
    target = subject_value(scenario.target_score, "target_score", subject, random)
    score = _pilot_score(scenario, index)
    metric, better = ("mse", -1) if scenario.task == "continuous" else ("accuracy", 1)

    weak, strong = ((amplitude, score(amplitude)) for amplitude in _AMPLITUDES_UV)
    if not better * weak[1] - _TOLERANCE <= better * target <= better * strong[1] + _TOLERANCE:
        raise InputError(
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


def _baseline_score(
    scenario: Scenario, train: Sequence[Recording], test: Sequence[Recording]
) -> float:
    if scenario.task == "continuous":
        outputs = decode_continuous(_BASELINE, train, test[0])
        return mean_squared_error(outputs, targets_from_cues(test[0]), [scenario.sfreq])
    learnt, *tested = (
        join_trials([cut_trials(recording, scenario.window) for recording in recordings])
        for recordings in (train, test)
        if recordings
    )
    task = TrialTask(learnt, tested[0] if tested else None)
    return accuracy(task.predict(find_pipeline(_BASELINE).build()), (tested or [learnt])[0].labels)
