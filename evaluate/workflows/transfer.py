"""Train on one data set and test on another, with or without some of each person's own trials."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self
from uuid import UUID

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator

from eegtwin.core.dataset import SEVERAL, Dataset, Loaded, Source, Window
from eegtwin.core.errors import InputError, InputWarning, blaming, whole_number
from eegtwin.core.executor import Executor
from eegtwin.core.recording import Signals, Trials
from eegtwin.core.trials import all_trials, cue_labels, in_group, join_trials, keep_trials
from eegtwin.evaluate.cache import train_reusing
from eegtwin.evaluate.fold_data import loaded, read_sources, signals_of
from eegtwin.evaluate.methods import needs_isolation
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.inputs import TERMS, serving
from eegtwin.evaluate.pipelines.models.classifiers import Classifier
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.planning import TRAININGS, trials_saved
from eegtwin.evaluate.runner import evaluate
from eegtwin.evaluate.splitters import Fold, TrainedOn
from eegtwin.evaluate.tasks.decoders.trials import LEAD_IN, TrialLearner
from eegtwin.evaluate.workflows.data import (
    DataLike,
    as_scenario,
    is_scenario,
    name_of,
    open_data,
    solved,
)

if TYPE_CHECKING:
    from eegtwin.scenarios.schema import Scenario

# On other virtual people, a network gains from more of them, and from their clearer classes.
GOOD_PERFORMERS = (0.5, 1.0)
_PEOPLE, _TRIALS_EACH = 120, 48
_FEWEST_OF_A_CLASS, _FEWEST_TESTED = 2, 10
_TWIN_TRIALS = 120

_cohort: dict[UUID, Trials] = {}


@dataclass(frozen=True)
class Transfer:
    """What is learnt from, and with how many of each person's first trials."""

    name: str
    data: Dataset | Scenario
    own_trials: tuple[int, ...] = ()


def plan_transfer(
    train_on: DataLike, own_trials: int | Sequence[int], executor: Executor
) -> Transfer | None:
    given = own_trials if isinstance(own_trials, Sequence | np.ndarray) else [own_trials]
    counts = tuple(sorted({whole_number("own_trials", count, 0) for count in given}))
    if train_on is None:
        if counts:
            raise InputError("own_trials go with train_on: give that too, or sweep subset.trials")
        return None
    if not is_scenario(train_on):
        dataset = open_data(train_on, executor)
        return Transfer(dataset.title, dataset, counts)
    from eegtwin.scenarios.loading import presets

    is_preset = isinstance(train_on, str) and train_on.lower() in presets()
    scenario = to_learn_from(as_scenario(train_on)) if is_preset else as_scenario(train_on)
    return Transfer(name_of(train_on), solved(scenario, executor), counts)


def to_learn_from(preset: Scenario) -> Scenario:
    """With many people, who are good performers unless the preset selects its own."""
    takes_anyone = preset.population and preset.population.skill == (0, 1)
    skill = {"population.skill": GOOD_PERFORMERS} if takes_anyone else {}
    return as_scenario(preset, {"subjects": _PEOPLE, **skill})


def pose(dataset: Dataset, transfer: Transfer, split: str) -> tuple[Dataset, TrainedOn, str]:
    """The data set as trials, its splitter, and the name of that."""
    if split != "predefined":
        raise InputError(f"train_on is a split of its own: leave out the split {split}")
    if not dataset.traits.has_classes:
        raise InputError(f"train_on needs cued trials, and {dataset.name} poses '{dataset.task}'")
    if not dataset.traits.is_cued:
        raise InputError(f"train_on needs cued trials, and the test of {dataset.name} has no cues")
    dataset, other = dataset.as_trials(), transfer.data
    if isinstance(other, Dataset):
        files = ({str(getattr(s, "path", "")) for s in each.sources} for each in (other, dataset))
        if same := set.intersection(*files) - {""}:
            raise InputError(f"{min(same)} is in both data sets: use the split cross-subject")
        train = [s for name in other.subjects for s in other.of(name)]
        sources = tuple(replace(each, subject=f"{transfer.name}: {each.subject}") for each in train)
        about = f"Trained on the {len(other.subjects)} people of {transfer.name} alone"
        return dataset, TrainedOn(sources, about), "trained-on"
    first = read_sources(dataset.of(dataset.subjects[0]), dataset)
    scenario = _like(other, first, dataset)
    about = f"Trained on {scenario.subjects} virtual people of {transfer.name} alone"
    cohort = Cohort(name=transfer.name, subject=SEVERAL, scenario=scenario, like=_header(first))
    return dataset, TrainedOn((cohort,), about), "trained-on"


