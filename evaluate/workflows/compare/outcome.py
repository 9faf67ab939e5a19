"""All the work on one split of one subject."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.file_names import file_stems
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.realism import tabulate_realism
from eegtwin.evaluate.workflows.compare.cases import Case, Recordings
from eegtwin.evaluate.workflows.compare.eyes import EyeGuesses, guess_from_eyes
from eegtwin.evaluate.workflows.compare.scoring import Pipelines, Scored, cross_validate, score_real
from eegtwin.evaluate.workflows.compare.synthetic import (
    prepare_twin,
    score_synthetic,
    training_recordings,
)
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.twins.fitting import write_twin

if TYPE_CHECKING:
    from eegtwin.evaluate.report.fit import Pair


@dataclass(frozen=True)
class Plan:
    """Twins are written to the folder ``twins``, unless there is a scenario to go ``against``."""

    pipelines: Pipelines
    twins: Path
    against: Scenario | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    tests: int = 1
    with_rival: bool = True


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scenario to go against is scored with each subject's first split only.

    The first split of the first subject has the figures of its ``responses``, if any apply.
    """

    subject: str
    real: Scored
    twin: Scored | None = None
    rival: Scored | None = None
    realism: xr.Dataset | None = None
    eyes: EyeGuesses | None = None
    responses: Sequence["Pair"] = ()


def work_on(case: Case, plan: Plan) -> Outcome:
    task, window = case.dataset.task, case.dataset.window
    with blaming(case.subject):
        real = case.read()
        scenario, index = plan.against, case.index
        if scenario is None:
            fitted = fit_twin(case, real, plan.twins)
            scenario, index = prepare_twin(fitted, case, plan.seed, plan.changes, plan.tests), 0
        scored = score_real(real, task, window, plan.pipelines)
        twin, realism, responses = None, None, []
        if plan.against is None or case.number == 0:
            train = training_recordings(scenario, index)
            twin = score_synthetic(scenario, train, task, plan.pipelines, index)
            realism = tabulate_realism(real.train, train, plan.seed)
            if case.index == case.number == 0 and case.dataset.paradigm != "motor-imagery":
                from eegtwin.evaluate.report.fit import response_pairs  # Matplotlib is slow.

                responses = response_pairs(real.train, train, window, case.dataset.paradigm)
        rival = score_rival(case, real, plan.pipelines) if plan.with_rival else None
        eyes = guess_from_eyes(real, task, window)
    return Outcome(case.subject.name, scored, twin, rival, realism, eyes, responses)


def twin_path(case: Case, folder: Path) -> Path:
    stems = file_stems([subject.name for subject in case.dataset.subjects])
    return folder / f"{stems[case.index]}-split{case.number + 1}.nc"


def fit_twin(case: Case, real: Recordings, folder: Path) -> Scenario:
    folder.mkdir(parents=True, exist_ok=True)
    path = twin_path(case, folder)
    dataset, name = case.dataset, case.subject.name
    return write_twin(
        path, real.train, dataset.window, subject=name, paradigm=dataset.paradigm, pace=dataset.pace
    )


def score_rival(case: Case, real: Recordings, pipelines: Pipelines) -> Scored | None:
    """None, with a warning, where the training data are too few to leave some out."""
    try:
        return cross_validate(real.train, case.dataset.task, case.dataset.window, pipelines)
    except InputError as error:
        message = f"subject {case.subject.name} allows no cross-validation, as {error}"
        warnings.warn(message, InputWarning, stacklevel=2)
        return None
