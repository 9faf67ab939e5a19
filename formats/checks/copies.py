"""Finds trials that are there twice, as after copying or merging recordings or their events."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from eegtwin.core.dataset import Source
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cut_trials


class SeenTrials:
    """The trials of the recordings that are trained and tested on together."""

    def __init__(self, window: tuple[float, float]) -> None:
        self._window = window
        self._source_by_digest: dict[bytes, Source] = {}

    def add(self, source: Source, signal: Recording | Trials) -> None:
        """Refuse a trial whose samples are in an earlier source, or twice in one class of this."""
        if source.may_repeat_trials:
            return
        trials = _digests(signal, self._window)
        homes = [self._source_by_digest.setdefault(digest, source) for digest, _ in trials]
        if others := [home for home in homes if home is not source]:
            raise InputError(
                f"{others.count(others[0])} of its {len(homes)} trials are also in "
                f"{PurePath(others[0].name).name}, sample for sample, and would count twice or "
                "leak into training: list recordings that share no trial"
            )
        if n_repeats := len(trials) - len(set(trials)):
            raise InputError(
                f"{n_repeats} of its {len(trials)} trials repeat others, sample for sample, and "
                "would count twice: keep one of each, and one event for each cue in 'classes'"
            )


def without_repeated_cues(recording: Recording, cues: Sequence[str]) -> tuple[Recording, int]:
    """With one of the cues that share a name and a sample, and the number of the others."""
    events, places = [], set[tuple[int, str]]()
    for event in recording.events:
        place = round(event.onset * recording.sfreq), event.name
        if event.name not in cues or place not in places:
            events.append(event)
        places.add(place)
    return replace(recording, events=tuple(events)), len(recording.events) - len(events)


def _digests(signal: Recording | Trials, window: tuple[float, float]) -> list[tuple[bytes, str]]:
    """Each trial's checksum and class. Whoever uses the trials says what is wrong with them."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            trials = cut_trials(signal, window)
        except InputError:
            return []
    digests = (hashlib.sha256(samples.tobytes()).digest() for samples in trials.data)
    return list(zip(digests, trials.labels.tolist(), strict=True))
