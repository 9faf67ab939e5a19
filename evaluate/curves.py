"""Dose-response curves from a sweep's results: intervals, breaking points, ranks, failures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.stats import rankdata

from eegtwin.evaluate.metrics import lower_is_better
from eegtwin.evaluate.stats import mean_interval
from eegtwin.scenarios.key_names import key_in_words

BROKEN = 0.5
"""A pipeline breaks where it keeps only this share of its margin over chance."""
LEAST_MARGIN = 0.1
"""The share of the way from chance to a faultless score below which there is nothing to lose."""

_MOST_NAMED = 4


@dataclass(frozen=True)
class BreakingPoint:
    """``level`` is NaN unless the pipeline breaks along a key of numbers.

    ``interval`` has the 95 % limits of that level, of which one is infinite where the pipeline may
    hold beyond the last level. They are NaN for too few subjects.
    """

    text: str
    level: float = np.nan
    breaks: bool = False
    interval: tuple[float, float] = (np.nan, np.nan)

    @property
    def limits(self) -> str:
        """The interval in words, or nothing."""
        return interval_in_words(*self.interval)


@dataclass(frozen=True, eq=False)
class Curve:
    """``results`` has the dimension "level" for the varied ``key``, with numbers in rising order.

    ``others`` says what was done with a grid's other keys.
    """

    title: str
    key: str
    results: xr.Dataset
    unit: str = ""
    others: str = ""
    starts_first: bool = False

    @property
    def quantity(self) -> str:
        """What is varied, in words and with its unit, as an axis has it."""
        return f"{self.title}, {self.unit}" if self.unit else key_in_words(self.key)

    @property
    def is_numeric(self) -> bool:
        return self.results["level"].dtype.kind in "iuf"

    @property
    def labels(self) -> list[str]:
        return [label(value) for value in self.results["level"].to_numpy().tolist()]

    @property
    def pipelines(self) -> list[str]:
        return self.results["pipeline"].to_numpy().tolist()

    @property
    def is_inert(self) -> bool:
        """Whether the data are the same at every level, so that nothing was put to the test."""
        if "checksum" not in self.results or len(self.labels) < 2:
            return False
        return not np.ptp(self.results["checksum"].transpose("level", ...).to_numpy(), axis=0).any()

    def scores(self, pipeline: str) -> np.ndarray:
        """(levels, subjects) of the headline metric."""
        return self._headline(self.results["score"].sel(pipeline=pipeline))

    def reference(self, name: str) -> np.ndarray:
        """(levels, subjects) of "chance", the "baseline" or the "oracle"."""
        return self._headline(self.results["reference_score"].sel(reference=name))

    def gain(self, scores: np.ndarray, over: np.ndarray) -> np.ndarray:
        """The difference, with the sign that makes more better."""
        return over - scores if lower_is_better(self.results.attrs["metric"]) else scores - over

    def margin(self, pipeline: str) -> np.ndarray:
        """(levels,) the mean gain over chance. NaN where the pipeline failed for any subject."""
        return self.gain(self.scores(pipeline), self.reference("chance")).mean(axis=1)

    @cached_property
    def start(self) -> int:
        """The level that others are measured from: of numbers the easier end, or else the first."""
        if self.starts_first or not self.is_numeric:
            return 0
        first, last = np.nansum([self.margin(name)[[0, -1]] for name in self.pipelines], axis=0)
        return len(self.labels) - 1 if last > first else 0

    @property
    def order(self) -> list[int]:
        """The levels from the start onwards."""
        return list(range(len(self.labels)))[:: -1 if self.start else 1]

    def kept(self, pipeline: str) -> np.ndarray:
        """(levels,) the share of the margin at the start. NaN if that was next to nothing."""
        margin, chance = self.margin(pipeline), self.reference("chance")[self.start].mean()
        room = chance if lower_is_better(self.results.attrs["metric"]) else 1 - chance
        has_margin = margin[self.start] > LEAST_MARGIN * room
        return margin / margin[self.start] if has_margin else np.full(len(margin), np.nan)

    def breaking_point(self, pipeline: str) -> BreakingPoint:
        """The first level at which half of the margin is lost. Numbers are interpolated."""
        margin, kept, order = self.margin(pipeline), self.kept(pipeline), self.order
        if self.is_inert and not np.ptp(margin):
            return BreakingPoint("no effect on the data")
        for before, at in zip([order[0], *order], order, strict=False):
            if np.isnan(margin[at]):
                return BreakingPoint(f"fails at {self.labels[at]}", breaks=True)
            if np.isnan(kept[at]):
                return BreakingPoint("near chance")
            if kept[at] > BROKEN:
                continue
            if not self.is_numeric:
                return BreakingPoint(f"at {self.labels[at]}", breaks=True)
            levels = self.results["level"].to_numpy()
            level = float(np.interp(BROKEN, kept[[at, before]], levels[[at, before]]))
            return BreakingPoint(
                f"at {label(float(f'{level:.3g}'))}", level, True, self._limits(pipeline)
            )
        return BreakingPoint("holds", interval=self._limits(pipeline))

    def _limits(self, pipeline: str) -> tuple[float, float]:
        if not self.is_numeric:
            return np.nan, np.nan
        margins = self.gain(self.scores(pipeline), self.reference("chance"))
        spare = (margins - BROKEN * margins[self.start])[self.order]
        return crossing_interval(self.results["level"].to_numpy()[self.order], spare)

    def ranks(self) -> np.ndarray:
        """(pipelines, levels), 1 for the best. Ties share the mean rank, and a failure has NaN."""
        margins = np.array([self.margin(name) for name in self.pipelines]).round(12)
        return rankdata(-margins, axis=0, nan_policy="omit")

    def beats_baseline(self, pipeline: str) -> np.ndarray:
        """(levels,) whether the mean score passes the entry threshold."""
        return self.gain(self.scores(pipeline), self.reference("baseline")).mean(axis=1) > 1e-12

    def _headline(self, scores: xr.DataArray) -> np.ndarray:
        chosen = scores.sel(metric=self.results.attrs["metric"])
        return chosen.transpose("level", "subject").to_numpy()


def paired_half_width(scores: np.ndarray, start: int) -> np.ndarray:
    """(levels,) half of the 95 % t interval of the subjects' change from the level ``start``.

    ``scores`` is (levels, subjects). NaN for too few subjects.
    """
    changes = (scores - scores[start]).T
    low, high = mean_interval(np.where(np.isnan(changes).any(axis=0), np.nan, changes))
    return (high - low) / 2


def crossing(levels: np.ndarray, values: np.ndarray) -> float:
    """The first level, interpolated, at which the values are down to 0, or else infinity."""
    for at, value in enumerate(values):
        if np.isnan(value):
            return np.nan
        if value <= 0:
            return float(
                np.interp(0, values[[at, at - 1]], levels[[at, at - 1]]) if at else levels[0]
            )
    return np.inf if levels[-1] >= levels[0] else -np.inf


def crossing_interval(levels: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The 95 % limits of the `crossing` of the mean of (levels, subjects) values.

    They are where the two ends of the mean's interval cross, as in Fieller's method.
    """
    first, last = (crossing(levels, bound) for bound in mean_interval(values.T))
    return (first, last) if levels[-1] >= levels[0] else (last, first)


