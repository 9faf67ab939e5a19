"""Any classifier of windows as a causal decoder of uncued, continuous signals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording
from eegtwin.evaluate.pipelines.inputs import Inputs, choose_inputs
from eegtwin.evaluate.pipelines.windows import REST, Signal, Windows
from eegtwin.evaluate.tasks.blocks import chronological_blocks
from eegtwin.evaluate.tasks.decoders.sliding import SlidingTest, slide
from eegtwin.evaluate.tasks.decoders.tracking import Tracker, fit_tracker

STEP = 0.25
"""Seconds between outputs, for which the tracker is tuned."""
STATE_VALUES = np.array([0.0, -1.0, 1.0])
"""The target at rest, and in the first and the second class."""

_WINDOW = 1.0
# Training windows tile each spell. Trials take turns to start them at these delays, which covers
# every half second at the cost of none overlapping.
_FIRST_DELAYS = (0.5, 1.0)
_UNSCORED = 1.0
_LONGEST_REST = 10.0  # anything longer is a break, in which people move and talk
_FOLDS = 4
_FEWEST_CUES = 4
_LEAST_PROBABILITY = 1e-4
_DECIMALS = 4
_REST = 0


class _Spell(NamedTuple):
    """A stretch of one state. A trial is a spell of imagery and the rest that follows it."""

    onset: float
    end: float
    state: int
    trial: int


@dataclass(frozen=True, eq=False)
class StateModel:
    """A trained classifier of rest and the classes, with each state's share of its training."""

    classifier: BaseEstimator
    priors: np.ndarray

    def evidence(self, windows: Windows) -> np.ndarray:
        """(windows, states) log likelihoods, up to a constant for each window."""
        probabilities = np.maximum(self.classifier.predict_proba(windows), _LEAST_PROBABILITY)
        if not np.isfinite(probabilities).all():
            raise ValueError("the probabilities are not finite")
        return np.log(probabilities / self.priors)


@dataclass(frozen=True, eq=False)
class ContinuousDecoder:
    model: StateModel
    tracker: Tracker

    def outputs(self, test: SlidingTest) -> np.ndarray:
        """(samples,) P(second class) - P(first class): 0 at first, and held between windows."""
        steps = self.tracker.outputs(self.model.evidence(test.windows), STATE_VALUES)
        return test.held(0, steps.round(_DECIMALS) + 0.0)  # Adding 0 undoes a negative zero.


class Calibration:
    """Cued recordings, prepared once for any number of classifiers."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.classes = _two_classes(recordings)
        self.inputs = choose_inputs(recordings)
        signal, spells = _join(recordings, self.inputs, self.classes)
        self._n_trials = spells[-1].trial + 1

        tiles = [(spell, delay) for spell in spells for delay in _tile_delays(spell)]
        self._states = np.array([spell.state for spell, _ in tiles], int)
        self._tile_trials = np.array([spell.trial for spell, _ in tiles], int)
        self._check_states()
        length = round(_WINDOW * signal.sfreq)
        starts = np.array([round((spell.onset + delay) * signal.sfreq) for spell, delay in tiles])
        starts = np.minimum(starts, signal.data.shape[2] - length)
        delays = np.array([delay for _, delay in tiles])
        windows = Windows.sliding(signal, self.inputs.channels, starts, length, delays)
        self._tiles = replace(windows, class_names=(REST, *self.classes))

        self._steps = slide(signal, self.inputs.channels, length, STEP)
        times = (self._steps.starts + length) / signal.sfreq + STEP / 2
        self._step_targets, self._step_trials = _truth_at(times, spells)

    def fit(self, classifier: BaseEstimator) -> ContinuousDecoder:
        """Train on everything, and tune the tracker on what blocks left out in turn predict."""
        evidence = np.zeros((len(self._steps), len(STATE_VALUES)))
        for left_out in chronological_blocks(self._n_trials, _FOLDS):
            learnt, predicted = ~left_out[self._tile_trials], left_out[self._step_trials]
            if predicted.any() and len(set(self._states[learnt])) == len(STATE_VALUES):
                model = self._train(classifier, learnt)
                evidence[predicted] = model.evidence(self._steps[predicted])
        tracker = fit_tracker(evidence, STATE_VALUES, self._step_targets, self._step_trials, STEP)
        return ContinuousDecoder(self._train(classifier, slice(None)), tracker)

    def prepare(self, test: Recording) -> SlidingTest:
        if test.classes and test.classes != self.classes:
            raise InputError(
                f"the classes are {', '.join(self.classes)} in the calibration but "
                f"{', '.join(test.classes)} in the test: use one subject's files"
            )
        return SlidingTest.of(test, self.inputs, self._tiles.length, STEP)

    def _train(self, classifier: BaseEstimator, rows: np.ndarray | slice) -> StateModel:
        states = self._states[rows]
        trained = clone(classifier).fit(self._tiles[rows], states)
        return StateModel(trained, np.bincount(states) / len(states))

    def _check_states(self) -> None:
        for state, name in enumerate(("rest", *self.classes)):
            count = len(set(self._tile_trials[self._states == state]))
            if count < _FEWEST_CUES:
                raise InputError(
                    f"the calibration has {count} usable spells of '{name}': give at least "
                    f"{_FEWEST_CUES} that last {max(_FIRST_DELAYS) + _WINDOW:g} s or more"
                )


def _two_classes(recordings: Sequence[Recording]) -> tuple[str, ...]:
    if not any(recording.cues for recording in recordings):
        raise InputError("the training data has no cues: give a calibration recording")
    classes = recordings[0].classes
    if len(classes) != 2 or any(set(other.classes) - set(classes) for other in recordings):
        found = dict.fromkeys(name for recording in recordings for name in recording.classes)
        raise InputError(
            f"the calibration has the classes {', '.join(found)}: "
            "a continuous output from -1 to 1 needs the same two in every recording"
        )
    return classes


def _join(
    recordings: Sequence[Recording], inputs: Inputs, classes: tuple[str, ...]
) -> tuple[Signal, list[_Spell]]:
    """The recordings end to end, with their spells."""
    spells: list[_Spell] = []
    start, trial = 0.0, 0
    for recording in recordings:
        duration = recording.n_samples // inputs.factor / inputs.sfreq
        cues = sorted(recording.cues)
        for cue, following in zip(cues, [*(cue.onset for cue in cues[1:]), duration], strict=False):
            end = min(cue.end, following)
            spells.append(
                _Spell(start + cue.onset, start + end, 1 + classes.index(cue.name), trial)
            )
            if following - end <= _LONGEST_REST:
                spells.append(_Spell(start + end, start + following, _REST, trial))
            trial += 1
        start += duration
    return inputs.joined(recordings), spells


def _tile_delays(spell: _Spell) -> np.ndarray:
    # Cues fall on samples, so a spell can be a hair shorter than planned.
    last = spell.end - spell.onset - _WINDOW + 0.02
    return np.arange(_FIRST_DELAYS[spell.trial % len(_FIRST_DELAYS)], last, _WINDOW)


def _truth_at(times: np.ndarray, spells: Sequence[_Spell]) -> tuple[np.ndarray, np.ndarray]:
    """The target (NaN where unscored) and the trial at each time."""
    onsets, ends, states, trials = (np.array(column) for column in zip(*spells, strict=True))
    current = np.maximum(np.searchsorted(onsets, times, side="right") - 1, 0)
    scored = (onsets[current] + _UNSCORED <= times) & (times < ends[current])
    return np.where(scored, STATE_VALUES[states[current]], np.nan), trials[current]
