"""What the command line prints: results to standard output, all else to standard error."""

from __future__ import annotations

import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from eegtwin.core.strict_json import without_nan

if TYPE_CHECKING:
    from eegtwin.core.executor import Progress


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
                tasks[what] = display.add_task(what, total=total)
            display.update(tasks[what], completed=done, total=total)

        yield update


def print_json(value: object) -> None:
    print(json.dumps(without_nan(value), indent=2, default=str))


def print_table(rows: Iterable[Sequence[str]]) -> None:
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


def format_score(value: float | None, digits: int = 3) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z.{digits}f}"


def print_trial_counts(lines: str) -> None:
    if lines:
        print(f"{lines}\n")
