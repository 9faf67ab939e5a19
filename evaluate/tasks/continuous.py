"""A number from -1 to 1 for each sample of an uncued recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator

from eegtwin.core.dataset import Dataset, Split, Subject
from eegtwin.core.errors import InputError
from eegtwin.evaluate.metrics import SUBMISSION_RATES, length_at, mean_squared_error
from eegtwin.evaluate.significance import Marks
from eegtwin.evaluate.splits import Signals, continuous_split, read_continuous, uncut
from eegtwin.evaluate.tasks.decoders.continuous import Calibration, ContinuousDecoder
from eegtwin.evaluate.tasks.decoders.sliding import SlidingTest
from eegtwin.evaluate.tasks.task import Exam, Learner, Rules, Scores, Truth, Window, ratio, sitting
from eegtwin.formats.competitions.berlin.submission import read_submission, write_submission
from eegtwin.formats.competitions.targets import (
    Targets,
    read_targets,
    targets_from_cues,
    true_y_stem,
)

_SHOWN_RATE = 10


class _Learner(Learner):
    def __init__(self, train: Signals) -> None:
        self._calibration = Calibration(uncut(train))

    def fit(self, estimator: BaseEstimator) -> ContinuousDecoder:
        return self._calibration.fit(estimator)

    def prepare(self, test: Signals) -> SlidingTest:
        return self._calibration.prepare(uncut(test)[0])

    def answers(self, model: ContinuousDecoder, prepared: SlidingTest) -> np.ndarray:
        return model.outputs(prepared)


@dataclass(frozen=True, eq=False)
class ContinuousTruth(Truth):
    """Answers come at one of ``rates``, of which the first is the recording's own.

    ``labels`` is float16, since a leaderboard holds all subjects' labels at 1000 Hz at once.
    """

    labels: np.ndarray | None
    rates: tuple[float, ...]
    name: str = "the test recording"

    @property
    def is_known(self) -> bool:
        return self.labels is not None

    def scores(self, answers: np.ndarray) -> Scores:
        source = f"the output for {self.name}"
        return {"mse": mean_squared_error(answers, self._targets, self.rates, source)}

    def chance(self) -> Scores:
        return self.scores(np.zeros(length_at(self._targets, self.rates[0])))

    def marks(self, answers: np.ndarray) -> list[Marks]:
        """Errors hang together in time, so a trial is a spell of imagery and the rest after it."""
        targets, rate = self._targets, self._rate_of(answers)
        truth = targets.at_rate(rate)
        is_imagery = np.abs(np.nan_to_num(targets.values)) > 0
        onsets = np.flatnonzero(is_imagery[1:] > is_imagery[:-1])[1:] / targets.sfreq
        scored = np.flatnonzero(~np.isnan(truth))
        trials = np.searchsorted(onsets, (scored + 1) / rate)
        add_up = partial(np.bincount, trials, minlength=len(onsets) + 1)
        counts = np.column_stack([add_up((answers[scored] - truth[scored]) ** 2), add_up()])
        return [Marks(counts, ratio)]

    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        outputs = [Targets(each, self.rates[0]).at_rate(_SHOWN_RATE) for each in answers]
        target = np.full(len(outputs[0]), np.nan, np.float32)
        if self.is_known:
            known = self._targets.at_rate(_SHOWN_RATE)[: len(target)]
            target[: len(known)] = known
        return xr.Dataset(
            {
                "output": (("pipeline", "time"), np.array(outputs, np.float32)),
                "target": ("time", target),
            },
            coords={"time": ("time", np.arange(len(target)) / _SHOWN_RATE, {"units": "s"})},
        )

    def read(self, path: Path) -> np.ndarray:
        outputs = read_submission(path)
        mean_squared_error(outputs, self._targets, self.rates, str(path))  # It checks the length.
        length = length_at(self._targets, self._rate_of(outputs))
        return np.pad(outputs[:length], (0, max(length - len(outputs), 0)))

    def write(self, path: Path, answers: np.ndarray) -> None:
        write_submission(path, answers)

    @property
    def _targets(self) -> Targets:
        assert self.labels is not None
        return Targets(self.labels.astype(float))

    def _rate_of(self, answers: np.ndarray) -> float:
        targets = self._targets
        return min(
            self.rates, key=lambda rate: abs(np.log(length_at(targets, rate) / len(answers)))
        )


class ContinuousRules(Rules):
    metrics = ("mse",)
    summary = "Continuous, without cues"

    def learner(self, train: Signals, window: Window) -> Learner:
        return _Learner(train)

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: Targets | None = None
    ) -> Truth:
        recording = uncut(test)[0]
        return ContinuousTruth(_packed(targets or targets_from_cues(recording)), (recording.sfreq,))

    def splits(self, subject: Subject) -> Sequence[Split]:
        return [continuous_split(subject)]

    def exam(self, split: Split, dataset: Dataset) -> Exam:
        if not split.train:
            raise InputError(f"{split.test[0]} has no calibration file: put it in the same folder")
        # Each recording is let go once its rate is reduced: at 1000 Hz one takes half a gigabyte.
        learner = _Learner([read_continuous(path) for path in split.train])
        test = read_continuous(split.test[0])
        labels = _packed(read_targets(split, test))
        return Exam(
            sitting(learner, [test]), ContinuousTruth(labels, (test.sfreq,), split.test[0].name)
        )

    def read_truth(self, subject: Subject, dataset: Dataset) -> Truth:
        split = continuous_split(subject)
        test = read_continuous(split.test[0])
        rates = tuple(dict.fromkeys([test.sfreq, *SUBMISSION_RATES]))
        return ContinuousTruth(_packed(read_targets(split, test)), rates, split.test[0].name)

    def missing_labels(self, subject: Subject) -> str:
        return f"put {true_y_stem(subject.name)}.mat in a folder 'truth' beside the recordings"


def _packed(targets: Targets | None) -> np.ndarray | None:
    return None if targets is None else targets.values.astype(np.float16)
