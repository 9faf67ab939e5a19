"""Which data sets can have twins, and the fit of one. Both `fit` and `compare` go through here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from eegtwin.core.dataset import Dataset, Source
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Signals
from eegtwin.core.trials import uncut
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.twins.fitting import write_twin
from eegtwin.simulator.population.population import SHIPPED, read_population


def for_twins(dataset: Dataset, is_fitted: bool = True) -> Dataset:
    """In a task that twins can pose: a course counts as cued trials, and so does evidence."""
    if not dataset.traits.has_classes and not PARADIGMS[dataset.paradigm].twin.cued:
        raise InputError(
            f"{dataset.name} poses the task '{dataset.task}', and twins are of trials with a class "
            "each: score it with 'eegtwin run', or vary its preset with 'eegtwin stress'"
        )
    if is_fitted and (reason := PARADIGMS[dataset.paradigm].without_twin):
        raise InputError(reason)
    return dataset.as_trials()


@dataclass(frozen=True, eq=False, kw_only=True)
class _Reepoched(Source):
    source: Source
    cued: Callable[[Recording], Recording]

    def load(self) -> Recording:
        return self.cued(*uncut([self.source.load()]))


def stimulus_by_stimulus(dataset: Dataset) -> Dataset:
    """A speller as the oddball that it is. A few characters would say little of a twin.

    Any other data set stays as it is. Without test recordings, the others are left out in turn.
    """
    if (cued := PARADIGMS[dataset.paradigm].twin.cued) is None:
        return dataset
    sources = [
        _Reepoched(
            name=each.name,
            subject=each.subject,
            session=each.session,
            role=each.role if dataset.of(each.subject, "test") else "either",
            source=each,
            cued=cued,
        )
        for subject in dataset.subjects
        for each in dataset.of(subject)
    ]
    terms: dict[str, Any] = {"task": "detection", "paradigm": "erp", "pace": None, "classes": ()}
    return replace(dataset, sources=tuple(sources), **terms)


def chosen_prior(prior: bool | str | Path | None) -> str | None:
    """True is the population that comes with eegtwin. A bad file shows before any fit."""
    if not prior:
        return None
    source = (
        SHIPPED if prior is True or prior == SHIPPED else str(Path(prior).expanduser().resolve())
    )
    read_population(source)
    return source


def fit_twin(
    path: Path, train: Signals, dataset: Dataset, subject: str, prior: str | None
) -> Scenario:
    """The prior is one of imagery, and so is left out for any other paradigm."""
    if not train:
        raise InputError("there is no calibration file: put it in the same folder")
    path.parent.mkdir(parents=True, exist_ok=True)
    prior = prior if PARADIGMS[dataset.paradigm].is_rhythmic else None
    return write_twin(
        path,
        train,
        dataset.window,
        subject=subject,
        paradigm=dataset.paradigm,
        pace=dataset.pace,
        prior=prior,
        recipe=PARADIGMS[dataset.paradigm].twin,
    )
