"""The command `fit`."""

from typing import Annotated

from typer import Argument, Option

import eegtwin
from eegtwin.commands.console import print_table, progress_display
from eegtwin.commands.options import Jobs, Out, Overwrite, Scheduler


def fit(
    data: Annotated[
        str, Argument(metavar="DATA", help="A study file, a data set, moabb:NAME, or a recording.")
    ],
    out: Out,
    rest: Annotated[
        bool, Option("--rest", help="Fit only a background to this recording.")
    ] = False,
    unit: Annotated[
        str | None, Option(metavar="U", help="Of a single recording's numbers: V, mV, uV or 0.1uV.")
    ] = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a synthetic twin to each subject's training recordings."""
    with progress_display() as progress:
        fitted = eegtwin.fit(
            data,
            out,
            rest=rest,
            unit=unit,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    files = [("twin", fitted.twins), ("background", fitted.backgrounds)]
    print_table((name, kind, str(path)) for kind, paths in files for name, path in paths.items())
    print(f"\nReport: {out / 'report.html'}")
