"""Any classifier of windows as a causal source of one class for each sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.base import BaseEstimator, clone

from eegtwin.core.recording import Recording
from eegtwin.evaluate.pipelines.inputs import choose_inputs
from eegtwin.evaluate.pipelines.windows import REST, Windows
from eegtwin.evaluate.tasks.course_trials import clean_trials
from eegtwin.evaluate.tasks.decoders.sliding import SlidingTest
from eegtwin.evaluate.tasks.decoders.trials import check_classes

_LONGEST_WINDOW = 2.0
_STEP = 0.2


class CleanTraining:
    """The trials that are not rejected, prepared once for any number of classifiers.

    Each gives the first 2 s of ``window``, and a window of that length slides over the test.
    """

    def __init__(self, recordings: Sequence[Recording], window: tuple[float, float]) -> None:
        self.classes = recordings[0].classes
        self._inputs = inputs = choose_inputs(recordings)
        self._length = max(round(min(window[1] - window[0], _LONGEST_WINDOW) * inputs.sfreq), 1)
        starts, names, offset = [], [], 0
        for recording in recordings:
            n_samples = recording.n_samples // inputs.factor
            for _, cue in clean_trials(recording):
                start = round((cue.onset + window[0]) * inputs.sfreq)
                if cue.name in self.classes and 0 <= start <= n_samples - self._length:
                    starts.append(offset + start)
                    names.append(cue.name)
            offset += n_samples
        check_classes(np.array(names))
        self._numbers = np.array([self.classes.index(name) + 1 for name in names])
        signal, delays = inputs.joined(recordings), np.full(len(starts), window[0])
        windows = Windows.sliding(signal, inputs.channels, np.array(starts), self._length, delays)
        self._windows = replace(windows, class_names=(REST, *self.classes))

    def fit(self, classifier: BaseEstimator) -> BaseEstimator:
        return clone(classifier).fit(self._windows, self._numbers)

    def prepare(self, test: Recording) -> SlidingTest:
        return SlidingTest.of(test, self._inputs, self._length, _STEP)

    def label_samples(self, trained: BaseEstimator, test: SlidingTest) -> np.ndarray:
        """(samples,) class numbers from 1: the commonest at first, and held between windows."""
        commonest = int(np.bincount(self._numbers).argmax())
        return test.held(commonest, trained.predict(test.windows).astype(np.int16))
