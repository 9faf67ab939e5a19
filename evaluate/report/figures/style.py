"""Figures in one style and palette, and their way into a page or a file, without pyplot."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from PIL import Image

from eegtwin.core.errors import InputError

INK = "#1c2430"
MUTED = "#5b6675"
FAINT = "#aab2bd"
RULE = "#e3e7ec"
SHADE = "#f0f0f0"

REAL = INK
TWIN = "#0072b2"
RIVAL = "#e69f00"

# Neither map is blue or orange, so that no level is mistaken for a class.
SEQUENTIAL = "viridis"
DIVERGING = "PRGn_r"

_CATEGORIES = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#332288",
    "#999933",
)


def colours_for(names: Iterable[str]) -> dict[str, str]:
    """A colour for each name, in order of first mention. The ninth name starts over."""
    return dict(zip(dict.fromkeys(names), cycle(_CATEGORIES)))


WIDTH = 5.2
"""Inches. Two such figures fill a laptop's page, and one is still legible on a phone."""
FONT_SIZE = 9.5

_DPI = 180
_KEY_WIDTH, _KEY_HEIGHT = 0.2, 0.21
_UNDATED: Mapping[str, dict[str, None]] = {
    ".png": {"Software": None},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
FORMATS = tuple(ending[1:] for ending in _UNDATED)


@dataclass(frozen=True)
class Picture:
    """An image as a data URI, with its size in pixels, and its figure if that was to be kept."""

    uri: str
    width: int
    height: int
    figure: Figure | None = None


_through_pyplot = ContextVar("through_pyplot", default=False)
_keeping_figures = ContextVar("keeping_figures", default=False)


def through_pyplot() -> AbstractContextManager[None]:
    """Figures made within are pyplot's, which a notebook or ``plt.show()`` displays."""
    return _switched_on(_through_pyplot)


def keeping_figures() -> AbstractContextManager[None]:
    """Pictures made within hold their figures, which are slow to send between processes."""
    return _switched_on(_keeping_figures)


@contextmanager
def _switched_on(switch: ContextVar[bool]) -> Iterator[None]:
    token = switch.set(True)
    try:
        yield
    finally:
        switch.reset(token)


def new_figure(height: float = 3.1, width: float = WIDTH) -> Figure:
    if _through_pyplot.get():
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), facecolor="white")
    return Figure(figsize=(width, height), dpi=_DPI, facecolor="white")


def add_axes(
    figure: Figure,
    rows: int = 1,
    columns: int = 1,
    *,
    left: float = 0.62,
    right: float = 0.12,
    top: float = 0.32,
    bottom: float = 0.5,
    column_gap: float = 0.1,
    row_gap: float = 0.1,
) -> list[Axes]:
    """A grid of axes, row by row. Margins are in inches, and gaps are shares of one cell.

    Fixed margins draw in half the time of Matplotlib's layout engines.
    """
    width, height = figure.get_size_inches()
    grid = figure.add_gridspec(
        rows,
        columns,
        left=left / width,
        right=1 - right / width,
        top=1 - top / height,
        bottom=bottom / height,
        wspace=column_gap,
        hspace=row_gap,
    )
    return [style_axes(figure.add_subplot(grid[cell])) for cell in range(rows * columns)]


def style_axes(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FAINT)
    axes.tick_params(color=FAINT, labelcolor=MUTED, labelsize=FONT_SIZE - 0.5, length=3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=INK, fontsize=FONT_SIZE)
    return axes


def add_title(axes: Axes, text: str) -> None:
    axes.set_title(text, fontsize=FONT_SIZE, color=INK, weight="bold", y=1, pad=4)


def add_legend(
    figure: Figure, colours: Mapping[str, str], marks: Mapping[str, Artist] | None = None
) -> None:
    """A key along the figure's top edge: a line in each colour, and then the other ``marks``.

    The figure grows if the key needs more rows.
    """
    lines = [Line2D([], [], color=colour, linewidth=3) for colour in colours.values()]
    names = [shorten(name) for name in (*colours, *(marks or {}))]
    if not names:
        return
    width, height = figure.get_size_inches()
    widths = [label_width([name]) + _KEY_WIDTH for name in names]
    columns = len(names) if sum(widths) <= width else max(int(width / max(widths)), 1)
    if extra := (len(names) - 1) // columns * _KEY_HEIGHT:
        figure.set_figheight(height + extra)
        for axes in figure.axes:
            left, bottom, across, up = axes.get_position().bounds
            share = height / (height + extra)
            axes.set_position((left, bottom * share, across, up * share))
    legend = figure.legend(
        handles=[*lines, *(marks or {}).values()],
        # Matplotlib takes a leading underscore as a wish to be left out.
        labels=[""] * len(names),
        loc="upper right",
        ncols=columns,
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=INK,
        handlelength=1,
        handletextpad=0.6,
        columnspacing=1.2,
        borderaxespad=0.1,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def shorten(name: str, longest: int = 28) -> str:
    """The name, without its middle if it would crowd out the drawing."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"


def label_width(labels: Sequence[str]) -> float:
    """The margin, in inches, that these tick labels need."""
    font = FontProperties(size=FONT_SIZE)
    with _any_script():
        sizes = [text_to_path.get_text_width_height_descent(text, font, False) for text in labels]
    return max(size[0] for size in sizes) / 72 + 0.18


def embed(figure: Figure) -> Picture:
    """The figure as a PNG of 256 colours, which is a third of the size of a full one."""
    canvas = FigureCanvasAgg(figure)
    with _literal_text(figure):
        canvas.draw()
    image = _reduce_colours(np.asarray(canvas.buffer_rgba())[..., :3])
    file = io.BytesIO()
    image.save(file, "png")
    uri = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Picture(uri, *image.size, figure if _keeping_figures.get() else None)


def require_image_name(path: Path) -> None:
    if path.suffix.lower() not in _UNDATED:
        raise InputError(f"{path.name} is no image's name: end it in .png, .pdf or .svg")


def save(figure: Figure, path: Path) -> None:
    """Write PNG, PDF or SVG, by the ending. The same figure gives the same bytes."""
    require_image_name(path)
    metadata: dict[str, Any] = _UNDATED[path.suffix.lower()]
    # The salt keeps random identifiers out of an SVG, and publishers refuse Type 3 fonts.
    settings = matplotlib.rc_context({"svg.hashsalt": "eegtwin", "pdf.fonttype": 42})
    with _literal_text(figure), settings:
        figure.savefig(path, dpi=_DPI, metadata=metadata)


def _reduce_colours(pixels: np.ndarray) -> Image.Image:
    image = Image.fromarray(pixels).quantize(method=Image.Quantize.MAXCOVERAGE)
    # Pillow's palette would tint a pale grey: give each entry the commonest colour it stands for.
    sample, entries = pixels[::3, ::3].reshape(-1, 3), np.asarray(image)[::3, ::3].ravel()
    _, firsts, counts = np.unique(sample @ [65536, 256, 1], return_index=True, return_counts=True)
    by_count = firsts[np.argsort(-counts, kind="stable")]
    used, commonest = np.unique(entries[by_count], return_index=True)
    palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    palette[used] = sample[by_count[commonest]]
    image.putpalette(palette.tobytes())
    return image


@contextmanager
def _literal_text(figure: Figure) -> Iterator[None]:
    """Labels hold names from users, in which "$" must not start a formula."""
    for text in figure.findobj(Text):
        text.set(parse_math=False, usetex=False)
    with _any_script():
        yield


@contextmanager
def _any_script() -> Iterator[None]:
    """A letter that the font lacks is drawn as a box, and the page's own text has it right."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
