"""The Graz score: accuracy and kappa at each time of the trial, from a class for each sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Event, Recording

_SHUFFLES = 200


def clean_trials(recording: Recording) -> list[tuple[Event, Event]]:
    """Each event "trial" that is not rejected, with the first cue that follows its start."""
    events, half_sample = sorted(recording.events), 0.5 / recording.sfreq
    trials = [event for event in events if event.name == "trial"]
    if not trials:
        raise InputError('a recording has no event "trial": the course needs each trial\'s start')
    cues = [event for event in events if event.name in (*recording.classes, UNKNOWN)]
    starts = np.array([trial.onset for trial in trials]) - half_sample
    owners = np.searchsorted(starts, [cue.onset for cue in cues]) - 1
    first_cues = dict(zip(owners[::-1].tolist(), cues[::-1], strict=True))
    marks = [event.onset for event in events if event.name == "rejected"]
    clean = set(range(len(trials))) - set((np.searchsorted(starts, marks) - 1).tolist())
    return [(trials[row], first_cues[row]) for row in sorted(clean & set(first_cues))]


@dataclass(frozen=True, eq=False)
class CourseTrials:
    """The clean trials of test recordings that lie end to end, with ``n_samples`` in all.

    ``samples`` is (trials, times) of indices, and -1 past the end of a trial's recording.
    ``labels`` is (trials,) of class numbers from 1, and 0 where the class is hidden. ``cue`` is the
    usual seconds from a trial's start to its cue.
    """

    samples: np.ndarray
    labels: np.ndarray
    classes: tuple[str, ...]
    n_samples: int
    sfreq: float
    cue: float

    @classmethod
    def of(cls, tests: Sequence[Recording], classes: tuple[str, ...]) -> Self:
        """All trials count for as long as the typical one lasts."""
        sfreq, offset = tests[0].sfreq, 0
        rows = []
        for test in tests:
            for trial, cue in clean_trials(test):
                if cue.name not in (*classes, UNKNOWN):
                    raise InputError(
                        f"the test has the class '{cue.name}', which the training data lacks: "
                        "use one subject's files"
                    )
                label = classes.index(cue.name) + 1 if cue.name in classes else 0
                start, end = offset + round(trial.onset * sfreq), offset + test.n_samples
                rows.append((start, end, label, trial.duration, cue.onset - trial.onset))
            offset += test.n_samples
        if not rows:
            raise InputError("every test trial is rejected: there must be clean ones to score")
        starts, ends, labels, lengths, delays = map(np.array, zip(*rows, strict=True))
        if np.median(lengths) <= np.median(delays):
            raise InputError("the trials end before their cues: give each the length that it has")
        samples = starts[:, None] + np.arange(round(np.median(lengths) * sfreq))
        samples[samples >= ends[:, None]] = -1
        # The few trials that are left at a late time would be right by luck.
        samples = samples[:, (samples >= 0).mean(axis=0) > 0.5]
        return cls(samples, labels, classes, offset, sfreq, float(np.median(delays)))

    @property
    def is_known(self) -> bool:
        return bool(self.labels.all())

    @property
    def times(self) -> np.ndarray:
        """Seconds from the trial's start."""
        return np.arange(self.samples.shape[1]) / self.sfreq

    def courses(self, outputs: np.ndarray) -> np.ndarray:
        """(2, times) kappa and accuracy of the (samples,) class numbers ``outputs``."""
        return self._courses(outputs, self.labels[None])[:, 0]

    def maxima(self, outputs: np.ndarray) -> np.ndarray:
        """(2,) the highest kappa and the highest accuracy."""
        return np.fmax.reduce(self.courses(outputs), axis=-1)

    def chance_maxima(self, outputs: np.ndarray) -> np.ndarray:
        """(2, shuffles) the same with the trials' classes shuffled.

        A maximum lies above chance, by more the more often an output changes within a trial.
        """
        repeated = np.tile(self.labels, (_SHUFFLES, 1))
        shuffled = np.random.default_rng(0).permuted(repeated, axis=1)
        return np.fmax.reduce(self._courses(outputs, shuffled), axis=-1)

    def _courses(self, outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """(2, orders, times) of κ = (p - e) / (1 - e) and p, for (orders, trials) ``labels``.

        e is the sum over classes of the share of trials that have it times the share given it.
        """
        present = (self.samples >= 0).astype(float)
        answers, count = outputs[self.samples], present.sum(axis=0)
        hits, expected = np.zeros((2, len(labels), len(count)))
        for number in range(1, len(self.classes) + 1):
            true, given = (labels == number).astype(float), (answers == number) * present
            hits += true @ given
            expected += (true @ present) * given.sum(axis=0)
        hits, expected = hits / count, expected / count**2
        with np.errstate(invalid="ignore"):  # One class throughout has no kappa.
            courses = np.array([(hits - expected) / (1 - expected), hits])
        return courses if self.is_known else np.full_like(courses, np.nan)
