"""Finds trials that a study has in two files, as after copying or merging recordings."""

import hashlib
import warnings
from pathlib import Path

import numpy as np

from eegtwin.formats.recording import Recording, Trials
from eegtwin.formats.stated import Listed
from eegtwin.formats.trials import cut_trials
from eegtwin.forward.errors import InputError, InputWarning


class SeenTrials:
    """The trials of the files that are trained and tested on together.

    Only a study's files count, since generated trials without noise may well be equal.
    """

    def __init__(self) -> None:
        self._file_by_digest: dict[bytes, Path] = {}

    def add(self, path: Path, signal: Recording | Trials) -> None:
        """Refuse a file with a trial whose samples equal those of a trial in an earlier file."""
        if not isinstance(path, Listed) or path.window is None:
            return
        digests = [hashlib.sha256(trial.tobytes()).digest() for trial in _cut(signal, path.window)]
        homes = [self._file_by_digest.setdefault(digest, path) for digest in digests]
        if others := [home for home in homes if home != path]:
            raise InputError(
                f"{others.count(others[0])} of its {len(homes)} trials are also in "
                f"{others[0].name}, sample for sample, and would count twice or leak into "
                "training: list recordings that share no trial"
            )


def _cut(signal: Recording | Trials, window: tuple[float, float]) -> np.ndarray:
    """(trials, channels, samples). Whoever uses the trials says what is wrong with them."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            return cut_trials(signal, window).data
        except InputError:
            return np.empty((0, 0, 0))
