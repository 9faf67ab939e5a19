"""A character for each cue of a matrix speller, from any classifier of its flashes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, clone

from eegtwin.core.dataset import Window
from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import UNKNOWN, Recording, Signals
from eegtwin.core.stimuli import CHARACTERS, FLASHES, NONTARGET, SIDE, TARGET, flashes_of
from eegtwin.core.trials import uncut
from eegtwin.evaluate.metrics import bits_per_minute
from eegtwin.evaluate.pipelines.inputs import choose_inputs
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.evaluate.stats import TrialScores
from eegtwin.evaluate.tasks.task import LabelFiles, Learner, Scores, Task, Truth, finite, hits
from eegtwin.formats.files.text import read_text

_LEAST_PROBABILITY = 1e-9
_USUAL_PAUSE = 5.0  # between characters, where the recordings are too short to show their own


class _Spelling(NamedTuple):
    """A cue's character and its flashes: their seconds in the recording, and places in FLASHES."""

    character: str
    onsets: np.ndarray
    codes: np.ndarray

    @property
    def rounds(self) -> np.ndarray:
        """How often each flash's line has flashed before."""
        is_line = self.codes[:, None] == np.arange(len(FLASHES))
        return is_line.cumsum(axis=0)[is_line] - 1


def _spellings(recording: Recording) -> list[_Spelling]:
    events = sorted(recording.events)
    cues = [event for event in events if event.name in (*CHARACTERS, UNKNOWN)]
    flashes = [event for event in events if event.name in FLASHES]
    onsets = np.array([flash.onset for flash in flashes])
    codes = np.array([FLASHES.index(flash.name) for flash in flashes], int)
    owners = np.searchsorted([cue.onset - 0.5 / recording.sfreq for cue in cues], onsets) - 1
    found = [_Spelling(c.name, onsets[owners == i], codes[owners == i]) for i, c in enumerate(cues)]
    if not found or any(len(set(each.codes)) < len(FLASHES) for each in found):
        raise InputError(
            "a speller needs an event for each character, followed by flashes named "
            f"{FLASHES[0]} to {FLASHES[-1]}, and a recording lacks some: check its events"
        )
    return found


class _Flashes(NamedTuple):
    """For each window: the number of its cue, its place in FLASHES, and its repetition."""

    windows: Windows
    cues: np.ndarray
    codes: np.ndarray
    rounds: np.ndarray


class _Learner(Learner):
    def __init__(self, train: Signals, window: Window) -> None:
        self._inputs, self._window = choose_inputs(train), window
        self._flashes = self.prepare(train)
        spelt = [each.character for recording in uncut(train) for each in _spellings(recording)]
        if UNKNOWN in spelt:
            raise InputError("a training recording hides its characters: give a labelled one")
        lines = np.array([flashes_of(character) for character in spelt])[self._flashes.cues]
        self._is_target = (lines == self._flashes.codes[:, None]).any(axis=1).astype(int)

    def fit(self, estimator: BaseEstimator) -> BaseEstimator:
        return clone(estimator).fit(self._flashes.windows, self._is_target)

    def prepare(self, test: Signals) -> _Flashes:
        inputs, (start, stop) = self._inputs, self._window
        length = round((stop - start) * inputs.sfreq)
        rows: list[np.ndarray] = []
        offset = 0
        for recording in uncut(test):
            n_samples = recording.n_samples // inputs.factor
            for each in _spellings(recording):
                starts = np.rint((each.onsets + start) * inputs.sfreq).astype(int)
                if starts[0] < 0 or starts[-1] + length > n_samples:
                    raise InputError(
                        f"the window {list(self._window)} after a flash runs off the recording: "
                        "shorten it"
                    )
                cues = np.full(len(starts), len(rows))
                rows.append(np.array([offset + starts, cues, each.codes, each.rounds]))
            offset += n_samples
        starts, *rest = np.hstack(rows)
        delays = np.full(len(starts), start)
        windows = Windows.sliding(inputs.joined(test), inputs.channels, starts, length, delays)
        return _Flashes(replace(windows, class_names=(NONTARGET, TARGET)), *rest)

    def answers(self, model: BaseEstimator, prepared: _Flashes) -> np.ndarray:
        """(cues, repetitions): where the column and the row with the highest sums so far cross."""
        windows, cues, codes, rounds = prepared
        if hasattr(model, "decision_function"):
            values = np.ravel(model.decision_function(windows))
        else:
            values = np.log(np.maximum(model.predict_proba(windows), _LEAST_PROBABILITY)) @ [-1, 1]
        sums, counts = np.zeros((2, cues.max() + 1, rounds.max() + 1, len(FLASHES)))
        sums[cues, rounds, codes], counts[cues, rounds, codes] = finite(values), 1
        means = sums.cumsum(axis=1) / counts.cumsum(axis=1)  # a last repetition may be cut short
        columns, rows = means[..., :SIDE].argmax(axis=-1), means[..., SIDE:].argmax(axis=-1)
        return np.array(CHARACTERS)[rows * SIDE + columns]


