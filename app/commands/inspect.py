"""The command `inspect`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import eegtwin
from eegtwin.commands.console import print_json
from eegtwin.commands.options import AsJson, Overwrite


def inspect(
    path: Annotated[str, Argument(metavar="PATH", help="A recording, a data set or a preset.")],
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
    contents = eegtwin.inspect(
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
