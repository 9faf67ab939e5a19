"""The one figure that shows a recording or a result best."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import Recording, Trials
from eegtwin.evaluate.curves import main_curves
from eegtwin.evaluate.report.figures import agreement, scores, sweeps
from eegtwin.evaluate.report.figures.recording import draw_recording
from eegtwin.evaluate.report.figures.style import colours_for, through_pyplot
from eegtwin.evaluate.report.page import NotDrawableError
from eegtwin.scenarios.synthetic import SyntheticData


def plot(thing: Any, key: str | None = None) -> Figure:
    try:
        with through_pyplot():
            return _draw(thing, key)
    except NotDrawableError as reason:
        raise InputError(f"there is nothing to draw, as {reason}") from None


def _draw(thing: Any, key: str | None) -> Figure:
    if isinstance(thing, SyntheticData):
        thing = thing.recording()
    if isinstance(thing, Recording | Trials):
        return draw_recording(thing)
    if hasattr(thing, "summary"):
        return agreement.draw_means(agreement.Ranking.of(thing.summary))[0]
    if isinstance(thing, xr.Dataset) and "sweep" in thing.attrs:
        return _draw_sweep(thing, key)
    if isinstance(thing, xr.Dataset) and "paradigm" in thing.attrs:
        metric = _chosen("metric", key, thing["metric"].to_numpy().tolist())
        shown = thing["score"].sel(metric=metric), scores.baseline_scores(thing, metric)
        return scores.draw_scores(*shown, scores.metric_note(thing, metric))[0]
    raise InputError(
        f"cannot plot this {type(thing).__name__}: give a recording, trials, or what generate, "
        "run, stress or compare returns"
    )


def _draw_sweep(results: xr.Dataset, key: str | None) -> Figure:
    curves = {curve.key: curve for curve in main_curves(results)}
    curve = curves[_chosen("key", key, list(curves))]
    return sweeps.draw_scores(curve, colours_for(curve.pipelines), sweeps.score_limits([curve]))[0]


def _chosen(what: str, name: str | None, choices: list[str]) -> str:
    if name is not None and name not in choices:
        raise unknown_name(what, name, choices)
    return name or choices[0]
