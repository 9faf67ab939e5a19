"""The report of ``eegtwin fit``: each subject's recordings beside their twin's."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import xarray as xr
from matplotlib.figure import Figure

from eegtwin.core.dataset import ParadigmName
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Signals, Trials
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.realism import cut_like, join_realism
from eegtwin.evaluate.report.figures.realism import realism_panels, realism_table
from eegtwin.evaluate.report.figures.responses import draw_responses, measure_responses
from eegtwin.evaluate.report.figures.rhythm_maps import draw_courses, draw_maps, draw_spectra
from eegtwin.evaluate.report.figures.rhythms import Rhythms, measure_rhythms, wide_trials
from eegtwin.evaluate.report.figures.style import colours_for, embed
from eegtwin.evaluate.report.figures.traces import draw_traces, excerpt, trace_spacing
from eegtwin.evaluate.report.methods import counted, fit_methods
from eegtwin.evaluate.report.page import NotDrawableError, Panel, write_page
from eegtwin.evaluate.report.parameters import parameter_tables
from eegtwin.evaluate.report.subject import describe_signals
from eegtwin.scenarios.schema import Scenario

Measured = TypeVar("Measured")


@dataclass(frozen=True)
class Pair:
    """The same figure of real data and of the twin or, without panels, why there is none."""

    title: str
    caption: str
    panels: Sequence[Panel] = ()


@dataclass(frozen=True)
class Portrait:
    """One subject's section. ``parameters`` has each component's values as text."""

    name: str
    file: str
    facts: str
    pairs: Sequence[Pair]
    parameters: dict[str, dict[str, str]]


def portray(name: str, file: str, real: Signals, twin: Signals, scenario: Scenario) -> Portrait:
    """A background has no trials, and so only its traces are drawn."""
    twin = [cut_like(signal, real[0]) for signal in twin]
    has_trials = isinstance(real[0], Trials) or bool(real[0].cues)
    colours = colours_for(sorted(scenario.subject_classes(0)))
    pieces = [excerpt(each[0]) for each in (real, twin)]
    spacing = trace_spacing(pieces[0][0])
    traces = [draw_traces(*piece, colours, spacing) for piece in pieces]
    caption = (
        "The first trials of each class, laid end to end, on one scale."
        if isinstance(real[0], Trials)
        else "The start of the first recording, on one scale. The twin's signal is drawn anew."
    )
    pairs = [Pair("Traces", caption, _panels(traces))]
    if has_trials:
        pairs += response_pairs(real, twin, scenario.window, scenario.paradigm)
        try:
            both = _measure(real, twin, scenario.window)
        except (InputError, NotDrawableError) as reason:
            pairs.append(Pair("Spectra, ERD time course and scalp maps", str(reason)))
        else:
            pairs += [
                _pair("Spectra", partial(draw_spectra, colours=colours), both),
                _pair("ERD time course", partial(draw_courses, colours=colours), both),
                _pair("Scalp maps", draw_maps, both),
            ]
    parameters = parameter_tables(scenario) if has_trials else {}
    return Portrait(name, file, describe_signals(real), pairs, parameters)


def response_pairs(
    real: Signals, twin: Signals, window: tuple[float, float], paradigm: ParadigmName
) -> list[Pair]:
    """The paradigm's mean responses, at the channels that the real data choose."""
    pairs = []
    for view in PARADIGMS[paradigm].views:
        try:
            first = measure_responses(real, window, view)
            alike = [cut_like(signal, real[0]) for signal in twin]
            second = measure_responses(alike, window, view, first.channels)
        except (InputError, NotDrawableError) as reason:
            pairs.append(Pair(view.title, str(reason)))
        else:
            colours = colours_for(sorted({*first.courses, *second.courses}))
            draw = partial(draw_responses, colours=colours)
            pairs.append(_pair(view.title, draw, [first, second]))
    return pairs


def write_fit_report(
    path: Path,
    title: str,
    portraits: Sequence[Portrait],
    realism: dict[str, xr.Dataset],
    counts: dict[str, int],
    descriptions: Sequence[str] = (),
) -> None:
    """``realism`` has a table for each subject, and ``counts`` the number of each kind of file."""
    table = join_realism({name: [own] for name, own in realism.items()}) if realism else None
    made = " and ".join(counted(n, kind.lower()[:-1]) for kind, n in counts.items() if n)
    borrowing = [each for each in descriptions if "prior" in each]
    write_page(
        path,
        "fit.html",
        title=f"{made} fitted to {title}",
        methods=fit_methods(made, title, len(borrowing)),
        facts={kind: count for kind, count in counts.items() if count},
        portraits=portraits,
        borrowing=borrowing,
        n_twins=counts["Twins"],
        realism_table=None if table is None else realism_table(table),
        realism_panels=[] if table is None else realism_panels(table),
    )


def _measure(real: Signals, twin: Signals, window: tuple[float, float]) -> list[Rhythms]:
    # The wide trials may lose one at a recording's edge, which is no fault of the input.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        first = measure_rhythms(wide_trials(real, window), window)
        return [first, measure_rhythms(wide_trials(twin, window), window, first.shown)]


def _pair(title: str, draw: Callable[[Measured], tuple[Figure, str]], both: list[Measured]) -> Pair:
    try:
        (real, caption), (twin, _) = map(draw, both)
    except NotDrawableError as reason:
        return Pair(title, str(reason))
    _share_scales(real, twin)
    return Pair(title, caption, _panels([real, twin]))


def _share_scales(first: Figure, second: Figure) -> None:
    for both in zip(first.axes, second.axes, strict=False):
        images = [image for axes in both for image in axes.images]
        limits = [image.get_clim() for image in images] or [axes.get_ylim() for axes in both]
        widest = min(low for low, _ in limits), max(high for _, high in limits)
        for image in images:
            image.set_clim(*widest)
        if not images:
            for axes in both:
                axes.set_ylim(*widest)
                axes.set_xlim(both[0].get_xlim())


def _panels(figures: Sequence[Figure]) -> list[Panel]:
    return [
        Panel(side, "", embed(figure))
        for side, figure in zip(("real", "twin"), figures, strict=True)
    ]
