"""The command `cursor`."""

import math
from typing import Annotated

from typer import Option

from eegtwin import closed_loop
from eegtwin.console import print_json, print_table, progress_display
from eegtwin.forward.errors import InputError
from eegtwin.options import (
    AsJson,
    Changes,
    Jobs,
    Load,
    Pipelines,
    Scenario,
    Seed,
    listed_names,
    loaded,
    parsed_changes,
)

_TITLES = ("delay (s)", "pipeline", "subject", "hit rate", "time to target (s)", "bits/min")


def cursor(
    scenario: Scenario,
    pipelines: Pipelines = None,
    delay: Annotated[str, Option(metavar="S,S", help="Seconds added to the output.")] = "0",
    targets: Annotated[int, Option(metavar="N", help="Trials in each run.")] = 20,
    subjects: Annotated[int | None, Option(metavar="N", help="How many subjects.")] = None,
    classes: Annotated[
        str | None, Option(metavar="A,B", help="The two that steer; the first two by default.")
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    load: Load = None,
    jobs: Jobs = -1,
    as_json: AsJson = False,
) -> None:
    """Let simulated users steer a cursor through pipelines, in a closed loop."""
    try:
        delays = [float(each) for each in delay.split(",")]
    except ValueError:
        raise InputError(f"cannot read the delay '{delay}': give seconds, as in 0,0.5,1") from None
    with loaded(load), progress_display() as progress:
        results = closed_loop.cursor(
            scenario,
            pipelines=listed_names(pipelines),
            subjects=subjects,
            targets=targets,
            delay=delays,
            classes=listed_names(classes),
            set=parsed_changes(changes),
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    table = results["score"].to_dataset("metric").to_dataframe(["delay", "pipeline", "subject"])
    if as_json:
        rows = table.astype(object).where(table.notna(), None).reset_index()
        print_json(rows.to_dict("records"))
        return
    lines: list[tuple[str, ...]] = [_TITLES]
    for (seconds, name), group in table.groupby(level=["delay", "pipeline"], sort=False):
        own = group.droplevel(["delay", "pipeline"])
        for subject, row in [*own.iterrows(), *[("mean", own.mean())] * (len(own) > 1)]:
            cells = ("-" if math.isnan(value) else f"{value:.2f}" for value in row)
            lines.append((f"{seconds:g}", str(name), str(subject), *cells))
    print_table(lines)
