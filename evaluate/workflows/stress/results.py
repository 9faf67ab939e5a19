"""A sweep's cells as one xarray data set, and as files."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

from eegtwin.core.dataset import TaskName
from eegtwin.evaluate.cleaners.scoring import CLEANING_METRICS
from eegtwin.evaluate.curves import as_rows, main_curves
from eegtwin.evaluate.planning import channels_to_keep, trials_needed
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.workflows.stress.cells import Outcome
from eegtwin.evaluate.workflows.stress.design import Design
from eegtwin.formats.files.hdf5 import write_netcdf
from eegtwin.formats.results import FORMAT_VERSION, write_csv

Outcomes = Mapping[str, Sequence[Sequence[Outcome]]]
"""By a method's name, for each level, for each subject."""


def gather(
    design: Design, subjects: Sequence[str], task: TaskName, by_kind: Mapping[str, Outcomes]
) -> xr.Dataset:
    """Scores and errors, with the design's dimensions first. A score that failed is NaN."""
    metrics = list(TASKS[task].metrics)
    results = xr.Dataset(coords={**design.coordinates, "subject": list(subjects)})
    for variable, failure, methods, by, measures in (
        ("score", "failure", "pipeline", "metric", metrics),
        ("reference_score", "reference_failure", "reference", "metric", metrics),
        ("cleaning", "cleaner_failure", "cleaner", "measure", list(CLEANING_METRICS)),
    ):
        if outcomes := by_kind[methods]:
            numbers, errors = _arrays(design, len(subjects), outcomes, measures)
            dimensions = (*design.shape, "subject", methods)
            results = results.assign_coords({methods: list(outcomes), by: measures})
            results[variable] = (*dimensions, by), numbers
            results[failure] = dimensions, errors
    cells = (*design.shape, "subject")
    results["checksum"] = (
        cells,
        _arrays(design, len(subjects), by_kind["data"], ["checksum"])[0][..., 0, 0],
    )
    if decoding := by_kind["decoding"]:
        scores = _arrays(design, len(subjects), decoding, metrics)[0]
        results["cleaned_score"] = (*cells, "cleaner", "metric"), scores
    if selection := by_kind["selection"]:
        shares = [
            own for level in selection["channels"] for own in level if not isinstance(own, str)
        ]
        channels = list(dict.fromkeys(name for own in shares for name in own))
        kept = _arrays(design, len(subjects), selection, channels)[0][..., 0, :]
        results = results.assign_coords(channel=channels)
        results["channel_kept"] = (*design.shape, "subject", "channel"), kept
    return results.assign_attrs(
        format_version=FORMAT_VERSION,
        generator_version=version("eegtwin"),
        task=task,
        metric=metrics[0],
    )


def write_sweep(folder: Path, results: xr.Dataset) -> None:
    write_netcdf(folder / "results.nc", results)
    write_csv(folder / "scores.csv", as_rows(results, "score"))
    if "cleaning" in results:
        write_csv(folder / "cleaning.csv", as_rows(results, "cleaning"))
    points = [
        {"pipeline": name, "varied": curve.title, "key": curve.key}
        | {"breaking_point": point.level, "verdict": point.text, "kept": curve.kept(name).min()}
        | dict(zip(("interval_low", "interval_high"), point.interval, strict=True))
        for curve in main_curves(results)
        for name in curve.pipelines
        for point in [curve.breaking_point(name)]
    ]
    write_csv(folder / "breaking_points.csv", points)
    for name, rows in (
        ("trials_needed", trials_needed(results)),
        ("channels", channels_to_keep(results)),
    ):
        if rows:
            write_csv(folder / f"{name}.csv", rows)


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
                    numbers[place] = [outcome.get(name, 0.0) for name in measures]
    return numbers, errors.astype(str)
