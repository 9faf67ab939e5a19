"""The command `cursor`."""

from typing import Annotated

from typer import Option

import eegtwin
from eegtwin.commands.console import format_score, print_json, print_table, progress_display
from eegtwin.commands.options import (
    AsJson,
    Changes,
    Jobs,
    Load,
    Pipelines,
    Scenario,
    Scheduler,
    Seed,
    Subjects,
    Timeout,
    listed_names,
    loaded,
    parsed_changes,
)
from eegtwin.core.errors import InputError

_TITLES = ("delay (s)", "pipeline", "subject", "hit rate", "time to target (s)", "bits/min")


def cursor(
    scenario: Scenario = "berlin",
    pipelines: Pipelines = None,
    delay: Annotated[str, Option(metavar="S,S", help="Seconds added to the output.")] = "0",
    targets: Annotated[int, Option(metavar="N", help="Trials in each run.")] = 20,
    subjects: Subjects = None,
    classes: Annotated[
        str | None, Option(metavar="A,B", help="The two that steer; the first two by default.")
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    load: Load = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    as_json: AsJson = False,
) -> None:
    """Let simulated users steer a cursor, in a closed loop."""
    try:
        delays = [float(each) for each in delay.split(",")]
    except ValueError:
        raise InputError(f"cannot read the delay '{delay}': give seconds, as in 0,0.5,1") from None
    with loaded(load), progress_display() as progress:
        results = eegtwin.cursor(
            scenario,
            pipelines=listed_names(pipelines),
            subjects=subjects,
            targets=targets,
            delay=delays,
            classes=listed_names(classes),
            set=parsed_changes(changes),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            progress=progress,
        )
    table = results["score"].to_dataset("metric").to_dataframe(["delay", "pipeline", "subject"])
    if as_json:
        print_json(table.reset_index().to_dict("records"))
        return
    lines: list[tuple[str, ...]] = [_TITLES]
    for (seconds, name), group in table.groupby(level=["delay", "pipeline"], sort=False):
        own = group.droplevel(["delay", "pipeline"])
        for subject, row in [*own.iterrows(), *[("mean", own.mean())] * (len(own) > 1)]:
            cells = (format_score(value, 2) for value in row)
            lines.append((f"{seconds:g}", str(name), str(subject), *cells))
    print_table(lines)
