"""One subject's part of a report: first measured from the files, then drawn."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Recording, Signals, Trials
from eegtwin.core.trials import cue_labels
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.report.figures.channels import count_channels
from eegtwin.evaluate.report.figures.outputs import draw_followed_traces, draw_outputs, draw_spread
from eegtwin.evaluate.report.figures.responses import (
    Responses,
    draw_responses,
    measure_responses,
)
from eegtwin.evaluate.report.figures.rhythm_maps import draw_courses, draw_maps, draw_spectra
from eegtwin.evaluate.report.figures.rhythms import Rhythms, measure_rhythms, wide_trials
from eegtwin.evaluate.report.figures.scores import draw_course, draw_repetitions
from eegtwin.evaluate.report.figures.style import colours_for, embed
from eegtwin.evaluate.report.figures.traces import draw_traces, excerpt
from eegtwin.evaluate.report.page import NotDrawableError, Panel, make_panel

_MOST_CLASSES = 8


@dataclass(frozen=True)
class Overview:
    """A subject's training data in brief. ``measured`` is by title, and text where that failed.

    ``classes`` is in the files' order. ``piece`` and ``start`` are what `excerpt` returns.
    """

    name: str
    facts: str
    classes: tuple[str, ...]
    piece: Recording
    start: float
    is_cut: bool
    measured: dict[str, Rhythms | Responses | str]


def survey_subject(dataset: Dataset, subject: str) -> Overview:
    """Read every recording that is for training."""
    # Scoring has warned of the same files, and the wider trials here may lose one at the edge.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        signals = [
            source.load()
            for source in dataset.of(subject, "train", "either") or dataset.of(subject)
        ]
        measured: dict[str, Rhythms | Responses | str] = {}
        for title, measure in _measures(signals, dataset).items():
            try:
                measured[title] = measure()
            except (InputError, NotDrawableError) as reason:
                measured[title] = str(reason)
    first = signals[0]
    labels = [label for signal in signals for label in cue_labels(signal)]
    classes = tuple(
        dict.fromkeys([*(first.classes if isinstance(first, Recording) else ()), *labels])
    )
    facts = describe_signals(signals)
    piece, start = excerpt(first)
    return Overview(subject, facts, classes, piece, start, isinstance(first, Trials), measured)


def _measures(signals: Signals, dataset: Dataset) -> dict[str, Callable[[], Rhythms | Responses]]:
    window = dataset.window
    if views := PARADIGMS[dataset.paradigm].views:
        return {view.title: partial(measure_responses, signals, window, view) for view in views}
    window = dataset.traits.task_window(window)
    title = "Spectra, ERD time course and scalp maps"
    return {title: lambda: measure_rhythms(wide_trials(signals, window), window)}


def describe_signals(signals: Sequence[Recording | Trials]) -> str:
    counts = Counter(label for signal in signals for label in cue_labels(signal))
    trials = ", ".join(f"{counts[name]} {name}" for name in sorted(counts))
    if len(counts) > _MOST_CLASSES or (len(counts) > 2 and min(counts.values()) == 1):
        trials = f"{counts.total()}, of {len(counts)} classes"
    facts = f"{count_channels(signals[0].channels)} at {signals[0].sfreq:g} Hz."
    return f"{facts} Training trials: {trials}." if trials else facts


def subject_panels(
    overview: Overview, results: xr.Dataset, colours: Mapping[str, str]
) -> list[Panel]:
    """``results`` is the subject's own share."""
    if overview.is_cut:
        caption = "The first trials of each class, laid end to end."
    elif overview.piece.cues:
        caption = "The first cues of the training data, as stored. Each task is shaded."
    else:
        caption = "The start of the training data, as stored."
    traces = draw_traces(overview.piece, overview.start, colours)
    panels = [Panel("Traces", caption, embed(traces))]
    for title, measured in overview.measured.items():
        if isinstance(measured, str):
            panels.append(Panel(title, measured))
        elif isinstance(measured, Responses):
            own = {**colours_for(measured.courses), **colours}
            panels.append(make_panel(title, partial(draw_responses, measured, own)))
        else:
            panels += [
                make_panel("Spectra", partial(draw_spectra, measured, colours)),
                make_panel("ERD time course", partial(draw_courses, measured, colours)),
                make_panel("Scalp maps", partial(draw_maps, measured)),
            ]
    if "by_trace" in results:
        panels.insert(0, make_panel("Output against truth", partial(draw_followed_traces, results)))
    elif "output" in results:
        shown = results, overview.classes[:2], colours
        panels += [
            make_panel("Output against truth", partial(draw_outputs, *shown)),
            make_panel("Output in each true state", partial(draw_spread, *shown)),
        ]
    if "course" in results:
        panels.insert(0, make_panel("The score over the trial", partial(draw_course, results)))
    if "by_repetitions" in results:
        panels.insert(0, make_panel("The score by repetitions", partial(draw_repetitions, results)))
    return panels
