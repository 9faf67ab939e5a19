"""Competition 2003, data set IIa: a file for each session of cursor control."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import UNKNOWN, Header, Recording, Stream
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.checks.gaps import stretches
from eegtwin.formats.competitions.contests import storage, wadsworth
from eegtwin.formats.competitions.contests.contest import Contest, SubjectStreams
from eegtwin.formats.competitions.contests.labels import find_beside, find_labels
from eegtwin.formats.files import matlab
from eegtwin.formats.files.text import read_table
from eegtwin.formats.listing import SubjectFiles
from eegtwin.formats.manifest import TRUTH_FOLDER

_CODES = (1, 2, 3, 4)
_RATE = 160.0
_BEFORE_TARGET = 176  # samples from a trial's start. Test files have no other sign of the target.
_TASK = 640  # samples from the target to the end of the usual window


class _Trial(NamedTuple):
    """Its run and number, and its samples."""

    run: int
    number: int
    cue: int
    feedback: tuple[int, int]
    stop: int


class Cursor(Contest):
    title = "BCI Competition 2003 data set IIa (cursor)"
    submission = (
        "`AA007RES.mat` and so on, with `runnr`, `trialnr` and `predtargetpos`: 1 (top) to 4"
    )
    paradigm = "wadsworth-cursor"
    classes = ("top", "upper", "lower", "bottom")
    spans = ((_RATE, None),)
    unit = storage.COUNT
    file_name = re.compile(r"(?P<subject>([A-Z]+)\2)\d{3}\.mat", re.IGNORECASE)
    window = (1.0, 4.0)
    pace = 5.6

    def check_contents(self, header: Header) -> None:
        self.require_channels(header, wadsworth.CHANNELS)
        cues = sorted(header.cues)
        marks = [wadsworth.named(header, name) for name in ("trial", "feedback")]
        if any(len(each) < len(cues) for each in marks):
            raise self.refusal("needs trial_length and feedback in each recording")
        for cue, trial, feedback in zip(cues, *marks, strict=False):
            if abs((cue.onset - trial.onset) * _RATE - _BEFORE_TARGET) > 0.5:
                raise self.refusal(f"has a fixation of {_BEFORE_TARGET / _RATE:g} s")
            if not feedback.duration or feedback.onset >= cue.end or cue.duration < _TASK / _RATE:
                raise self.refusal(f"has {_TASK / _RATE:g} s of imagery or more, with feedback")

    def recognises(self, file: Path) -> bool:
        return super().recognises(file) and "signal" in matlab.variable_names(file)

    def split(self, files: Sequence[Path]) -> SubjectFiles:
        train = tuple(file for file in files if _targets(file) is not None)
        return SubjectFiles(train, tuple(file for file in files if file not in train))

    def write(self, subject: SubjectStreams, folder: Path) -> SubjectFiles:
        files = [
            self._write(
                stream, folder / f"{wadsworth.initials(subject.name)}{session:03}.mat", test
            )
            for session, (stream, test) in enumerate(
                [*((s, False) for s in subject.train), *((s, True) for s in subject.test)], 1
            )
        ]
        return self.split(files)

    def read(self, file: Path, *, test_part: bool) -> Recording:
        data = wadsworth.read_signal(file)
        trials, runs = _trials(file, data.shape[1])
        if (targets := _targets(file)) is not None:
            codes = np.array([targets[trial.feedback[0]] for trial in trials])
            labels = storage.decode(codes, self.classes, _CODES, file)
        elif path := find_labels(file, f"{file.stem}LABELS.dat"):
            labels = self._listed(read_table(path, 4)[:, :3], trials, path)
        else:
            labels = np.full(len(trials), UNKNOWN)
        spans = [(*run, "run") for run in runs]
        for trial, label in zip(trials, labels.tolist(), strict=True):
            spans += [
                (max(trial.cue - _BEFORE_TARGET, 0), trial.stop, "trial"),
                (trial.cue, trial.feedback[1], label),
                (*trial.feedback, "feedback"),
            ]
        return Recording(
            data=data,
            channels=channels_from_labels(wadsworth.CHANNELS),
            sfreq=_RATE,
            events=tuple(sorted(wadsworth.as_event(*span, _RATE) for span in spans)),
            classes=(UNKNOWN,) if UNKNOWN in labels else self.classes,
        )

    def answers_for(self, submission: Path, test: Sequence[Path]) -> bool:
        return any(submission.name.lower() == f"{file.stem}RES.mat".lower() for file in test)

    def read_answers(self, submission: Path, test: Sequence[Path]) -> np.ndarray:
        if submission.suffix.lower() != ".mat":
            codes = storage.load_vector(submission, "")
            return storage.decode(codes, self.classes, _CODES, submission)
        answers = []
        for file in test:
            if (path := find_beside(submission, f"{file.stem}RES.mat")) is None:
                raise InputError(f"{submission.parent} lacks {file.stem}RES.mat: add it")
            columns = [storage.load(path, name) for name in ("runnr", "trialnr", "predtargetpos")]
            if len(set(map(len, columns))) > 1:
                raise InputError(f"{path} has vectors of unlike lengths: give one value a trial")
            answers.append(self._listed(np.column_stack(columns), _trials(file, None)[0], path))
        return np.concatenate(answers)

    def _listed(self, rows: np.ndarray, trials: Sequence[_Trial], path: Path) -> np.ndarray:
        """The trials' classes, from rows of run, trial and code. Runs count if numbers repeat."""
        by_run = len({trial.number for trial in trials}) < len(trials)
        codes = {(run * by_run, number): code for run, number, code in rows.tolist()}
        if len(codes) < len(rows):
            raise InputError(f"{path} lists a trial twice: list each once")
        keys = [(trial.run * by_run, trial.number) for trial in trials]
        if missing := [key[1] for key in keys if key not in codes]:
            raise InputError(f"{path} lacks trial {missing[0]}: number them as 'trial' does")
        return storage.decode(np.array([codes[key] for key in keys]), self.classes, _CODES, path)

    def _write(self, stream: Stream, path: Path, is_test: bool) -> Path:
        cues, length = sorted(stream.cues), stream.n_samples
        codes = storage.encode([cue.name for cue in cues], self.classes, _CODES)
        onsets = np.array([round(cue.onset * _RATE) for cue in cues])
        feedback = wadsworth.named(stream, "feedback")[: len(cues)]
        states = {
            "run": np.maximum(wadsworth.counter(wadsworth.named(stream, "run"), length, _RATE), 1),
            "trial": np.searchsorted(onsets - _BEFORE_TARGET, np.arange(length), "right"),
            "sample": np.arange(length),
            "Feedback": wadsworth.state(((each, 1) for each in feedback), length, _RATE),
        }
        # The loop is not closed, so no target is ever hit, and the online result is 0.
        if is_test:
            rows = np.column_stack(
                [states["run"][onsets], states["trial"][onsets], codes, 0 * codes]
            )
            storage.save_rows(path.parent / TRUTH_FOLDER / f"{path.stem}LABELS.dat", rows, "%6d")
        else:
            states["TargetCode"] = wadsworth.state(zip(cues, codes, strict=True), length, _RATE)
            states["ResultCode"] = np.zeros(length)
        counts = storage.in_units(stream.load(), storage.COUNT, wadsworth.CHANNELS)
        return wadsworth.save(path, counts, states)


