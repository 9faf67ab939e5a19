"""Read recordings, say what they hold, and draw them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from eegtwin.core.recording import Recording, Trials
    from eegtwin.evaluate.workflows.data import DataLike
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
    from eegtwin.formats.options import ReadOptions
    from eegtwin.formats.reading import read_as_saved

    return read_as_saved(Path(path), ReadOptions.of(unit, sfreq, channels, signal))


def inspect(
    path: DataLike,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    signal: str | None = None,
    plot: str | Path | None = None,
    overwrite: bool = False,
) -> Contents:
    """What a recording or a data set holds, how it was understood, and what looks wrong.

    ``path`` is a file, or anything that `run` takes.
    The options are those of `read`. ``plot`` names an image of the (first) recording.
    """
    from eegtwin.core.errors import InputError
    from eegtwin.core.executor import Executor
    from eegtwin.core.output import output_file
    from eegtwin.evaluate.workflows.data import is_scenario, open_data
    from eegtwin.formats.inspection import drawable, single_sources, summarise
    from eegtwin.formats.moabb.choice import is_moabb
    from eegtwin.formats.options import ReadOptions

    options = ReadOptions.of(unit, sfreq, channels, signal)
    if is_scenario(path) or not (sources := single_sources(path, options)):
        if options != ReadOptions(unit if is_moabb(path) else None):
            raise InputError(
                f"{path} is a data set: name one recording, or put the options in a study"
            )
        sources = list(open_data(path, Executor(), options=options).sources)
    contents = summarise(sources)
    if plot is not None:
        from eegtwin.evaluate.report.figures.recording import plot_recording

        with output_file(plot, overwrite) as image:
            plot_recording(drawable(sources[0]), image)
    return contents


def plot(thing: Any, key: str | None = None) -> Figure:
    """A Matplotlib figure of a recording, of trials, or of what a function returned.

    Of `run`, it shows the scores in the metric ``key``, by default the headline. Of `stress`, it
    shows the curve of the swept ``key``, by default the first. Of `compare`, it shows the
    synthetic scores against the real ones. A notebook displays the figure, as ``plt.show()`` does.

    >>> eegtwin.plot(eegtwin.run("berlin")).savefig("scores.pdf")
    """
    from eegtwin.evaluate.report.plots import plot

    return plot(thing, key)
