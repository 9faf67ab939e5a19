"""One self-contained HTML page, and the tables and panels that go on it.

A report's template extends ``page.html``, and shows a `Table` or a list of `Panel` with the macros
of ``parts.html``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from eegtwin.evaluate.report.figures.style import Picture, embed
from eegtwin.evaluate.report.gallery import hand_over
from eegtwin.evaluate.report.typesetting import as_latex, as_markdown

_TEMPLATES = Path(__file__).parent / "templates"


class NotDrawableError(Exception):
    """The data do not allow a figure. The message is the reason, as a clause."""


@dataclass(frozen=True)
class Panel:
    """A figure with its caption or, without a picture, the reason why there is none."""

    title: str
    caption: str
    picture: Picture | None = None


@dataclass(frozen=True)
class Cell:
    text: str
    is_best: bool = False
    note: str = ""


@dataclass(frozen=True)
class Row:
    name: str
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """``columns`` begins with the heading of the rows' names. ``footer`` holds summary rows."""

    columns: Sequence[str]
    rows: Sequence[Row]
    footer: Sequence[Row] = ()


def make_panel(title: str, draw: Callable[[], tuple[Figure, str]]) -> Panel:
    """``draw`` returns a figure and its caption, or raises `NotDrawableError`."""
    try:
        figure, caption = draw()
    except NotDrawableError as reason:
        return Panel(title, str(reason))
    return Panel(title, caption, embed(figure))


def format_number(value: float, digits: int = 3) -> str:
    """The number with a true minus sign, or a dash for NaN."""
    return (
        "\N{EN DASH}" if np.isnan(value) else f"{value:z.{digits}f}".replace("-", "\N{MINUS SIGN}")
    )


def write_page(path: Path, template: str, **context: object) -> None:
    """Fill the template, in which every value is escaped, and write it.

    Its tables go beside it as Markdown and LaTeX, and its figures to the `gallery`.
    """
    tables: list[tuple[str, Table]] = []
    figures: list[tuple[str, Figure]] = []

    def keep(title: str, part: Table | Picture) -> str:
        if isinstance(part, Table):
            tables.append((title, part))
        elif part.figure:
            figures.append((title, part.figure))
        return ""

    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["keep"] = keep
    page = environment.get_template(template).render(version=version("eegtwin"), **context)
    # A file's name may hold bytes that are no UTF-8.
    path.write_bytes(page.encode(errors="replace"))
    for name, write in (("tables.md", as_markdown), ("tables.tex", as_latex)) if tables else ():
        text = "\n".join(write(title, _texts(table), len(table.footer)) for title, table in tables)
        path.with_name(name).write_bytes(text.encode(errors="replace"))
    hand_over(figures, path)


def _texts(table: Table) -> list[list[str]]:
    rows = [*table.rows, *table.footer]
    cells = ([row.name, *(f"{c.text} {c.note}".strip() for c in row.cells)] for row in rows)
    return [list(map(str, row)) for row in (table.columns, *cells)]
