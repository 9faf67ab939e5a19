"""Train pipelines on folds and score their answers. Every command's scores come from here."""

import hashlib
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from eegtwin.core.dataset import Dataset, Source
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.hashing import digest, signals_digest
from eegtwin.core.recording import Recording, Signals, Trials
from eegtwin.core.trials import all_trials, trial_labels
from eegtwin.evaluate.cache import train_reusing
from eegtwin.evaluate.cleaners.catalogue import CLEANERS
from eegtwin.evaluate.cleaners.offline import Repaired
from eegtwin.evaluate.fold_data import (
    loaded,
    read_sources,
    require_labelled,
    without_samples,
)
from eegtwin.evaluate.metrics import placements, roc_auc
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.inputs import TERMS, Terms, serving
from eegtwin.evaluate.plugins.failures import attempt
from eegtwin.evaluate.splitters import SPLITTERS, Fold
from eegtwin.evaluate.stats import TrialScores
from eegtwin.evaluate.subsets import Subset, on_channels
from eegtwin.evaluate.tasks.blocks import is_sorted_by_class, trial_blocks
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.tasks.decoders.trials import LEAD_IN, TrialLearner
from eegtwin.evaluate.tasks.task import Learner, Scores, Truth
from eegtwin.formats.checks.copies import SeenTrials

