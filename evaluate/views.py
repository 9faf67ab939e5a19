"""The events of an experiment after which a report shows the mean response."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegtwin.core.recording import Event, Recording
from eegtwin.core.stimuli import NONTARGET, TARGET

_MOST_EVENTS = 3000
_MOVING_SHARE = 0.3
_STILL_SECONDS = 1.0


def at_flashes(recording: Recording) -> Recording:
    """A speller's targets against its other flashes."""
    flashes = [each for each in recording.events if each.name in (TARGET, NONTARGET)]
    return _cued(recording, flashes, (TARGET, NONTARGET))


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


class View(NamedTuple):
    """The waveform, or the amplitude in ``band``, after each ``event``.

    ``epoching`` makes those events the cues of an uncut recording, where ``span`` takes the
    window's place. A waveform is shown less its starting level, unless it ``keeps_level``.
    One that ``is_spectrum`` shows the window's power at each frequency instead.
    """

    band: tuple[float, float] | None = None
    event: str = "cue"
    epoching: Callable[[Recording], Recording] | None = None
    span: tuple[float, float] | None = None
    keeps_level: bool = False
    is_spectrum: bool = False

    @property
    def title(self) -> str:
        if self.is_spectrum:
            return "Spectrum"
        return "Amplitude at {:g} to {:g} Hz".format(*self.band) if self.band else "Mean response"
