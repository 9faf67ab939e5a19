"""The command `fit`."""

from typing import Annotated

from typer import Argument, Option

import eegtwin
from eegtwin.commands.console import print_table, print_trial_counts, progress_display
from eegtwin.commands.options import Figures, Jobs, NoPrior, Out, Overwrite, Prior, Scheduler, saved


def fit(
    data: Annotated[
        str, Argument(metavar="DATA", help="A study file, a data set, moabb:NAME, or a recording.")
    ],
    out: Out,
    rest: Annotated[
        bool, Option("--rest", help="Fit only a background to this recording.")
    ] = False,
    population: Annotated[
        bool, Option("--population", help="Fit one population to all subjects, in place of twins.")
    ] = False,
    unit: Annotated[
        str | None, Option(metavar="U", help="Of a single recording's numbers: V, mV, uV or 0.1uV.")
    ] = None,
    prior: Prior = "physionet",
    no_prior: NoPrior = False,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    figures: Figures = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a synthetic twin to each subject's training recordings."""
    with saved(figures), progress_display() as progress:
        fitted = eegtwin.fit(
            data,
            out,
            rest=rest,
            population=population,
            unit=unit,
            prior=False if no_prior else prior,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    print_trial_counts(fitted.trial_counts)
    files = [("twin", fitted.twins), ("background", fitted.backgrounds)]
    files.append(("population", {"all": fitted.population} if fitted.population else {}))
    print_table((name, kind, str(path)) for kind, paths in files for name, path in paths.items())
    print(f"\nReport: {out / 'report.html'}")
