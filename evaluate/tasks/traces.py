"""The course of behaviour, such as each finger's flexion, at each sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.dummy import DummyClassifier, DummyRegressor

from eegtwin.core.dataset import Window
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Signals
from eegtwin.core.trials import uncut
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.inputs import Inputs, choose_inputs
from eegtwin.evaluate.pipelines.windows import Signal, Windows
from eegtwin.evaluate.plugins.adapters import OwnRegressor
from eegtwin.evaluate.plugins.classifier import OwnClassifier
from eegtwin.evaluate.stats import TrialScores
from eegtwin.evaluate.tasks.matrices import read_matrix, write_matrix
from eegtwin.evaluate.tasks.task import LabelFiles, Learner, Scores, Task, Truth

_STEP = 0.04
_UNSCORED = "ring"  # The competition left it out, as it moves with its neighbours.
_MARKED_SECONDS = 8.0  # Samples hang together in time, so luck is reckoned in such stretches.
_SHOWN_RATE = 10


def correlations(outputs: np.ndarray, traces: np.ndarray) -> np.ndarray:
    """Pearson's r of each column of two (samples, traces) arrays. 0 where one is constant."""
    return np.mean(_standard(outputs) * _standard(traces), axis=0)


def _standard(columns: np.ndarray) -> np.ndarray:
    centred = columns - columns.mean(axis=0, dtype=float)
    return centred / np.where(np.ptp(columns, axis=0) > 0, centred.std(axis=0), np.inf)


def _names(recording: Recording) -> list[str]:
    channels = zip(recording.channels.names, recording.channels.kinds, strict=True)
    return [name for name, kind in channels if kind == "misc"]


def _traces(recordings: Sequence[Recording], names: Sequence[str]) -> np.ndarray:
    """(samples, traces) of the recordings end to end, NaN where one lacks them."""
    return np.vstack(
        [
            each.data[[each.channels.names.index(name) for name in names]].T
            if set(names) <= set(_names(each))
            else np.full((each.n_samples, len(names)), np.nan, np.float32)
            for each in recordings
        ]
    )


class _Learner(Learner):
    """A window around every 40th millisecond, whose output is held until the next."""

    def __init__(self, train: Sequence[Recording], window: Window) -> None:
        self._inputs = Inputs(choose_inputs(train).channels, train[0].sfreq, train[0].sfreq)
        self._first, self._stop = (round(edge * train[0].sfreq) for edge in window)
        self._step = max(round(_STEP * train[0].sfreq), 1)
        self._traces = _traces(train, _names(train[0]))[:: self._step].astype(float)
        if not self._traces.size or np.isnan(self._traces).any():
            raise InputError(
                'a training recording lacks the traces: give each the same channels of kind "misc"'
            )
        self._windows, _ = self.prepare(train)

    def fit(self, estimator: BaseEstimator) -> BaseEstimator:
        return clone(estimator).fit(self._windows, self._traces)

    def prepare(self, test: Signals) -> tuple[Windows, int]:
        data = self._inputs.joined(uncut(test)).data
        n_samples, before = data.shape[2], max(-self._first, 0)
        padded = np.pad(data, ((0, 0), (0, 0), (before, max(self._stop, 0))), "edge")
        starts = np.arange(0, n_samples, self._step) + before + self._first
        signal, length = Signal(padded, self._inputs.sfreq, reused=False), self._stop - self._first
        return Windows.sliding(signal, self._inputs.channels, starts, length), n_samples

    def answers(self, model: BaseEstimator, prepared: tuple[Windows, int]) -> np.ndarray:
        windows, n_samples = prepared
        outputs = np.asarray(model.predict(windows), float).reshape(len(windows), -1)
        if outputs.shape[1] != self._traces.shape[1] or not np.isfinite(outputs).all():
            raise ValueError("the output is not a finite number for each trace")
        return np.repeat(outputs.round(5), self._step, axis=0)[:n_samples]


@dataclass(frozen=True, eq=False)
class _Truth(Truth):
    """``traces`` is (samples, traces), like the answers."""

    traces: np.ndarray
    names: Sequence[str]
    sfreq: float

    @property
    def is_known(self) -> bool:
        return not np.isnan(self.traces).any()

    def scores(self, answers: np.ndarray) -> Scores:
        return {"correlation": float(correlations(answers, self.traces)[self._scored].mean())}

    def chance(self) -> Scores:
        return {"correlation": 0.0}

    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        x, y = (_standard(each[:, self._scored]) for each in (answers, self.traces))
        edges = np.arange(0, len(x), round(_MARKED_SECONDS * self.sfreq))
        terms = np.hstack([np.ones_like(x), x, y, x * x, y * y, x * y])
        return [TrialScores(np.add.reduceat(terms, edges), _mean_correlation)]

    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        step = max(round(self.sfreq / _SHOWN_RATE), 1)
        outputs = np.array([each[::step] for each in answers], np.float32)
        times = np.arange(outputs.shape[1]) * step / self.sfreq
        return xr.Dataset(
            {
                "by_trace": (
                    ("pipeline", "trace"),
                    [correlations(a, self.traces) for a in answers],
                ),
                "output": (("pipeline", "time", "trace"), outputs),
                "target": (("time", "trace"), self.traces[::step]),
            },
            coords={"trace": list(self.names), "time": ("time", times, {"units": "s"})},
        )

    def read(self, path: Path) -> np.ndarray:
        return read_matrix(path, (len(self.traces), len(self.names)), "sample", "trace")

    def write(self, path: Path, answers: np.ndarray) -> None:
        write_matrix(path, answers)

    @property
    def _scored(self) -> np.ndarray:
        return np.array([name != _UNSCORED or len(self.names) == 1 for name in self.names])


class TraceTask(Task):
    metrics = ("correlation",)
    summary = "Traces, from {start:g} to {stop:g} s around each moment"

    def build(self, pipeline: Pipeline) -> BaseEstimator:
        estimator = pipeline.build()
        if isinstance(estimator, OwnClassifier):
            return OwnRegressor(estimator.source)
        if isinstance(estimator, DummyClassifier):
            return DummyRegressor()
        if is_classifier(estimator):
            raise InputError(
                "it tells classes apart, and these data have traces: choose a regressor"
            )
        return estimator

    def learner(self, train: Signals, window: Window) -> Learner:
        return _Learner(uncut(train), window)

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: LabelFiles = ()
    ) -> Truth:
        names = _names(uncut(train)[0])
        return _Truth(_traces(uncut(test), names), names, test[0].sfreq)


def _mean_correlation(sums: np.ndarray) -> np.ndarray:
    count, x, y, xx, yy, xy = np.split(sums, 6, axis=-1)
    spread = np.sqrt(np.maximum((count * xx - x**2) * (count * yy - y**2), np.finfo(float).tiny))
    return np.mean((count * xy - x * y) / spread, axis=-1)
