"""Recordings with other cues, for responses that follow something else than a trial's start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegtwin.formats.recording import Event, Recording
from eegtwin.formats.speller import NONTARGET, TARGET

_MOST_EVENTS = 3000
_MOVING_SHARE = 0.3
_STILL_SECONDS = 1.0


def at_flashes(recording: Recording) -> Recording:
    """A speller's targets against its other flashes."""
    classes = TARGET, NONTARGET
    return _cued(recording, [each for each in recording.events if each.name in classes], classes)


def at_left_beeps(recording: Recording) -> Recording:
    """Each standard beep of the left stream, under the class of its trial."""
    beeps = [each for each in recording.events if each.name == "left_beep"]
    cues = [
        beep._replace(name=cue.name)
        for cue in recording.cues
        for beep in beeps
        if cue.onset <= beep.onset < cue.end
    ]
    return _cued(recording, cues, recording.classes)


def at_movements(recording: Recording) -> Recording:
    """Where a trace rises after all have been still, under the name of the one that goes furthest.

    The competition's files have traces and no events.
    """
    rows = np.flatnonzero(np.array(recording.channels.kinds) == "misc")
    names = [recording.channels.names[row] for row in rows]
    rises = recording.data[rows] - np.median(recording.data[rows], axis=1, keepdims=True)
    shares = rises / np.maximum(rises.max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    moving = np.flatnonzero((shares > _MOVING_SHARE).any(axis=0))
    spells = np.split(
        moving, np.flatnonzero(np.diff(moving) > _STILL_SECONDS * recording.sfreq) + 1
    )
    cues = [
        Event(spell[0] / recording.sfreq, 0, names[shares[:, spell].max(axis=1).argmax()])
        for spell in spells
        if len(spell)
    ]
    return _cued(recording, cues, names)


def _cued(recording: Recording, cues: Sequence[Event], classes: Sequence[str]) -> Recording:
    return replace(recording, events=tuple(cues[:_MOST_EVENTS]), classes=tuple(classes))
