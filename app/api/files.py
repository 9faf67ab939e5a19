"""Read recordings, and say what they hold."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eegtwin.core.recording import Recording, Trials
    from eegtwin.formats.inspection import Contents


def read(
    path: str | Path,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    signal: str | None = None,
) -> Recording | Trials:
    """A recording file, ours or a real one, in volts, with NaN where samples are missing.

    The options state what the file lacks or misstates: the ``unit`` of its numbers, such as "uV";
    its rate; and the names of all its ``channels``, with "-" for one to leave out. ``signal``
    chooses among a MAT file's variables or an XDF file's streams.
    """
    from eegtwin.formats.options import Stated
    from eegtwin.formats.reading import read_as_saved

    return read_as_saved(Path(path), Stated.of(unit, sfreq, channels, signal))


def inspect(
    path: str | Path,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    signal: str | None = None,
    plot: str | Path | None = None,
    overwrite: bool = False,
) -> Contents:
    """What a recording or a data set holds, how it was understood, and what looks wrong.

    The options are those of `read`. ``plot`` names an image of the (first) recording.
    """
    from eegtwin.core.output import output_file
    from eegtwin.formats.inspection import first_signal, summarise
    from eegtwin.formats.options import Stated

    stated = Stated.of(unit, sfreq, channels, signal)
    contents = summarise(path, stated)
    if plot is not None:
        from eegtwin.evaluate.report.figures.recording import plot_recording

        with output_file(plot, overwrite) as image:
            plot_recording(first_signal(path, stated), image)
    return contents
