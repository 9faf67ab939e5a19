"""The report of ``eegtwin fit --population``: virtual people beside their donors."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eegtwin.evaluate.report.figures.style import REAL, TWIN, add_axes, new_figure
from eegtwin.evaluate.report.methods import population_methods
from eegtwin.evaluate.report.page import Cell, Row, Table, format_number, make_panel, write_page
from eegtwin.evaluate.sensorimotor import MEASURES

People = Sequence[Mapping[str, float]]


def write_population_report(
    path: Path, title: str, facts: Mapping[str, object], real: People, virtual: People
) -> None:
    rows, panels = [], []
    for key, name in MEASURES.items():
        both = [np.array([person[key] for person in people]) for people in (real, virtual)]
        cells = [Cell(format_number(v.mean(), 1), note=f"± {v.std(ddof=1):.1f}") for v in both]
        rows.append(Row(name, cells))
        panels.append(make_panel(name, partial(_draw_people, name, *both)))
    table = Table(["Mean ± SD over people", "Donors", "Virtual people"], rows)
    texts = {
        "title": f"A population fitted to {title}",
        "methods": population_methods(title, facts, len(virtual)),
    }
    write_page(path, "population.html", **texts, facts=facts, table=table, panels=panels)


def _draw_people(name: str, real: np.ndarray, virtual: np.ndarray) -> tuple[Figure, str]:
    figure = new_figure(1.4)
    (axes,) = add_axes(figure, left=0.7, top=0.05)
    for row, (values, colour) in enumerate(((virtual, TWIN), (real, REAL))):
        axes.plot(values, row + np.linspace(-0.2, 0.2, len(values)), "o", color=colour, ms=4)
    axes.set(yticks=[0, 1], yticklabels=["virtual", "donors"], ylim=(-0.5, 1.5), xlabel=name)
    return figure, "Each dot is a person."