_TELLING_COUNT = 12


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Each pipeline's ``answers`` to a subject's folds, end to end, or else its ``failures``.

    ``aucs`` holds the score that needs more than answers, and ``placements`` each trial's part in
    it. ``channels`` says in what share of the trainings a channel was kept, where a subset was
    chosen. ``checksum`` changes with the data.
    """

    truth: Truth
    answers: Mapping[str, np.ndarray]
    aucs: Mapping[str, float]
    failures: Mapping[str, str]
    channels: Mapping[str, float] = field(default_factory=dict)
    checksum: float = 0.0
    placements: Mapping[str, np.ndarray] = field(default_factory=dict)

    def scores(self, pipeline: str) -> Scores:
        return self.truth.scores(self.answers[pipeline]) | {"roc_auc": self.aucs[pipeline]}

    def by_trial(self, pipeline: str) -> list[TrialScores]:
        return self.truth.by_trial_with(self.answers[pipeline], self.placements[pipeline])

    def table(self, pipelines: Sequence[str], metrics: Sequence[str]) -> np.ndarray:
        """(pipelines, metrics), with NaN for a pipeline that failed."""
        rows = (self.scores(name) if name in self.answers else {} for name in pipelines)
        return np.array([[row.get(metric, np.nan) for metric in metrics] for row in rows])


def evaluate(
    dataset: Dataset,
    folds: Sequence[Fold],
    pipelines: Mapping[str, Pipeline],
    *,
    subset: Subset = Subset(),  # noqa: B008
    strict: bool = False,
    reuse: bool = False,
) -> Evaluation:
    """Every pipeline on one subject's folds, each of which is read and filtered once for all.

    A pipeline's error is raised if ``strict``, and otherwise stops no other. With ``reuse``, this
    process trains the same pipeline on the same data only once.
    """
    task, truths, kept = TASKS[dataset.task], [], []
    answers: dict[str, list[np.ndarray]] = {name: [] for name in pipelines}
    aucs: dict[str, list[float]] = {name: [] for name in pipelines}
    shares: dict[str, list[np.ndarray]] = {name: [] for name in pipelines}
    failures: dict[str, str] = {}
    trials: dict[Source, Recording | Trials] = {}
    checksum = 0.0
    for fold in folds:
        trials = {each: trials[each] for each in (*fold.train, *fold.test) if each in trials}
        for number, ((offline, keeps_rate), own) in enumerate(_by_preparation(pipelines).items()):
            with serving(Terms(keeps_rate, PARADIGMS[dataset.paradigm].band)):
                cleaned = _cleaned(fold, offline, dataset)
                prepare = cache(partial(_PreparedFold, dataset, cleaned, subset, reuse, trials))
                if not offline:
                    prepare()  # A fault of the data is no pipeline's.
                if not number:
                    truths.append(prepare().truth)
                    kept += [each.channels for each in prepare().rounds]
                    checksum += prepare().checksum
                for name, pipeline in own.items():
                    if result := attempt(
                        name, partial(_predict, prepare, pipeline), failures, strict
                    ):
                        answers[name].append(result.answers)
                        aucs[name].append(result.auc)
                        shares[name].append(result.placements)
            del prepare  # Its filtered copies would add to the next fold's.
    for name in pipelines.keys() - failures.keys() if dataset.traits.is_classification else ():
        _warn_of_one_answer(name, pipelines[name], np.concatenate(answers[name]))
    counts = Counter(name for channels in kept for name in channels)
    return Evaluation(
        task.joined(truths, dataset.pace),
        {name: task.join_answers(own) for name, own in answers.items() if name not in failures},
        {name: _mean_of_defined(own) for name, own in aucs.items()},
        failures,
        {name: count / len(kept) for name, count in counts.items()},
        checksum,
        {name: np.concatenate(own) for name, own in shares.items() if own},
    )


def _by_preparation(
    pipelines: Mapping[str, Pipeline],
) -> dict[tuple[tuple[str, ...], bool], dict[str, Pipeline]]:
    """By their offline cleaners and their rate. The first have no cleaner, and may be none."""
    groups: dict[tuple[tuple[str, ...], bool], dict[str, Pipeline]] = {}
    if all(each.offline for each in pipelines.values()):
        groups[(), False] = {}
    for name, each in pipelines.items():
        groups.setdefault((each.offline, each.keeps_rate), {})[name] = each
    return dict(sorted(groups.items()))


def _cleaned(fold: Fold, cleaners: Sequence[str], dataset: Dataset) -> Fold:
    """Blocks are cut from one signal, which keeps its trials for the sake of the test."""

    def through(sources: Sequence[Source], name: str, may_drop: bool) -> tuple[Source, ...]:
        terms: dict[str, Any] = {"cleaner": CLEANERS[name], "window": dataset.window}
        return tuple(
            Repaired(
                name=s.name,
                subject=s.subject,
                session=s.session,
                role=s.role,
                source=s,
                may_drop=may_drop,
                **terms,
            )
            for s in sources
        )

    for name in cleaners:
        may_drop = dataset.traits.is_classification and not fold.n_blocks
        train = through(fold.train, name, may_drop)
        test = train if fold.test == fold.train else through(fold.test, name, False)
        fold = replace(fold, train=train, test=test)
    return fold


class _Answered(NamedTuple):
    """The answers and their placements in the test's order, and the tests' mean ROC-AUC."""

    answers: np.ndarray
    auc: float = np.nan
    placements: np.ndarray = np.empty(0)


def _predict(prepare: Callable[[], "_PreparedFold"], pipeline: Pipeline) -> _Answered:
    return prepare().predict(pipeline)


def _checksum(signals: Signals) -> float:
    return float(sum(np.abs(each.data[..., ::7]).sum(dtype=float) for each in signals))


def known_truth(dataset: Dataset, subject: str) -> Truth:
    """The true labels of the subject's predefined folds, for scoring answers made elsewhere."""
    task, truths = TASKS[dataset.task], list[Truth]()
    for fold in SPLITTERS["predefined"].folds(dataset, subject):
        train = read_sources(() if truths else task.sources_of_classes(fold.train), dataset)
        targets = [source.targets() for source in fold.test]
        truths.append(task.truth(train, read_sources(fold.test, dataset), dataset.window, targets))
    truth = task.joined(truths, dataset.pace)
    require_known(truth, dataset, subject)
    return truth


def require_known(truth: Truth, dataset: Dataset, subject: str) -> None:
    if not truth.is_known:
        advice = TASKS[dataset.task].missing_labels(subject)
        raise InputError(f"{dataset.name} lacks the true labels: {advice}")


class _Round(NamedTuple):
    """One training, and the tests that its model answers, each on its own."""

    learner: Learner
    tests: list[Any]
    channels: tuple[str, ...] = ()


