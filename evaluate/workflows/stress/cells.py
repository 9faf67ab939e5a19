"""The work on one subject at one level. A cell is one method's share of it."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.executor import call_alone
from eegtwin.core.hashing import digest
from eegtwin.evaluate.cleaners.catalogue import Cleaner
from eegtwin.evaluate.cleaners.scoring import score_cleaner
from eegtwin.evaluate.failures import noting_failure
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.plugins.fingerprints import fingerprint
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.tasks.task import Learner, Truth
from eegtwin.evaluate.workflows.stress.digests import code_digest, signals_digest
from eegtwin.evaluate.workflows.stress.material import Material, Round, Simulated
from eegtwin.evaluate.workflows.stress.memory import train_reusing
from eegtwin.evaluate.workflows.stress.oracle import build_oracle
from eegtwin.evaluate.workflows.stress.store import Numbers

Method = Pipeline | Cleaner | Literal["chance", "oracle"]
Outcome = Numbers | str
"""Each metric's score, or the error."""

# Thread limits, warnings and what is kept all belong to the process, whatever threads Dask has.
_ONE_AT_A_TIME = threading.Lock()


def method_key(method: Method) -> str:
    return method if isinstance(method, str) else digest(type(method).__name__, method.fingerprint)


@dataclass(frozen=True, eq=False)
class Job:
    """``methods`` are by their `method_key`. ``code`` is the sender's `code_digest`."""

    material: Material
    methods: Mapping[str, Method]
    code: str

    @property
    def kin(self) -> str:
        return self.material.subject

    def one_by_one(self) -> list[Self]:
        return [replace(self, methods={key: method}) for key, method in self.methods.items()]

    def __call__(self) -> tuple[dict[str, Outcome], list[Warning | str]]:
        return _in_worker(self)


def _in_worker(job: Job) -> tuple[dict[str, Outcome], list[Warning | str]]:
    if job.code != code_digest():
        raise InputError(
            "a worker has another version of eegtwin or of its libraries: "
            "install the same everywhere, and restart Python and any Dask workers"
        )
    with _ONE_AT_A_TIME:
        return call_alone(_outcomes, job)


def _outcomes(job: Job) -> dict[str, Outcome]:
    """Each method's mean over the subject's splits and tests."""
    scores: dict[str, list[Numbers]] = {key: [] for key in job.methods}
    failures: dict[str, str] = {}
    cleaners = {key: each for key, each in job.methods.items() if isinstance(each, Cleaner)}
    for split in job.material.rounds(with_clean=bool(cleaners)):
        decoding = _Decoding(job.material, split)
        for key, method in job.methods.items():
            if key not in failures and not isinstance(method, Cleaner):
                with noting_failure(key, failures):
                    scores[key] += decoding.scores(key, method)
        del decoding  # Its filtered copies would add to the cleaners' memory.
        for key, cleaner in cleaners.items():
            if key not in failures:
                with noting_failure(key, failures):
                    scores[key] += _clean(cleaner, split, job.material.window)
    means: dict[str, Outcome] = {
        key: {metric: float(np.mean([each[metric] for each in own])) for metric in own[0]}
        for key, own in scores.items()
        if key not in failures
    }
    return means | failures


def _clean(cleaner: Cleaner, split: Round, window: tuple[float, float]) -> list[Numbers]:
    return [
        score_cleaner(cleaner, split.train, signal, clean, window)
        for (signals, _), cleans in zip(split.tests, split.clean, strict=True)
        for signal, clean in zip(signals, cleans, strict=True)
    ]


class _Decoding:
    """One split, prepared once for all pipelines. The same training data are learnt only once."""

    def __init__(self, material: Material, split: Round) -> None:
        self._material, self._split, self._rules = material, split, TASKS[material.task]

    def scores(self, key: str, method: Pipeline | Literal["chance", "oracle"]) -> list[Numbers]:
        """For each test."""
        if method == "chance":
            return [truth.chance() for truth in self._truths]
        if method == "oracle":
            assert isinstance(self._material, Simulated)
            estimator = build_oracle(self._material.scenario, self._material.index)
            key = fingerprint(estimator)
        else:
            estimator = self._rules.build(method)
        model = train_reusing((key, self._learnt), partial(self._learner.fit, estimator))
        return [
            truth.scores(self._learner.answers(model, test))
            for test, truth in zip(self._tests, self._truths, strict=True)
        ]

    @cached_property
    def _learnt(self) -> str:
        return digest(signals_digest(self._split.train), self._material.task, self._material.window)

    @cached_property
    def _learner(self) -> Learner:
        return self._rules.learner(self._split.train, self._material.window)

    @cached_property
    def _tests(self) -> list[Any]:
        return [self._learner.prepare(signals) for signals, _ in self._split.tests]

    @cached_property
    def _truths(self) -> list[Truth]:
        train, window = self._split.train, self._material.window
        truths = [self._rules.truth(train, test, window, own) for test, own in self._split.tests]
        if not all(truth.is_known for truth in truths):
            raise InputError("the true labels are not there: put them beside the recordings")
        return truths
