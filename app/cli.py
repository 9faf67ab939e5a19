"""The command line."""

import atexit
import gc
import io
import signal
import sys
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from eegtwin import api
from eegtwin.audit_command import audit
from eegtwin.console import (
    note,
    one_line,
    print_comparison,
    print_fitted,
    print_json,
    print_scores,
    print_table,
    progress_display,
    show_warnings_briefly,
)
from eegtwin.cursor_command import cursor
from eegtwin.forward.errors import InputError
from eegtwin.options import (
    AsJson,
    Changes,
    Data,
    Jobs,
    Load,
    Out,
    Overwrite,
    Pipelines,
    Scenario,
    Seed,
    listed_names,
    loaded,
    parsed_changes,
)
from eegtwin.score_command import score
from eegtwin.stream_command import stream
from eegtwin.stress_command import stress

cli = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Catalogue(StrEnum):
    scenarios = "scenarios"
    pipelines = "pipelines"
    cleaners = "cleaners"
    components = "components"
    formats = "formats"


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"eegtwin {version('eegtwin')}")
        raise typer.Exit


@cli.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Synthetic EEG and a test bench for brain-computer interface algorithms."""


@cli.command()
def demo(out: Out = Path("eegtwin-demo"), jobs: Jobs = -1, overwrite: Overwrite = False) -> None:
    """Generate Berlin data, score the pipelines, stress them and write reports."""
    with progress_display() as progress:
        results = api.demo(out, jobs=jobs, overwrite=overwrite, progress=progress)
    print_scores(results)
    print(f"\nData: {out / 'data'}\nReport: {out / 'results' / 'report.html'}")
    print(f"Sweep: {out / 'sweep' / 'report.html'}")


@cli.command("list")
def list_names(what: Catalogue, load: Load = None, as_json: AsJson = False) -> None:
    """List scenarios, pipelines, cleaners, components or formats."""
    with loaded(load):
        descriptions = api.catalogue(what)
    if as_json:
        print_json([{"name": name, "description": text} for name, text in descriptions.items()])
    else:
        print_table(descriptions.items())


@cli.command()
def show(scenario: Scenario, changes: Changes = None, load: Load = None) -> None:
    """Print a scenario as commented TOML, ready to copy and edit."""
    with loaded(load):
        print(api.show(scenario, set=parsed_changes(changes)), end="")


@cli.command()
def generate(
    scenario: Scenario,
    out: Out,
    seed: Seed = None,
    subjects: Annotated[int | None, Option(metavar="N", help="How many subjects.")] = None,
    format: Annotated[str | None, Option(metavar="F", help="See 'list formats'.")] = None,
    changes: Changes = None,
    truth: Annotated[bool, Option("--truth", help="Also store each component's signal.")] = False,
    blind: Annotated[
        bool, Option("--blind", help="Draw a secret seed; all but truth/ can be handed out.")
    ] = False,
    load: Load = None,
    jobs: Jobs = -1,
    overwrite: Overwrite = False,
) -> None:
    """Write a labelled synthetic data set."""
    with loaded(load), progress_display() as progress:
        data = api.generate(
            scenario,
            out,
            seed=seed,
            subjects=subjects,
            format=format,
            set=parsed_changes(changes),
            truth=truth,
            blind=blind,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
    count = len(data.subjects)
    print(f"Wrote {count} subject{'s' * (count > 1)} to {out}")
    if blind:
        print(f"Keep {out / 'truth'} secret and safe, and hand out the rest.")


@cli.command()
def inspect(
    path: Annotated[Path, Argument(metavar="PATH", help="A recording, or a data set.")],
    unit: Annotated[
        str | None, Option(metavar="U", help="Of the file's numbers: V, mV, uV, or such as 0.1uV.")
    ] = None,
    sfreq: Annotated[float | None, Option(metavar="HZ", help="The true sampling rate.")] = None,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="A name for each channel; - leaves one out.")
    ] = None,
    signal: Annotated[
        str | None, Option(metavar="NAME", help="The MAT variable or XDF stream to read.")
    ] = None,
    as_json: AsJson = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw it, as PNG or PDF.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Say what a recording or a data set holds, and what looks wrong."""
    contents = api.inspect(
        path,
        unit=unit,
        sfreq=sfreq,
        channels=channels,
        signal=signal,
        plot=plot,
        overwrite=overwrite,
    )
    if as_json:
        print_json(asdict(contents))
    else:
        print(contents)


@cli.command()
def run(
    data: Data, out: Out, pipelines: Pipelines = None, jobs: Jobs = -1, overwrite: Overwrite = False
) -> None:
    """Train and score pipelines on synthetic or real recordings."""
    with progress_display() as progress:
        results = api.run(
            data,
            out,
            pipelines=listed_names(pipelines),
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
    print_scores(results)
    print(f"\nReport: {out / 'report.html'}")


cli.command()(score)


@cli.command()
def fit(
    data: Annotated[
        str, Argument(metavar="DATA", help="A study file, a data set, moabb:NAME, or a recording.")
    ],
    out: Out,
    rest: Annotated[
        bool, Option("--rest", help="Fit only a background to this recording.")
    ] = False,
    jobs: Jobs = -1,
    overwrite: Overwrite = False,
) -> None:
    """Fit a synthetic twin to each subject's training recordings."""
    with progress_display() as progress:
        fitted = api.fit(data, out, rest=rest, jobs=jobs, overwrite=overwrite, progress=progress)
    print_fitted(fitted)
    print(f"\nReport: {out / 'report.html'}")


@cli.command()
def compare(
    data: Annotated[
        str, Argument(metavar="DATA", help="A study file, a data set, moabb:NAME, or physionet.")
    ],
    out: Out,
    pipelines: Pipelines = None,
    against: Annotated[
        str | None, Option(metavar="SCENARIO", help="Use this scenario in place of twins.")
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    subjects: Annotated[
        int | None, Option(metavar="N", help="The first N subjects; 12 for physionet.")
    ] = None,
    data_dir: Annotated[
        Path | None, Option(metavar="DIR", help="Where physionet is, or is downloaded to.")
    ] = None,
    tests: Annotated[
        int | None, Option(metavar="N", help="Test recordings for each twin; 4 by default.")
    ] = None,
    no_rival: Annotated[
        bool, Option("--no-rival", help="Skip the forecast by cross-validation, which is slow.")
    ] = False,
    jobs: Jobs = -1,
    overwrite: Overwrite = False,
) -> None:
    """Measure whether pipelines rank alike on real and on synthetic recordings."""
    with progress_display() as progress:
        comparison = api.compare(
            data,
            out,
            pipelines=listed_names(pipelines),
            against=against,
            set=parsed_changes(changes),
            seed=seed,
            subjects=subjects,
            data_dir=data_dir,
            tests=tests,
            rival=not no_rival,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
    print_comparison(comparison.summary)
    print(f"\nReport: {out / 'report.html'}")


cli.command()(stress)
cli.command()(audit)
cli.command()(stream)
cli.command()(cursor)


def main() -> None:
    """Exit with 0, with 2 for bad input, and with 1 for any other failure."""
    show_warnings_briefly()
    if isinstance(sys.stdout, io.TextIOWrapper):  # TOML and JSON are UTF-8 in any locale.
        sys.stdout.reconfigure(encoding="utf-8")
    # An exception, unlike the default action, lets unfinished output be removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("error: stopped before the end"))
    # Imports make a million lasting objects, which the collector would go through again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        cli(prog_name="eegtwin")
    except (InputError, OSError) as error:
        note(f"error: {one_line(error)}")
        sys.exit(2 if isinstance(error, InputError) else 1)
