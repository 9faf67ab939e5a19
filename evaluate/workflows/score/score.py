"""Score submissions that were made elsewhere, in any language."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputWarning
from eegtwin.core.executor import Progress
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.tasks.catalogue import TASKS, known_truth
from eegtwin.evaluate.workflows.score.entries import holds_entries, match_entries
from eegtwin.evaluate.workflows.score.leaderboard import Leaderboard, leaderboard
from eegtwin.evaluate.workflows.score.native import read_entry
from eegtwin.formats.blind import require_truth
from eegtwin.formats.reading import open_dataset


@dataclass(frozen=True)
class Score:
    """``score`` is the mean of ``subjects``, in the headline ``metric``.

    ``other_metrics`` holds the same for the rest, such as "kappa". The subjects in ``missing``
    had no submission, and count in no mean.
    """

    metric: str
    score: float
    subjects: dict[str, float]
    other_metrics: dict[str, "Score"]
    missing: tuple[str, ...]


def score(
    data: Path,
    submissions: Sequence[Path],
    *,
    with_baseline: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Score | Leaderboard:
    """Score files, or folders of them, which are matched to the subjects of ``data`` by name.

    One folder with a sub-folder for each entry gives a leaderboard.
    """
    dataset = open_dataset(data)
    require_truth(dataset.path)
    if len(submissions) == 1 and holds_entries(dataset, folder := Path(submissions[0])):
        return leaderboard(
            dataset, folder, with_baseline=with_baseline, jobs=jobs, progress=progress
        )
    entries = match_entries(dataset, [Path(path) for path in submissions])
    scores = {}
    for subject in dataset.subjects:
        if subject.name in entries:
            with blaming(subject):
                truth = known_truth(dataset, subject)
                scores[subject.name] = truth.scores(
                    read_entry(entries[subject.name], truth, subject, dataset)
                )

    missing = tuple(subject.name for subject in dataset.subjects if subject.name not in entries)
    if missing:
        warnings.warn(
            f"no submission for subject {', '.join(missing)}: "
            f"the score is the mean over {len(scores)} of {len(dataset.subjects)} subjects",
            InputWarning,
            stacklevel=2,
        )

    def summary(metric: str, other_metrics: dict[str, Score]) -> Score:
        subjects = {name: values[metric] for name, values in scores.items()}
        return Score(
            metric, float(np.mean(list(subjects.values()))), subjects, other_metrics, missing
        )

    headline, *others = TASKS[dataset.task].metrics_of(dataset)
    return summary(headline, {metric: summary(metric, {}) for metric in others})
