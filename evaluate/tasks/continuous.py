"""A number from -1 to 1 for each sample of an uncued recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator

from eegtwin.core.dataset import Source, Window
from eegtwin.core.recording import TARGET_RATE, Signals, Targets
from eegtwin.core.trials import uncut
from eegtwin.evaluate.metrics import SUBMISSION_RATES, length_at, mean_squared_error
from eegtwin.evaluate.stats import TrialScores
from eegtwin.evaluate.tasks.decoders.continuous import Calibration, ContinuousDecoder
from eegtwin.evaluate.tasks.decoders.sliding import SlidingTest
from eegtwin.evaluate.tasks.task import LabelFiles, Learner, Scores, Task, Truth, ratio
from eegtwin.formats.competitions.berlin.submission import read_submission, write_submission
from eegtwin.formats.competitions.targets import (
    targets_from_cues,
    true_y_stem,
)

_SHOWN_RATE = 10


class _Learner(Learner):
    def __init__(self, train: Signals) -> None:
        self._calibration = Calibration(uncut(train))

    def fit(self, estimator: BaseEstimator) -> ContinuousDecoder:
        return self._calibration.fit(estimator)

    def prepare(self, test: Signals) -> list[SlidingTest]:
        return [self._calibration.prepare(recording) for recording in uncut(test)]

    def answers(self, model: ContinuousDecoder, prepared: list[SlidingTest]) -> np.ndarray:
        return np.concatenate([model.outputs(test) for test in prepared])


@dataclass(frozen=True, eq=False)
class ContinuousTruth(Truth):
    """Answers come at one of ``rates``, of which the first is the recording's own.

    ``labels`` is float16, since a leaderboard holds all subjects' labels at 1000 Hz at once.
    """

    labels: np.ndarray | None
    rates: tuple[float, ...]
    label_rate: float = TARGET_RATE

    @property
    def is_known(self) -> bool:
        return self.labels is not None

    def scores(self, answers: np.ndarray) -> Scores:
        return {"mse": mean_squared_error(answers, self._targets, self.rates)}

    def chance(self) -> Scores:
        return self.scores(np.zeros(length_at(self._targets, self.rates[0])))

    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        """Errors hang together in time, so a trial is a spell of imagery and the rest after it."""
        targets, rate = self._targets, self._rate_of(answers)
        truth = targets.at_rate(rate)
        is_imagery = np.abs(np.nan_to_num(targets.values)) > 0
        onsets = np.flatnonzero(is_imagery[1:] > is_imagery[:-1])[1:] / targets.sfreq
        scored = np.flatnonzero(~np.isnan(truth))
        trials = np.searchsorted(onsets, (scored + 1) / rate)
        add_up = partial(np.bincount, trials, minlength=len(onsets) + 1)
        # As in the competition, an output that ends early goes on as 0.
        errors = np.pad(answers, (0, max(len(truth) - len(answers), 0)))[scored] - truth[scored]
        counts = np.column_stack([add_up(errors**2), add_up()])
        return [TrialScores(counts, ratio, strata=(add_up(truth[scored]) > 0).astype(int))]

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
        return Targets(self.labels.astype(float), self.label_rate)

    def _rate_of(self, answers: np.ndarray) -> float:
        targets = self._targets
        return min(
            self.rates, key=lambda rate: abs(np.log(length_at(targets, rate) / len(answers)))
        )


class ContinuousTask(Task):
    metrics = ("mse",)
    summary = "Continuous, without cues"

    def learner(self, train: Signals, window: Window) -> Learner:
        return _Learner(train)

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: LabelFiles = ()
    ) -> Truth:
        recordings, labels = uncut(test), []
        sfreq = recordings[0].sfreq
        rates = tuple(dict.fromkeys([sfreq, *SUBMISSION_RATES]))
        for recording, given in zip_longest(recordings, targets):
            if given is None and not recording.cues:
                return ContinuousTruth(None, rates)
            own = given or targets_from_cues(recording)
            if len(recordings) == 1:
                return ContinuousTruth(own.values.astype(np.float16), rates)
            values = own.at_rate(sfreq)[: recording.n_samples]
            labels += [values, np.full(recording.n_samples - len(values), np.nan)]
        return ContinuousTruth(np.concatenate(labels).astype(np.float16), rates, sfreq)

    def sources_of_classes(self, train: Sequence[Source]) -> Sequence[Source]:
        return ()

    def missing_labels(self, subject: str) -> str:
        return f"put {true_y_stem(subject)}.mat in a folder 'truth' beside the recordings"
