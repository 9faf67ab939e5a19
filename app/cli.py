"""The command line."""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated

import typer
from typer import Option

from eegtwin.commands.audit import audit
from eegtwin.commands.compare import compare
from eegtwin.commands.console import note, one_line, show_warnings_briefly
from eegtwin.commands.cursor import cursor
from eegtwin.commands.fit import fit
from eegtwin.commands.generate import generate, show
from eegtwin.commands.inspect import inspect
from eegtwin.commands.listing import list_names
from eegtwin.commands.run import demo, run
from eegtwin.commands.score import score
from eegtwin.commands.stream import stream
from eegtwin.commands.stress import stress
from eegtwin.core.errors import InputError

cli = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
cli.command()(demo)
cli.command("list")(list_names)
for _command in (show, generate, inspect, run, score, fit, compare, stress, audit, stream, cursor):
    cli.command()(_command)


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
    except MemoryError:
        note("error: out of memory: ask for fewer --jobs, fewer channels or shorter recordings")
        sys.exit(1)
    except (InputError, OSError) as error:
        note(f"error: {one_line(error)}")
        sys.exit(2 if isinstance(error, InputError) else 1)