def _header(signals: Signals) -> Trials:
    """Their channels and rate, without any sample."""
    first = signals[0]
    return Trials(
        data=np.empty((0, 0, 0)), labels=np.empty(0), channels=first.channels, sfreq=first.sfreq
    )


def _like(scenario: Scenario, real: Signals, dataset: Dataset) -> Scenario:
    """With the real classes, rate, window and cap. Only names are taken from the real data."""
    from eegtwin.scenarios.loading import load_scenario
    from eegtwin.scenarios.shortcuts import wearing, with_shortcuts

    if scenario.population:
        _warn_of_donors(scenario, dataset)
    classes = sorted({label for signal in real for label in cue_labels(signal)})
    known = {name for own in scenario.classes for name in own}
    if strange := [name for name in classes if name not in known]:
        raise InputError(
            f"the data have the class '{strange[0]}', and the scenario to train on has "
            f"{', '.join(sorted(known))}: give them the same names, under 'classes' in the study"
        )
    first = next(iter(scenario.with_role("train")))
    changes: dict[str, Any] = {
        f"recordings.{name}": False for name in scenario.recordings if name != first
    }
    changes |= {"classes": classes, "window": dataset.window, "sfreq": real[0].sfreq}
    changes |= {key: False for key in ("scored_as", "epochs") if getattr(scenario, key)}
    scenario = load_scenario(scenario, changes | wearing(scenario, real[0].channels))
    return with_shortcuts(scenario, trials=_TRIALS_EACH) if scenario.subjects > 1 else scenario


