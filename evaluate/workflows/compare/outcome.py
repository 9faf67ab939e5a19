"""All the work on one fold of one subject: the real scores, and their forecasts."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning, blaming
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Signals
from eegtwin.evaluate.fold_data import block_folds, fold_of, loaded, signals_of
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.realism import tabulate_realism
from eegtwin.evaluate.runner import evaluate, require_known
from eegtwin.evaluate.splitters import BLOCKS, Fold
from eegtwin.evaluate.workflows.compare.eyes import EyeGuesses, guess_from_eyes
from eegtwin.evaluate.workflows.compare.per_trial import Scored
from eegtwin.evaluate.workflows.twinning import fit_twin
from eegtwin.scenarios.dataset import as_dataset, with_a_test
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.population.population import SHIPPED

if TYPE_CHECKING:
    from eegtwin.evaluate.report.fit import Pair

TWIN_TESTS = 4
"""A twin is scored on so many new test recordings, which halves its own sampling noise."""

_UNCUED_BLOCKS = 3


@dataclass(frozen=True)
class Plan:
    """``dataset`` has the real task alone. Twins are kept in the folder ``twins``, if given."""

    dataset: Dataset
    pipelines: Mapping[str, Pipeline]
    twins: Path | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    tests: int = TWIN_TESTS
    with_rival: bool = True
    prior: str | None = SHIPPED

    def score(self, fold: Fold, dataset: Dataset | None = None) -> Scored:
        dataset = dataset or self.dataset
        result = evaluate(dataset, [fold], self.pipelines)
        require_known(result.truth, dataset, fold.subject)
        return Scored.of(result, list(self.pipelines), dataset.task)

    def twin(self, fitted: Scenario, subject: str, number: int) -> Scenario:
        """With the test recordings, and a seed that it shares with no other twin."""
        random = RandomStreams((self.seed, subject, "twin")).generator("split", number)
        changed = load_scenario(fitted, {**self.changes, "seed": int(random.integers(2**62))})
        changed = with_a_test(changed, self.dataset.traits.is_cued)
        copies = {
            f"{name}-{copy}": protocol
            for name, protocol in changed.with_role("test").items()
            for copy in range(2, self.tests + 1)
        }
        return changed.model_copy(update={"recordings": {**changed.recordings, **copies}})


Synthetic = tuple[Dataset, Fold]
"""A fold of synthetic data, with its own task."""


@dataclass(frozen=True)
class Job:
    """The real ``fold``, whose first twin is the subject's of that ``number``, in a file ``stem``.

    With ``stand_ins``, those folds are scored in place of twins. The first job draws figures.
    """

    fold: Fold
    number: int = 0
    stem: str = "twin"
    stand_ins: Sequence[Synthetic] | None = None
    is_first: bool = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each list has an entry for each fold or block in which that could be measured."""

    subject: str
    real: Sequence[Scored]
    twin: Sequence[Scored] = ()
    rival: Sequence[Scored] = ()
    realism: Sequence[xr.Dataset] = ()
    eyes: Sequence[EyeGuesses] = ()
    responses: Sequence["Pair"] = ()
    n_splits: int = 1


def work_on(plan: Plan, job: Job) -> Outcome:
    dataset, subject = plan.dataset, job.fold.subject
    twin, realism, responses = list[Scored](), list[xr.Dataset](), list["Pair"]()
    with blaming(f"subject {subject}"), ExitStack() as stack:
        fold = loaded(dataset, job.fold)
        real, blocks = plan.score(fold), block_folds(fold, dataset.window)
        trains = [signals_of(block.train) for block in blocks]
        folder = plan.twins or Path(stack.enter_context(TemporaryDirectory()))
        synthetic = job.stand_ins
        if synthetic is None:
            synthetic = [_twin(plan, job, n, train, folder) for n, train in enumerate(trains)]
        for (task, own), train in zip(synthetic, cycle(trains)):
            if not own.is_across_people:
                own = loaded(task, own)
                simulated = signals_of(own.train)
                if (table := tabulate_realism(train, simulated, plan.seed)) is not None:
                    realism.append(table)
                if job.is_first and not twin and PARADIGMS[dataset.paradigm].views:
                    from eegtwin.evaluate.report.fit import response_pairs  # Matplotlib is slow.

                    responses = response_pairs(train, simulated, dataset.window, dataset.paradigm)
            twin.append(plan.score(own, task))
        rival = _cross_validate(plan, trains, subject) if plan.with_rival else []
        eyes = [guess for block in blocks if (guess := guess_from_eyes(block, dataset))]
    return Outcome(subject, [real], twin, rival, realism, eyes, responses, len(blocks))


def _twin(plan: Plan, job: Job, block: int, train: Signals, folder: Path) -> Synthetic:
    subject, number = job.fold.subject, job.number + block
    fitted = fit_twin(
        folder / f"{job.stem}-split{number + 1}.nc", train, plan.dataset, subject, plan.prior
    )
    twin = as_dataset(plan.twin(fitted, subject, number))
    name = twin.subjects[0]
    return twin, Fold(name, twin.of(name, "train"), twin.of(name, "test"))


def _cross_validate(plan: Plan, trains: Sequence[Signals], subject: str) -> list[Scored]:
    """The plain forecast: blocks of the training data left out in turn, five of trials or three.

    Nothing, with a warning, where the training data are too few to leave some out.
    """

    def folds(train: Signals) -> Iterator[Fold]:
        if plan.dataset.traits.is_cued:
            yield fold_of(train, train, BLOCKS)
        else:
            yield from block_folds(fold_of(train, train, _UNCUED_BLOCKS), plan.dataset.window)

    try:
        return [Scored.mean(list(map(plan.score, folds(train)))) for train in trains]
    except InputError as error:
        message = f"subject {subject} allows no cross-validation, as {error}"
        warnings.warn(message, InputWarning, stacklevel=2)
        return []
