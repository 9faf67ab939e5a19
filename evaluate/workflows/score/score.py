"""Score submissions that were made elsewhere, in any language."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputWarning, blaming
from eegtwin.core.executor import Executor
from eegtwin.evaluate.runner import known_truth
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.workflows.score.entries import holds_entries, match_entries
from eegtwin.evaluate.workflows.score.leaderboard import Leaderboard, leaderboard
from eegtwin.evaluate.workflows.score.native import read_entry
from eegtwin.formats.blind import require_truth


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

    def __repr__(self) -> str:
        return f"<Score | {self.metric} {self.score:.3f}, mean of {len(self.subjects)} subjects>"


def score(
    dataset: Dataset, submissions: Sequence[Path], executor: Executor, with_baseline: bool = True
) -> Score | Leaderboard:
    """Score files, or folders of them, which are matched to the subjects by name.

    One folder with a sub-folder for each entry gives a leaderboard.
    """
    require_truth(dataset.path)
    if len(submissions) == 1 and holds_entries(dataset, folder := Path(submissions[0])):
        return leaderboard(dataset, folder, executor, with_baseline)
    entries = match_entries(dataset, [Path(path) for path in submissions])
    scores = {}
    for subject in dataset.subjects:
        if subject in entries:
            with blaming(f"subject {subject}"):
                truth = known_truth(dataset, subject)
                scores[subject] = truth.scores(
                    read_entry(entries[subject], truth, subject, dataset)
                )

    missing = tuple(subject for subject in dataset.subjects if subject not in entries)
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

    known = next(iter(scores.values()))  # ROC-AUC needs more than a submission holds.
    headline, *others = (name for name in TASKS[dataset.task].metrics_of(dataset) if name in known)
    return summary(headline, {metric: summary(metric, {}) for metric in others})