def _warn_of_donors(scenario: Scenario, dataset: Dataset) -> None:
    from eegtwin.simulator.population.population import read_population

    assert scenario.population
    if both := sorted(
        set(read_population(scenario.population.source).donors) & set(dataset.subjects)
    ):
        warnings.warn(
            f"{len(both)} subjects, such as {both[0]}, have the names of the population's donors: "
            "if they are those people, the virtual ones owe them something, and score too well",
            InputWarning,
            stacklevel=2,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Cohort(Source):
    """The trials of all a scenario's subjects, with the channels of the data that are ``like``.

    Each process makes them once.
    """

    scenario: Scenario
    like: Trials

    @property
    def may_repeat_trials(self) -> bool:
        return False

    def load(self) -> Trials:
        if self.token not in _cohort:
            _cohort.clear()
            _cohort[self.token] = join_trials(
                list(map(self._person, range(self.scenario.subjects)))
            )
        return _cohort[self.token]

    def _person(self, index: int) -> Trials:
        from eegtwin.scenarios.assembly import record
        from eegtwin.scenarios.shortcuts import worn_names

        recording = record(self.scenario, index, next(iter(self.scenario.recordings)))
        trials = all_trials([recording], self.scenario.window, LEAD_IN)
        trials = replace(trials, channels=worn_names(trials.channels, self.like.channels))
        return in_group(trials, f"virtual {self.scenario.subject_name(index)}", "1")


def forget_cohort() -> None:
    _cohort.clear()


def learning_curves(
    dataset: Dataset,
    folds: Sequence[Sequence[Fold]],
    pipelines: Mapping[str, Pipeline],
    transfer: Transfer,
    executor: Executor,
) -> xr.Dataset:
    """``learning_curve`` is (subject, pipeline, training, own_trials). See `trials_saved` too."""
    counts = sorted({0, *transfer.own_trials})
    work = partial(_curves, dataset.only(()), pipelines, counts)
    own = [each[0] for each in folds]
    scores = executor.map(work, own, "Learning curves", isolated=needs_isolation(pipelines))
    coords = {
        "subject": list(dataset.subjects),
        "pipeline": list(pipelines),
        "training": list(TRAININGS),
        "own_trials": counts,
    }
    curves = xr.DataArray(np.array(scores), coords, list(coords))
    return trials_saved(curves).assign(learning_curve=curves)


def _curves(
    dataset: Dataset, pipelines: Mapping[str, Pipeline], counts: Sequence[int], fold: Fold
) -> np.ndarray:
    """(pipelines, trainings, counts). A point whose trials are too few to learn from is NaN."""
    scores, window = np.full((len(pipelines), len(TRAININGS), len(counts)), np.nan), dataset.window
    with blaming(f"subject {fold.subject}"):
        uncut, tokens = read_sources(fold.test, dataset), tuple(each.token for each in fold.train)
        fold = loaded(dataset, fold)
        trials, others = all_trials(signals_of(fold.test), window, LEAD_IN), signals_of(fold.train)
        if len(trials.labels) < counts[-1] + _FEWEST_TESTED:
            raise InputError(
                f"own_trials goes up to {counts[-1]} of {len(trials.labels)} trials: "
                f"leave {_FEWEST_TESTED} or more for the test"
            )
        test = (
            Loaded(name="test", subject=fold.subject, signal=trials.pick(slice(counts[-1], None))),
        )

        def score(
            train: Signals, chosen: Mapping[str, Pipeline], reuse: bool = False
        ) -> np.ndarray:
            held = tuple(Loaded(name="train", subject=fold.subject, signal=each) for each in train)
            result = evaluate(
                dataset, [Fold(fold.subject, held, test)], chosen, strict=True, reuse=reuse
            )
            return result.table(list(chosen), ["accuracy"])[:, 0]

        scores[:, 0, 0] = scores[:, 2, 0] = 1 / len(set(trials.labels))
        scores[:, 1, 0] = score(others, pipelines, reuse=True)
        first = {
            name: _Pretraining(name, each, others, window, tokens)
            for name, each in pipelines.items()
        }
        for column, count in enumerate(counts):
            own = trials.pick(slice(count))
            if min(np.sum(own.labels == name) for name in set(trials.labels)) < _FEWEST_OF_A_CLASS:
                continue
            scores[:, 0, column] = score([own], pipelines)
            for row, (name, pipeline) in enumerate(pipelines.items()):
                tuned = {name: replace(pipeline, build=partial(_FineTuned, first[name]))}
                terms = (
                    ([own], tuned)
                    if first[name].can_go_on()
                    else ([*others, own], {name: pipeline})
                )
                scores[row, 1, column] = score(*terms)[0]
            known = keep_trials(uncut, np.arange(len(trials.labels)) < count, window)
            if twin := _twin_trials(known, own, dataset, fold.subject):
                scores[:, 2, column] = score([twin, own], pipelines)
    return scores


def _twin_trials(known: Signals, own: Trials, dataset: Dataset, subject: str) -> Trials | None:
    from eegtwin.core.trials import with_channels
    from eegtwin.evaluate.workflows.twinning import chosen_prior, fit_twin
    from eegtwin.formats.harmonisation import resampled
    from eegtwin.scenarios.assembly import record
    from eegtwin.scenarios.shortcuts import with_shortcuts

    known = [with_channels(each, own.channels.names) for each in known if cue_labels(each)]
    known = [each if each.sfreq == own.sfreq else resampled(each, own.sfreq) for each in known]
    with TemporaryDirectory() as folder:
        try:
            twin = fit_twin(Path(folder, "twin.nc"), known, dataset, subject, chosen_prior(True))
        except InputError as error:
            message = f"subject {subject} has no twin from {len(own.labels)} trials, as {error}"
            warnings.warn(message, InputWarning, stacklevel=2)
            return None
        recording = record(with_shortcuts(twin, trials=_TWIN_TRIALS), 0, "test")
    return in_group(all_trials([recording], dataset.window, LEAD_IN), f"twin of {subject}", "1")


class _Pretraining:
    """A pipeline as the other data leave it. Each process trains it once."""

    def __init__(
        self,
        name: str,
        pipeline: Pipeline,
        others: Signals,
        window: Window,
        tokens: tuple[UUID, ...],
    ) -> None:
        self._pipeline, self._others, self._window = pipeline, others, window
        self._key = name, pipeline.identity, others[0].channels.names, others[0].sfreq, tokens

    def model(self) -> Any:
        def train() -> Any:
            return TrialLearner(self._others, self._window).fit(self._pipeline.build())

        return train_reusing((self._key, TERMS.get()), train)

    def can_go_on(self) -> bool:
        if "fine_tune" not in dir(type(self._pipeline.build())):
            return False
        with serving(TERMS.get()._replace(keeps_rate=self._pipeline.keeps_rate)):
            return hasattr(self.model(), "fine_tune")

    def __deepcopy__(self, memo: object) -> Self:
        return self


class _FineTuned(Classifier):
    def __init__(self, pretraining: _Pretraining) -> None:
        self.pretraining = pretraining

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.model_: BaseEstimator = self.pretraining.model().fine_tune(X, y)
        self.classes_ = self.model_.classes_
        return self

    def predict_proba(self, X: Windows) -> np.ndarray:
        return self.model_.predict_proba(X)
