"""The work on one subject at one level. A cell is one method's share of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError
from eegtwin.core.hashing import digest
from eegtwin.evaluate.cleaners.catalogue import Cleaner
from eegtwin.evaluate.cleaners.scoring import score_cleaner
from eegtwin.evaluate.fold_data import block_folds, loaded, signals_of
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.plugins.failures import attempt
from eegtwin.evaluate.plugins.origins import explain
from eegtwin.evaluate.runner import evaluate, require_known
from eegtwin.evaluate.splitters import Fold
from eegtwin.evaluate.subsets import Subset
from eegtwin.evaluate.workflows.stress.oracle import build_oracle
from eegtwin.evaluate.workflows.stress.store import Numbers

Method = Pipeline | Cleaner | Literal["chance", "oracle", "channels", "data"]
"""What a cell is about. "channels" is the share of trainings that kept each, "data" a checksum."""
Outcome = Numbers | str
"""Each metric's score, or the error."""


@dataclass(frozen=True, eq=False)
class Condition:
    """One subject at one level. The sources of the ``folds`` are `Swept` or `Disturbed`.

    ``dataset`` has the task alone. ``is_built_in`` says that no code of a user's makes the data.
    """

    folds: Sequence[Any]
    dataset: Dataset
    subset: Subset
    is_built_in: bool

    @property
    def subject(self) -> str:
        return self.folds[0].subject

    @cached_property
    def key(self) -> str:
        data = [
            ([s.digest() for s in fold.train], [s.digest() for s in fold.test], fold.n_blocks)
            for fold in self.folds
        ]
        dataset = self.dataset
        return digest(data, dataset.task, dataset.window, dataset.paradigm, repr(self.subset))


def score_cells(job: tuple[Condition, Mapping[str, Method]]) -> dict[str, Outcome]:
    """Each method's outcome, under the key that it came with."""
    condition, methods = job
    cleaners = {key: each for key, each in methods.items() if isinstance(each, Cleaner)}
    others = {key: each for key, each in methods.items() if key not in cleaners}
    outcomes: dict[str, Outcome] = {}
    for work, own in (
        (partial(_decode, condition, others), others),
        (partial(_clean, condition, cleaners), cleaners),
    ):
        try:
            outcomes |= work() if own else {}
        except InputError as error:  # A level may leave nothing to learn from.
            outcomes |= dict.fromkeys(own, explain(error))
    return outcomes


def _decode(condition: Condition, methods: Mapping[str, Method]) -> dict[str, Outcome]:
    pipelines = {key: each for key, each in methods.items() if isinstance(each, Pipeline)}
    if "oracle" in methods:
        source = condition.folds[0].test[0]
        pipelines["oracle"] = Pipeline("", partial(build_oracle, source.scenario, source.index))
    dataset = condition.dataset
    result = evaluate(dataset, condition.folds, pipelines, subset=condition.subset, reuse=True)
    require_known(result.truth, dataset, condition.subject)
    outcomes: dict[str, Outcome] = {"chance": result.truth.chance(), "channels": result.channels}
    outcomes["data"] = {"checksum": result.checksum}
    outcomes |= {key: result.scores(key) for key in result.answers} | dict(result.failures)
    return {key: outcomes[key] for key in methods}


def _clean(condition: Condition, cleaners: Mapping[str, Cleaner]) -> dict[str, Outcome]:
    """Each cleaner's mean over the test recordings."""
    dataset, failures = condition.dataset, dict[str, str]()
    scores: dict[str, list[Numbers | None]] = {key: [] for key in cleaners}
    for fold in condition.folds:
        held: Fold = loaded(dataset, fold)
        clean = loaded(dataset, replace(held, test=tuple(each.clean() for each in fold.test)))
        blocks = (block_folds(each, dataset.window) for each in (held, clean))
        for block, truth in zip(*blocks, strict=True):
            train = signals_of(block.train)
            for pair in zip(signals_of(block.test), signals_of(truth.test), strict=True):
                for key, cleaner in cleaners.items():
                    work = partial(score_cleaner, cleaner, train, *pair, dataset.window)
                    scores[key].append(attempt(key, work, failures))
    return {
        key: failures.get(key) or pd.DataFrame(own).astype(np.float64).mean().to_dict()
        for key, own in scores.items()
    }
