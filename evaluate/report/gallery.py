"""A report's figures as Matplotlib's objects and as files, for those who ask for them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from matplotlib.figure import Figure

from eegtwin.core.errors import unknown_name
from eegtwin.core.file_names import file_stems
from eegtwin.evaluate.report.figures.style import FORMATS, keeping_figures, save

T = TypeVar("T")
U = TypeVar("U")

FOLDER = "figures"


class _Gallery(NamedTuple):
    figures: dict[str, Figure]
    format: str | None


_open: ContextVar[_Gallery | None] = ContextVar("gallery", default=None)


@contextmanager
def collecting(format: str | None) -> Iterator[dict[str, Figure]]:
    """The figures of each report that is written within, by title."""
    if format is not None and format not in FORMATS:
        raise unknown_name("format of a figure", format, FORMATS)
    token = _open.set(gallery := _Gallery({}, format))
    try:
        with keeping_figures():
            yield gallery.figures
    finally:
        _open.reset(token)


def in_worker(draw: Callable[[T], U]) -> Callable[[T], U]:
    """``draw``, whose pictures bring their figures from another process if those are wanted."""
    return draw if _open.get() is None else partial(_keeping, draw)


def _keeping(draw: Callable[[T], U], item: T) -> U:
    with keeping_figures():
        return draw(item)


def hand_over(figures: Sequence[tuple[str, Figure]], report: Path) -> None:
    """To whoever collects them, and into a folder beside the report if they asked for files."""
    if (gallery := _open.get()) is None:
        return
    for title, figure in figures:
        names = (f"{title} ({number})" for number in range(2, len(gallery.figures) + 3))
        gallery.figures[next(n for n in (title, *names) if n not in gallery.figures)] = figure
    if gallery.format and figures:
        (folder := report.with_name(FOLDER)).mkdir(exist_ok=True)
        stems = file_stems(
            ["-".join(re.findall(r"\w+", title.replace("µ", "u").lower())) for title, _ in figures]
        )
        for stem, (_, figure) in zip(stems, figures, strict=True):
            save(figure, folder / f"{stem}.{gallery.format}")
