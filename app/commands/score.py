"""The command `score`, for one entry or for a folder of them."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import eegtwin
from eegtwin.commands.console import note, print_json, print_table, progress_display
from eegtwin.commands.options import AsJson, Data, Jobs, Scheduler

if TYPE_CHECKING:
    from eegtwin.evaluate.workflows.score.leaderboard import Leaderboard, Standing


def score(
    data: Data,
    submissions: Annotated[
        list[Path],
        Argument(
            metavar="SUBMISSION...",
            help="Result files, a folder of them, or a folder with a sub-folder for each entry.",
        ),
    ],
    no_baseline: Annotated[
        bool, Option("--no-baseline", help="Rank entries without the standard method.")
    ] = False,
    as_json: AsJson = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Score a submission, or rank a folder of entries."""
    from eegtwin.evaluate.workflows.score.score import Score

    with progress_display() as progress:
        result = eegtwin.score(
            data,
            *submissions,
            baseline=not no_baseline,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        print_json(asdict(result))
    elif isinstance(result, Score):
        scores = {**result.subjects, "mean": result.score}
        print_table([("subject", result.metric), *((k, f"{v:.3f}") for k, v in scores.items())])
    else:
        _print_leaderboard(result)


def _print_leaderboard(board: Leaderboard) -> None:
    ranks = {entry.name: entry.rank or 0 for entry in board.entries}
    rows = [["rank", "entry", board.metric, "95 % interval", "ties with ranks", "against baseline"]]
    for entry in board.entries:
        ties = _as_ranges(sorted({ranks[name] for name in entry.ties}))
        cells = [str(entry.rank), _printable(entry.name), *_figures(entry), ties]
        rows.append([*cells, entry.against_baseline or ""])
        for warning in entry.warnings:
            note(_printable(f"warning: entry {entry.name}: {warning}"))
    print_table(row if board.baseline else row[:-1] for row in rows)
    if board.baseline:
        print("\nBaseline {}: {} ({})".format(board.baseline.name, *_figures(board.baseline)))
    if board.failures:
        print("\nNot scored:")
        print_table((_printable(name), _printable(why)) for name, why in board.failures.items())


def _figures(entry: Standing) -> tuple[str, str]:
    return f"{entry.score:z.3f}", "{:z.3f} to {:z.3f}".format(*entry.interval)


def _as_ranges(numbers: list[int]) -> str:
    """Such as "1-3, 5"."""
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    spans = zip(firsts, lasts, strict=True)
    return ", ".join(f"{first}-{last}" if first < last else f"{first}" for first, last in spans)


def _printable(text: str) -> str:
    """Competitors choose their names, which must not add a row or steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
