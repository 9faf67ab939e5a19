"""Dose-response curves from a sweep's results: intervals, breaking points and ranks."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import xarray as xr
from scipy.stats import rankdata, t

from eegtwin.evaluate.metrics import lower_is_better

BROKEN = 0.5
"""A pipeline breaks where it keeps only this share of its margin over chance."""
LEAST_MARGIN = 0.1
"""The share of the way from chance to a faultless score below which there is nothing to lose."""

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class BreakingPoint:
    """``level`` is NaN unless the pipeline breaks along a key of numbers."""

    text: str
    level: float = np.nan
    breaks: bool = False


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
    def is_numeric(self) -> bool:
        return self.results["level"].dtype.kind in "iuf"

    @property
    def labels(self) -> list[str]:
        return [label(value) for value in self.results["level"].to_numpy().tolist()]

    @property
    def pipelines(self) -> list[str]:
        return self.results["pipeline"].to_numpy().tolist()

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
            return BreakingPoint(f"at {label(float(f'{level:.3g}'))}", level, breaks=True)
        return BreakingPoint("holds")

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

    ``scores`` is (levels, subjects). NaN for a single subject.
    """
    count = scores.shape[1]
    if count < 2:
        return np.full(len(scores), np.nan)
    error = (scores - scores[start]).std(axis=1, ddof=1) / np.sqrt(count)
    return t.ppf((1 + _CONFIDENCE) / 2, count - 1) * error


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
