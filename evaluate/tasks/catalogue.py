"""The rules of each task."""

from collections.abc import Mapping

from eegtwin.core.dataset import Dataset, Subject, Task
from eegtwin.core.errors import InputError
from eegtwin.evaluate.tasks.continuous import ContinuousRules
from eegtwin.evaluate.tasks.course import CourseRules
from eegtwin.evaluate.tasks.evidence import EvidenceRules
from eegtwin.evaluate.tasks.speller import SpellerRules
from eegtwin.evaluate.tasks.task import Rules, Truth
from eegtwin.evaluate.tasks.traces import TraceRules
from eegtwin.evaluate.tasks.trials import TrialRules

TASKS: Mapping[Task, Rules] = {
    "trials": TrialRules(),
    "continuous": ContinuousRules(),
    "course": CourseRules(),
    "evidence": EvidenceRules(),
    "speller": SpellerRules(),
    "traces": TraceRules(),
}


def known_truth(dataset: Dataset, subject: Subject) -> Truth:
    """The subject's true labels, for work that cannot do without them."""
    rules = TASKS[dataset.task]
    truth = rules.read_truth(subject, dataset)
    if not truth.is_known:
        raise InputError(f"{dataset.path} lacks the true labels: {rules.missing_labels(subject)}")
    return truth