def _targets(file: Path) -> np.ndarray | None:
    """None in a test session."""
    if "TargetCode" not in matlab.variable_names(file):
        return None
    targets = wadsworth.read_state(file, "TargetCode", None)
    return targets if targets.any() else None


def _trials(file: Path, length: int | None) -> tuple[list[_Trial], list[tuple[int, int]]]:
    """The trials that reach their feedback and the end of the window, and the runs' samples."""
    numbers = wadsworth.read_state(file, "trial", length)
    runs, feedback = (wadsworth.read_state(file, n, len(numbers)) for n in ("run", "Feedback"))
    moving, trials = stretches(feedback), []
    for start, stop in _constant(numbers):
        cue = start + _BEFORE_TARGET
        own = moving[(moving[:, 0] >= start) & (moving[:, 0] < stop)]
        if len(own) and cue + _TASK <= len(numbers):
            span = int(own[0, 0]), int(own[0, 1])
            trials.append(_Trial(int(runs[cue]), int(numbers[start]), cue, span, stop))
    if not trials:
        raise InputError(f"{file} has no whole trial with feedback: copy or download it again")
    if len(trials) > 1 and trials[0].cue == _BEFORE_TARGET:
        # No step of the counter marks this trial's start, so its feedback places it.
        lag = round(float(np.median([each.feedback[0] - each.cue for each in trials[1:]])))
        trials[0] = trials[0]._replace(cue=max(trials[0].feedback[0] - lag, 0))
    return trials, _constant(runs)


def _constant(values: np.ndarray) -> list[tuple[int, int]]:
    return list(pairwise([0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]))
