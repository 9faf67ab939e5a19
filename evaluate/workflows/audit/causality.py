"""Whether changing the future changes an output of the past, and how late the output is."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cut_trials
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.tasks.decoders.continuous import Calibration
from eegtwin.evaluate.tasks.decoders.sliding import SlidingTest
from eegtwin.evaluate.tasks.decoders.trials import LEAD_IN, TrialLearner

Test = TypeVar("Test", Recording, Trials)

_CUTS = 12
_CUT_SECONDS = 30
_CUT_TRIALS = 30
# So large that even a faint leak moves a probability, or flips a bare answer.
_FUTURE_GAIN = 100.0
_ROUNDING = 1e-5
_LONGEST_DELAY = 5.0
_LEAST_CORRELATION = 0.3


@dataclass(frozen=True)
class Causality:
    """How far before a change an output moved: ``look_ahead`` in seconds, and ``trials_ahead``.

    Both are 0 for a causal pipeline. ``delay`` is the lag in seconds at which the output best
    follows the cues, None without skill. Seconds are None where the task is trials.
    """

    passed: bool
    look_ahead: float | None
    trials_ahead: int
    delay: float | None

    def __str__(self) -> str:
        leaks = [f"samples up to {self.look_ahead:.2f} s later"] if self.look_ahead else []
        leaks += [f"trials up to {self.trials_ahead} later"] if self.trials_ahead else []
        future = "trials" if self.look_ahead is None else "samples or trials"
        found = f"outputs depend on {' and '.join(leaks)}" if leaks else f"uses no later {future}"
        if self.look_ahead is None:
            return found
        if self.delay is None:
            return f"{found}; too little skill to measure a delay"
        return f"{found}; delay {self.delay:.2f} s"


class CausalityTest:
    """One test with its future replaced from several moments on, for any number of pipelines.

    The classifier's probabilities are compared, not the final output: that is 0 throughout for a
    pipeline without skill, which would pass whatever it looked at.
    """

    def __init__(
        self, train: Recording, test: Recording, window: tuple[float, float], is_continuous: bool
    ) -> None:
        self._training = TrialLearner([train], window)
        trials = cut_trials(test, window, LEAD_IN)
        self._trials = trials.pick(slice(_CUT_TRIALS))
        self._calibration = Calibration([train]) if is_continuous else None
        self._test = test

    def judge(self, pipeline: Pipeline) -> Causality:
        trials_ahead = self._trials_ahead(pipeline)
        if self._calibration is None:
            return Causality(not trials_ahead, None, trials_ahead, None)
        decoder = self._calibration.fit(pipeline.build())
        look_ahead = self._look_ahead(decoder.model.classifier, self._calibration.prepare)
        outputs = decoder.outputs(self._calibration.prepare(self._test))
        passed = not (trials_ahead or look_ahead)
        return Causality(passed, look_ahead, trials_ahead, output_delay(outputs, self._test))

    def _trials_ahead(self, pipeline: Pipeline) -> int:
        prepare, trials = self._training.prepare, self._trials
        cuts = _cuts(len(trials.labels))
        changed = ((cut, prepare([_changed(trials, np.s_[cut:])])) for cut in cuts)
        leaks = _leaks(self._training.fit(pipeline.build()), prepare([trials]), changed)
        return max((cut - first for first, cut in leaks), default=0)

    def _look_ahead(self, classifier: object, prepare: Callable[[Recording], SlidingTest]) -> float:
        test = replace(self._test, data=self._test.data[:, : int(_CUT_SECONDS * self._test.sfreq)])
        original = prepare(test)
        ready = original.ready
        changed = (
            (cut, prepare(_changed(test, np.s_[:, ready[cut - 1] :])).windows)
            for cut in _cuts(len(ready))
        )
        leaks = _leaks(classifier, original.windows, changed)
        samples = max((ready[cut - 1] + 1 - ready[first] for first, cut in leaks), default=0)
        return float(samples / test.sfreq)


def output_delay(outputs: np.ndarray, test: Recording) -> float | None:
    """The lag, in seconds, at which the output correlates best with the cued state."""
    states = np.zeros(len(outputs))
    for cue in test.cues:
        span = slice(round(cue.onset * test.sfreq), round(cue.end * test.sfreq))
        states[span] = 2 * test.classes.index(cue.name) - 1
    if not np.ptp(outputs):
        return None
    lags = np.arange(round(_LONGEST_DELAY * test.sfreq))
    output, state = ((each - each.mean()) / each.std() for each in (outputs, states))
    correlations = np.array([np.mean(output[lag:] * state[: len(state) - lag]) for lag in lags])
    if correlations.max() < _LEAST_CORRELATION:
        return None
    return float(correlations.argmax() / test.sfreq)


def _cuts(count: int) -> list[int]:
    return sorted(set(np.linspace(count // 4, count - 2, _CUTS).astype(int).tolist()))


def _changed(test: Test, future: slice | tuple[slice, ...]) -> Test:
    """With loud noise added to the future, of another size and offset in each channel."""
    data = test.data.copy()
    random = np.random.default_rng(data[future].size)
    sizes, offsets = random.normal(size=(2, len(test.channels), 1))
    noise = sizes * random.normal(size=data[future].shape) + offsets
    data[future] += _FUTURE_GAIN * test.data.std(axis=-1).mean() * noise
    return replace(test, data=data)


def _leaks(
    classifier: Any, original: Windows, changed: Iterable[tuple[int, Windows]]
) -> list[tuple[int, int]]:
    """(the first window that moved, the cut), for each cut before which one moved."""
    # Each call gets a copy, as a classifier may adapt while it predicts.
    expected = deepcopy(classifier).predict_proba(original)

    def moved(windows: Windows) -> np.ndarray:
        found = deepcopy(classifier).predict_proba(windows)
        return ~np.isclose(found, expected, rtol=_ROUNDING, atol=1e-12).all(axis=1)

    if moved(original).any():
        raise InputError("the same data gave other outputs twice: fix the pipeline's random seed")
    before = ((moved(windows)[:cut], cut) for cut, windows in changed)
    return [(int(rows.argmax()), cut) for rows, cut in before if rows.any()]
