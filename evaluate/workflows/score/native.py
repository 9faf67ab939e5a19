"""Submissions in the form that their competition asked for, as the answers that tasks score."""

import re
from pathlib import Path

import numpy as np

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Trials
from eegtwin.core.trials import cue_labels, cut_trials, uncut
from eegtwin.evaluate.fold_data import read_sources
from eegtwin.evaluate.tasks.task import Truth
from eegtwin.evaluate.workflows.score.entries import files_of_test, subject_contest
from eegtwin.formats.files.text import read_lines
from eegtwin.formats.reading import read_recording


def read_entry(path: Path, truth: Truth, subject: str, dataset: Dataset) -> np.ndarray:
    """The answers in a file of either form, which is refused unless it fits the test."""
    contest, test = subject_contest(dataset, subject), files_of_test(dataset, subject)
    if contest is None or _is_plain(path, dataset):
        return truth.read(path)
    answers = contest.read_answers(path, test)
    if answers.dtype.kind == "f" and not np.isfinite(answers).all():
        raise InputError(f"{path} has NaN or infinite values: give 0 where undecided")
    if dataset.traits.spans_trial:
        return _within_window(answers, test[0], dataset, path)
    signals, unit = read_sources(dataset.of(subject, "test"), dataset), dataset.traits.answers
    if unit == "samples":
        count = sum(each.n_samples for each in uncut(signals))
    else:
        count = sum(len(cue_labels(each)) for each in signals)
    if len(answers) != count:
        raise InputError(f"{path} answers for {len(answers)} {unit}: give all {count} of the test")
    return answers


def _is_plain(path: Path, dataset: Dataset) -> bool:
    """Whether it is text as ``run`` writes it. These layouts' class names are words."""
    if path.suffix.lower() == ".mat" or path.name.lower().endswith("_eval"):
        return False
    if dataset.traits.is_classification:
        return any(re.search(r"[a-z]{2}", line, re.I) for _, line in read_lines(path)[-1:])
    return dataset.traits.answers != "characters" or path.suffix.lower() != ".dat"


def _within_window(answers: np.ndarray, test: Path, dataset: Dataset, path: Path) -> np.ndarray:
    """The file answers for whole trials, whatever the window."""
    whole = read_recording(test)
    assert isinstance(whole, Trials)
    if answers.shape != (shape := (len(whole.labels), whole.data.shape[2])):
        raise InputError(
            f"{path} does not fit the test: give {shape[1]} samples × {shape[0]} trials"
        )
    cut = cut_trials(whole, dataset.window)
    first = round((cut.tmin - whole.tmin) * whole.sfreq)
    return answers[:, first : first + cut.data.shape[2]]
