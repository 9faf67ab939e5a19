"""The arguments and options that several commands share, and how their text is read."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import eegtwin

Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A preset's name, or a file.")]
Data = Annotated[
    str,
    Argument(
        metavar="DATA",
        help="A folder, a study or competition file, a preset, a twin, or moabb:NAME.",
    ),
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key that 'show' lists. Repeatable."),
]
Pipelines = Annotated[
    str | None,
    Option(metavar="A,B", help="See 'list pipelines'; or FILE.py:NAME; or CLEANER+PIPELINE."),
]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed, the same data.")]
Subjects = Annotated[int | None, Option(metavar="N", help="How many subjects.")]
Jobs = Annotated[int, Option(metavar="N", help="Worker processes; -1 is one for each core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Timeout = Annotated[
    float | None, Option(metavar="S", help="Fail a method that takes longer on one fold.")
]
Split = Annotated[
    str,
    Option(metavar="HOW", help="predefined, within-session, cross-session or cross-subject."),
]
Prior = Annotated[
    str, Option(metavar="POPULATION", help="What twins of the two hands borrow a weak effect from.")
]
NoPrior = Annotated[bool, Option("--no-prior", help="Fit twins to the person's trials alone.")]
Figures = Annotated[
    str | None, Option(metavar="FORMAT", help="Also write each figure as pdf, svg or png.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier output.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Load = Annotated[
    list[Path] | None,
    Option("--load", metavar="FILE.py", help="Run this file for its components. Repeatable."),
]


def parsed_changes(changes: list[str] | None) -> dict[str, Any]:
    from eegtwin.scenarios.loading import parse_change

    return dict(map(parse_change, changes or []))


def listed_names(listed: str | None) -> list[str] | None:
    return None if listed is None else [name.strip() for name in listed.split(",") if name.strip()]


def loaded(files: list[Path] | None) -> AbstractContextManager[None]:
    """Within this, scenarios may name the components of the files that --load gave."""
    if not files:
        return nullcontext()
    from eegtwin.evaluate.plugins.files import own_components

    return own_components(files)


def saved(figures: str | None) -> AbstractContextManager[object]:
    """Within this, each figure of a report is also written in the format that --figures gave."""
    return nullcontext() if figures is None else eegtwin.figures(figures)
