"""Read recordings, say what they hold, and draw them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from eegtwin.api import types
from eegtwin.api.help import with_shared_help


@with_shared_help
def read(
    path: str | Path,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    signal: str | None = None,
) -> types.Recording | types.Trials:
    """Read a recording file, ours or a real one.

    Parameters
    ----------
    path
        The file.
    {unit, sfreq, channels, signal}

    Returns
    -------
    Recording or Trials
        ``data`` is (channels, samples) or (trials, channels, samples), in volts, with NaN where
        samples are missing.

    Examples
    --------
    >>> cap = ["C3", "Cz", "C4"]
    >>> data = eegtwin.generate("imagery", "data", subjects=1, channels=cap)
    >>> eegtwin.read("data/a_train_raw.fif").sfreq
    160.0
    """
    from eegtwin.formats.options import ReadOptions
    from eegtwin.formats.reading import read_as_saved

    return read_as_saved(Path(path), ReadOptions.of(unit, sfreq, channels, signal))


@with_shared_help
def inspect(
    path: types.DataLike,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    signal: str | None = None,
    plot: str | Path | None = None,
    overwrite: bool = False,
) -> types.Contents:
    """What a recording or a data set holds, how it was understood, and what looks wrong.

    Parameters
    ----------
    path
        A file, or anything that `run` takes.
    {unit, sfreq, channels, signal}
    plot
        An image file to write, of the first recording.
    {overwrite}

    Returns
    -------
    Contents
        Has ``sfreq``, ``channels``, ``events`` and ``files``. Print it to see the problems.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> eegtwin.inspect(data).channels
    ('C3', 'Cz', 'C4')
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


def plot(thing: Any, key: str | None = None) -> types.Figure:
    """The one figure that shows a recording or a result best.

    Parameters
    ----------
    thing
        A recording, trials, or what `generate`, `run`, `stress` or `compare` returns.
    key
        For `run`, the metric to show, and for `stress` the swept key. By default the first.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook displays it, as ``plt.show()`` does.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> eegtwin.plot(eegtwin.run(data, pipelines=["mu-lda", "mdm"])).savefig("scores.pdf")
    """
    from eegtwin.evaluate.report.plots import plot

    return plot(thing, key)


def figures(format: str | None = None) -> AbstractContextManager[dict[str, types.Figure]]:
    """Keep every figure of the reports that `run`, `stress`, `fit` and `compare` write.

    Parameters
    ----------
    format
        "pdf", "svg" or "png" also writes each one into ``figures/``, beside its report.

    Returns
    -------
    context manager
        It gives a dictionary, which fills with each `matplotlib.figure.Figure` by its title.
        A report is written only where ``out`` is given.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> with eegtwin.figures("pdf") as drawn:
    ...     results = eegtwin.run(data, "scores", pipelines=["mu-lda"])
    >>> drawn["Subject a: Spectra"].savefig("spectra.svg")
    """
    from eegtwin.evaluate.report.gallery import collecting

    return collecting(format)
