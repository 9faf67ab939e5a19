"""The tasks by name."""

from collections.abc import Mapping

from eegtwin.core.dataset import TaskName
from eegtwin.evaluate.tasks.continuous import ContinuousTask
from eegtwin.evaluate.tasks.course import CourseTask
from eegtwin.evaluate.tasks.evidence import EvidenceTask
from eegtwin.evaluate.tasks.speller import SpellerTask
from eegtwin.evaluate.tasks.task import Task
from eegtwin.evaluate.tasks.traces import TraceTask
from eegtwin.evaluate.tasks.trials import DetectionTask, TrialTask

TASKS: Mapping[TaskName, Task] = {
    "trials": TrialTask(),
    "detection": DetectionTask(),
    "continuous": ContinuousTask(),
    "course": CourseTask(),
    "evidence": EvidenceTask(),
    "speller": SpellerTask(),
    "traces": TraceTask(),
}
