"""The commands `generate` and `show`."""

from typing import Annotated

from typer import Option

import eegtwin
from eegtwin.commands.console import progress_display
from eegtwin.commands.options import (
    Changes,
    Jobs,
    Load,
    Out,
    Overwrite,
    Scenario,
    Scheduler,
    Seed,
    Subjects,
    loaded,
    parsed_changes,
)


def generate(
    scenario: Scenario,
    out: Out,
    seed: Seed = None,
    subjects: Subjects = None,
    classes: Annotated[str | None, Option(metavar="A,B", help="Every subject's classes.")] = None,
    channels: Annotated[str | None, Option(metavar="A,B", help="The electrodes.")] = None,
    sfreq: Annotated[float | None, Option(metavar="HZ", help="The sampling rate.")] = None,
    trials: Annotated[int | None, Option(metavar="N", help="Trials in each recording.")] = None,
    accuracy: Annotated[
        float | None, Option(metavar="P", help="The share that csp-lda is to get right.")
    ] = None,
    format: Annotated[str | None, Option(metavar="F", help="See 'list formats'.")] = None,
    changes: Changes = None,
    truth: Annotated[bool, Option("--truth", help="Also store each component's signal.")] = False,
    blind: Annotated[
        bool, Option("--blind", help="Draw a secret seed; all but truth/ can be handed out.")
    ] = False,
    load: Load = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a labelled synthetic data set."""
    with loaded(load), progress_display() as progress:
        data = eegtwin.generate(
            scenario,
            out,
            seed=seed,
            subjects=subjects,
            classes=classes,
            channels=channels,
            sfreq=sfreq,
            trials=trials,
            accuracy=accuracy,
            format=format,
            set=parsed_changes(changes),
            truth=truth,
            blind=blind,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    count = len(data.subjects)
    print(f"Wrote {count} subject{'s' * (count > 1)} to {out}")
    if blind:
        print(f"Keep {out / 'truth'} secret and safe, and hand out the rest.")


def show(scenario: Scenario, changes: Changes = None, load: Load = None) -> None:
    """Print a scenario as commented TOML, ready to copy and edit."""
    with loaded(load):
        print(eegtwin.show(scenario, set=parsed_changes(changes)), end="")