def interval_in_words(low: float, high: float) -> str:
    """Nothing, unless one limit at least is a level."""
    if np.isnan([low, high]).any() or np.isinf([low, high]).all():
        return ""
    first, last = (label(float(f"{edge:.3g}")) for edge in (low, high))
    return (
        f"{first} or more"
        if np.isinf(high)
        else f"{last} or less"
        if np.isinf(low)
        else f"{first} to {last}"
    )


def label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:z.10g}"


def is_battery(results: xr.Dataset) -> bool:
    return "disturbance" in results.dims


def varied_keys(results: xr.Dataset) -> list[str]:
    """The dimensions that were swept."""
    return [str(name) for name in results["score"].dims[:-3]]


def main_curves(results: xr.Dataset) -> list[Curve]:
    """One for each disturbance of a battery, or for each key of a grid, averaged over the rest."""
    numbers = results.drop_vars([name for name in results.data_vars if "failure" in str(name)])
    if is_battery(results):
        return [_disturbance(numbers.sel(disturbance=name)) for name in results["disturbance"].data]
    curves = []
    for key in varied_keys(results):
        rest = [other for other in varied_keys(results) if other != key]
        mean = numbers.mean(rest, skipna=False, keep_attrs=True) if rest else numbers
        curves.append(_along(mean, key, f"mean over {' and '.join(rest)}" if rest else ""))
    return curves


def grid_curves(results: xr.Dataset) -> list[Curve]:
    """Along a grid's first key, one for each combination of the others."""
    first, *rest = varied_keys(results)
    if is_battery(results) or not rest:
        return []
    curves = []
    for values in product(*(results[key].to_numpy().tolist() for key in rest)):
        place = dict(zip(rest, values, strict=True))
        others = ", ".join(f"{key} = {label(value)}" for key, value in place.items())
        curves.append(_along(results.sel(place), first, others))
    return curves


def _along(results: xr.Dataset, key: str, others: str) -> Curve:
    ordered = results.sortby(key) if results[key].dtype.kind in "iuf" else results
    return Curve(key, key, ordered.rename({key: "level"}), others=others)


def _disturbance(results: xr.Dataset) -> Curve:
    title, key, unit = (str(results[name].item()) for name in ("disturbance", "key", "unit"))
    used = results.isel(step=results["level"].notnull().to_numpy()).swap_dims(step="level")
    return Curve(title, key, used, unit, starts_first=True)


class Failure(NamedTuple):
    name: str
    error: str
    where: str


def list_failures(results: xr.Dataset) -> list[Failure]:
    """Each method's distinct errors, with where they arose."""
    failures = []
    for variable in ("failure", "reference_failure", "cleaner_failure"):
        table = as_rows(results, variable) if variable in results else []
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


def list_warnings(results: xr.Dataset) -> list[str]:
    """A line for each key of a grid that moves no score, since that would pass for robustness."""
    kinds = results.drop_vars([*results.coords, "checksum"], errors="ignore").data_vars.values()
    if is_battery(results) or results["score"].isnull().any():
        return []
    return [
        f"no score changes at all with {key}: its levels are too mild, or it has no effect here"
        for key in varied_keys(results)
        if results.sizes[key] > 1
        and all(kind.broadcast_equals(kind.isel({key: 0})) for kind in kinds)
    ]


def cleaning_table(curve: Curve) -> tuple[list[str], dict[str, np.ndarray]]:
    """At the level furthest from the start: the defined measures, and each cleaner's means.

    The last is the baseline's score behind that cleaner.
    """
    worst = curve.results.isel(level=curve.order[-1])
    means = worst["cleaning"].mean("subject").dropna("measure", how="all").to_pandas()
    metric = curve.results.attrs["metric"]
    decoding = worst["cleaned_score"].sel(metric=metric).mean("subject", skipna=False)
    means[f"{metric} of {curve.results.attrs['baseline']}"] = decoding.to_pandas()
    return list(means.columns), {str(name): row.to_numpy() for name, row in means.iterrows()}


def as_rows(results: xr.Dataset, variable: str) -> list[dict[str, Any]]:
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
