"""What the command line prints: results to standard output, all else to standard error."""

from __future__ import annotations

import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

    from eegtwin.evaluate.fit import Fitted
    from eegtwin.scenarios.parallel import Progress

_AGREEMENT = {"spearman": "rank correlation", "pearson": "score correlation", "bias": "bias"}


def note(text: str) -> None:
    print(text, file=sys.stderr)


def one_line(message: object) -> str:
    return " ".join(str(message).split())


def show_warnings_briefly() -> None:
    """Each distinct warning once, on one line, without the place in the code."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := one_line(message)) not in seen:
            seen.add(text)
            note(f"warning: {text}")

    warnings.showwarning = show


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Bars on a terminal, and plain lines in a log."""
    if not sys.stderr.isatty():
        yield lambda what, done, total: note(f"{what}: {done}/{total}")
        return
    from rich import progress as bars
    from rich.console import Console

    columns = ("{task.description}", bars.BarColumn(), bars.MofNCompleteColumn())
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(*columns, bars.TimeElapsedColumn(), console=Console(stderr=True)) as display:

        def update(what: str, done: int, total: int) -> None:
            if what not in tasks:
                tasks[what] = display.add_task(what)
            display.update(tasks[what], completed=done, total=total)

        yield update


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_table(rows: Iterable[Sequence[str]]) -> None:
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


def print_scores(results: xr.Dataset) -> None:
    """The headline metric, with a row for each subject and a column for each pipeline."""
    metric = results.attrs["metric"]
    scores = results["score"].sel(metric=metric).transpose("subject", "pipeline").to_pandas()
    rows = [*scores.iterrows(), ("mean", scores.mean())]
    cells = [[str(name), *map(_number, row)] for name, row in rows]
    print_table([[metric, *scores.columns], *cells])


def print_fitted(fitted: Fitted) -> None:
    files = [("twin", fitted.twins), ("background", fitted.backgrounds)]
    print_table((name, kind, str(path)) for kind, paths in files for name, path in paths.items())


def print_comparison(summary: Mapping[str, Any]) -> None:
    """Each pipeline's mean scores, the best on real data first, and how well they agree."""
    forecasts = {summary["against"] or "twin": summary}
    forecasts |= {"cross-validation": summary["rival"]} if summary["rival"] else {}
    scores = sorted(
        summary["pipelines"].items(),
        key=lambda item: item[1]["real"],
        reverse=summary["metric"] != "mse",
    )
    rows = [[name, *map(_number, own.values())] for name, own in scores]
    print_table([[summary["metric"], "real", *forecasts], *rows])
    print()
    rows = [
        [title, *(_with_interval(forecast, key) for forecast in forecasts.values())]
        for key, title in _AGREEMENT.items()
    ]
    print_table([["agreement (95 % interval)", *forecasts], *rows])
    print(f"\nCeiling of the rank correlation: {_number(summary['ceiling'])}")
    if realism := summary["realism"]:
        print(f"Detector's AUC, real against synthetic: {_number(realism['detector_auc'])}")


def _number(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z.3f}"


def _with_interval(forecast: Mapping[str, Any], key: str) -> str:
    if forecast[key] is None or forecast["intervals"][key] is None:
        return _number(forecast[key])
    return "{} ({} to {})".format(*map(_number, (forecast[key], *forecast["intervals"][key])))
