"""A sweep's cells as one xarray data set, and as files."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegtwin.core.dataset import Task
from eegtwin.evaluate.cleaners.scoring import CLEANING_METRICS
from eegtwin.evaluate.curves import is_battery, label, main_curves, varied_keys
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.workflows.stress.cells import Outcome
from eegtwin.evaluate.workflows.stress.design import Design
from eegtwin.formats.files.hdf5 import write_netcdf
from eegtwin.formats.results import FORMAT_VERSION, write_csv

Outcomes = Mapping[str, Sequence[Sequence[Outcome]]]
"""By a method's name, for each level, for each subject."""

_MOST_NAMED = 4


class Failure(NamedTuple):
    name: str
    error: str
    where: str


def gather(
    design: Design,
    subjects: Sequence[str],
    task: Task,
    *,
    pipelines: Outcomes,
    references: Outcomes,
    cleaners: Outcomes,
) -> xr.Dataset:
    """Scores and errors, with the design's dimensions first. A score that failed is NaN."""
    metrics = list(TASKS[task].metrics)
    results = xr.Dataset(coords={**design.coordinates, "subject": list(subjects)})
    for variable, failure, methods, by, measures, outcomes in (
        ("score", "failure", "pipeline", "metric", metrics, pipelines),
        ("reference_score", "reference_failure", "reference", "metric", metrics, references),
        ("cleaning", "cleaner_failure", "cleaner", "measure", list(CLEANING_METRICS), cleaners),
    ):
        if outcomes:
            numbers, errors = _arrays(design, len(subjects), outcomes, measures)
            dimensions = (*design.shape, "subject", methods)
            results = results.assign_coords({methods: list(outcomes), by: measures})
            results[variable] = (*dimensions, by), numbers
            results[failure] = dimensions, errors
    return results.assign_attrs(
        format_version=FORMAT_VERSION,
        generator_version=version("eegtwin"),
        task=task,
        metric=metrics[0],
    )


def list_failures(results: xr.Dataset) -> list[Failure]:
    """Each method's distinct errors, with where they arose."""
    failures = []
    for variable in ("failure", "reference_failure", "cleaner_failure"):
        table = _table(results, variable) if variable in results else []
        places: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for row in table:
            if error := row.pop(variable):
                places.setdefault((row.pop(str(results[variable].dims[-1])), error), []).append(row)
        for (name, error), rows in places.items():
            subjects = [row.pop("subject") for row in rows]
            levels = [
                f"{row['key']} = {label(row['level'])}"
                if is_battery(results)
                else " and ".join(f"{key} = {label(value)}" for key, value in row.items())
                for row in rows
            ]
            is_everywhere = len(rows) * results[variable].shape[-1] == len(table)
            where = "throughout" if is_everywhere else f"subject {_some(subjects)}; {_some(levels)}"
            failures.append(Failure(name, error, where))
    return failures


def list_doubts(results: xr.Dataset) -> list[str]:
    """A line for each key of a grid that moves no score, since that would pass for robustness."""
    kinds = results.drop_vars(results.coords).data_vars.values()
    if is_battery(results) or results["score"].isnull().any():
        return []
    return [
        f"no score changes at all with {key}: its levels are too mild, or it has no effect here"
        for key in varied_keys(results)
        if results.sizes[key] > 1
        and all(kind.broadcast_equals(kind.isel({key: 0})) for kind in kinds)
    ]


def write_sweep(folder: Path, results: xr.Dataset) -> None:
    write_netcdf(folder / "results.nc", results)
    write_csv(folder / "scores.csv", _table(results, "score"))
    if "cleaning" in results:
        write_csv(folder / "cleaning.csv", _table(results, "cleaning"))
    points = [
        {"pipeline": name, "varied": curve.title, "key": curve.key}
        | {"breaking_point": point.level, "verdict": point.text, "kept": curve.kept(name).min()}
        for curve in main_curves(results)
        for name in curve.pipelines
        for point in [curve.breaking_point(name)]
    ]
    write_csv(folder / "breaking_points.csv", points)


def _arrays(
    design: Design, n_subjects: int, outcomes: Outcomes, measures: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    shape = (*design.shape.values(), n_subjects, len(outcomes))
    numbers, errors = np.full((*shape, len(measures)), np.nan), np.full(shape, "", object)
    for column, by_level in enumerate(outcomes.values()):
        for level, by_subject in zip(design.levels, by_level, strict=True):
            for row, outcome in enumerate(by_subject):
                place = (*level.place, row, column)
                if isinstance(outcome, str):
                    errors[place] = outcome
                else:
                    numbers[place] = [outcome[name] for name in measures]
    return numbers, errors.astype(str)


def _table(results: xr.Dataset, variable: str) -> list[dict[str, Any]]:
    """A row for each value of the variable, with its coordinates."""
    frame = results[variable].to_dataframe().reset_index()
    swept = varied_keys(results)
    own = [str(name) for name in results[variable].dims if name not in swept]
    if is_battery(results):
        frame, swept = frame.dropna(subset="level"), ["disturbance", "key", "level"]
    return list(frame[[*swept, *own, variable]].to_dict("records"))


def _some(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