@dataclass(frozen=True, eq=False)
class _Truth(Truth):
    """``paces`` is (repetitions,): a character's seconds, pause included, if it stopped there."""

    characters: np.ndarray
    paces: np.ndarray

    @property
    def is_known(self) -> bool:
        return UNKNOWN not in self.characters

    def scores(self, answers: np.ndarray) -> Scores:
        return self._scores(answers[:, -1], self.paces[-1])

    def chance(self) -> Scores:
        return {"accuracy": 1 / len(CHARACTERS), "bits_per_minute": 0.0}

    def by_trial(self, answers: np.ndarray) -> list[TrialScores]:
        return [hits(answers[:, -1], self.characters)]

    def details(self, answers: Sequence[np.ndarray]) -> xr.Dataset:
        curves = [
            [list(self._scores(*at).values()) for at in zip(each.T, self.paces, strict=True)]
            for each in answers
        ]
        hidden = 1.0 if self.is_known else np.nan
        return xr.Dataset(
            {
                "by_repetitions": (
                    ("pipeline", "repetitions", "metric"),
                    hidden * np.array(curves),
                ),
                "n_trials": len(self.characters),
                "chance": 1 / len(CHARACTERS),
            },
            coords={"repetitions": np.arange(len(self.paces)) + 1},
        )

    def read(self, path: Path) -> np.ndarray:
        """The characters in order, in lines of any length. A space is written as "_"."""
        given = list("".join(read_text(path).upper().split()))
        for character in set(given) - set(CHARACTERS):
            raise InputError(f"{path}: {unknown_name('character', character, CHARACTERS)}")
        if len(given) != len(self.characters):
            raise InputError(
                f"{path} has {len(given)} characters: give {len(self.characters)}, "
                "with _ for a space"
            )
        return np.array(given)[:, None]

    def write(self, path: Path, answers: np.ndarray) -> None:
        path.write_bytes("".join(f"{each}\n" for each in answers[:, -1]).encode())

    def _scores(self, given: np.ndarray, pace: float) -> Scores:
        right = float(np.mean(given == self.characters))
        return {"accuracy": right, "bits_per_minute": bits_per_minute(right, len(CHARACTERS), pace)}


class SpellerTask(Task):
    metrics = ("accuracy", "bits_per_minute")
    summary = "Speller, {start:g} to {stop:g} s after each flash"

    def learner(self, train: Signals, window: Window) -> Learner:
        return _Learner(train, window)

    def join_answers(self, answers: Sequence[np.ndarray]) -> np.ndarray:
        """A test with fewer repetitions than another stays at its last answer."""
        most = max(each.shape[1] for each in answers)
        return np.vstack([np.pad(a, ((0, 0), (0, most - a.shape[1])), "edge") for a in answers])

    def truth(
        self, train: Signals, test: Signals, window: Window, targets: LabelFiles = ()
    ) -> Truth:
        recordings = [_spellings(recording) for recording in uncut(test)]
        spellings = [each for own in recordings for each in own]
        step = np.mean(np.concatenate([np.diff(each.onsets) for each in spellings]))
        pauses = [
            after.onsets[0] - before.onsets[-1] - step
            for own in recordings
            for before, after in pairwise(own)
        ]
        repetitions = np.arange(max(each.rounds.max() for each in spellings) + 1) + 1
        paces = np.median(pauses or _USUAL_PAUSE) + repetitions * len(FLASHES) * step
        return _Truth(np.array([each.character for each in spellings]), paces)