class _PreparedFold:
    """A fold's data, ready for any number of estimators."""

    def __init__(
        self,
        dataset: Dataset,
        fold: Fold,
        subset: Subset,
        reuse: bool,
        trials: dict[Source, Recording | Trials],
    ) -> None:
        self._dataset, self._subset, self._task = dataset, subset, TASKS[dataset.task]
        if fold.is_across_people or not fold.train:
            fold = loaded(dataset, fold)
        seen = SeenTrials(dataset.window)
        kept = trials if dataset.traits.is_classification else None
        read = partial(read_sources, dataset=dataset, seen=seen, kept=kept)
        train = read(fold.train)
        require_labelled(fold.train, train)
        terms = dataset.task, dataset.window, fold.n_blocks, repr(subset), TERMS.get()
        self._learnt = digest(signals_digest(train), terms) if reuse else None
        self._order: np.ndarray | slice = slice(None)
        self.checksum = _checksum(train)
        if fold.n_blocks:
            test = train if fold.test == fold.train else read(fold.test)
            self.rounds = self._blocks(train, test, fold.n_blocks)
        else:
            first = self._round(train)
            # At 1000 Hz a recording takes half a gigabyte, so it goes before the next one comes.
            train = [without_samples(signal) for signal in train]
            test = read(fold.test)
            sessions = groupby(zip(fold.test, test, strict=True), lambda pair: pair[0].session)
            self.rounds = [self._tested(first, [[s for _, s in own] for _, own in sessions])]
        targets = [source.targets() for source in fold.test]
        self.checksum += _checksum(test)
        self.truth = self._task.truth(train, test, dataset.window, targets)

    def predict(self, pipeline: Pipeline) -> _Answered:
        estimator, predictions = self._task.build(pipeline), []
        for number, (learner, tests, _) in enumerate(self.rounds):
            train = partial(learner.fit, estimator)
            if self._learnt:
                key = hashlib.sha256(cloudpickle.dumps(estimator)).digest(), self._learnt, number
                train = partial(train_reusing, key, train)
            fresh = _copies(train)
            predictions += [learner.predict(fresh, test) for test in tests]
        answers = self._task.join_answers([each.y_pred for each in predictions])
        if (y_true := self.truth.y_true) is None:
            return _Answered(answers)
        edges = np.cumsum([len(each.y_pred) for each in predictions])[:-1]
        pairs = list(zip(np.split(y_true[self._order], edges), predictions, strict=True))
        auc = _mean_of_defined([roc_auc(labels, each.y_score) for labels, each in pairs])
        shares = np.concatenate([placements(labels, each.y_score) for labels, each in pairs])
        back = np.argsort(np.arange(len(answers))[self._order])
        return _Answered(answers[back], auc, shares[back])

    def _round(self, train: Signals) -> _Round:
        channels: tuple[str, ...] = ()
        if self._subset:
            train, channels = self._subset.of_training(train, self._dataset)
        return _Round(self._task.learner(train, self._dataset.window), [], channels)

    def _tested(self, trained: _Round, tests: Sequence[Signals]) -> _Round:
        if trained.channels:
            tests = [on_channels(test, trained.channels) for test in tests]
        return trained._replace(tests=list(map(trained.learner.prepare, tests)))

    def _blocks(self, train: Signals, test: Signals, count: int) -> list[_Round]:
        window = self._dataset.window
        blocks = trial_blocks(labels := trial_labels(train, window), count)
        self._order = np.concatenate([np.flatnonzero(out) for out in blocks])
        if self._subset:
            learnt, tested = (all_trials(each, window, LEAD_IN) for each in (train, test))
            rounds = [
                self._tested(self._round([learnt.pick(~out)]), [[tested.pick(out)]])
                for out in blocks
            ]
        else:  # The blocks share one signal, which is then filtered once.
            learner = TrialLearner(train, window)
            windows = learner.windows if test is train else learner.prepare(test)
            rounds = [_Round(learner.pick(~out), [windows[out]]) for out in blocks]
        if is_sorted_by_class(labels):
            warnings.warn(
                "the trials are sorted by class: if they were recorded so, slow changes will pass "
                "for a class difference",
                InputWarning,
                stacklevel=2,
            )
        return rounds


def _warn_of_one_answer(name: str, pipeline: Pipeline, answers: np.ndarray) -> None:
    if pipeline.origin != "built-in" and len(answers) >= _TELLING_COUNT and len(set(answers)) == 1:
        warnings.warn(
            f"{name} answered '{answers[0]}' to every trial: if volts are too small for it, give "
            'eegtwin.Decoder(model, unit="uV")',
            InputWarning,
            stacklevel=2,
        )


def _copies(train: Callable[[], Any]) -> Callable[[], Any]:
    """Gives the model anew as training left it, so that one that adapts carries nothing over."""
    model = train()

    def fresh() -> Any:
        try:
            return deepcopy(model)
        except Exception:  # A user's model may hold anything, such as a lock.
            return train()

    return fresh


def _mean_of_defined(values: Sequence[float]) -> float:
    defined = [value for value in values if not np.isnan(value)]
    return float(np.mean(defined)) if defined else np.nan
