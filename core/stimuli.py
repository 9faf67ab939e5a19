"""Stimuli: concurrent streams of beeps, the flashes of a matrix speller, and flickering lights.

With beeps, a cue is named after the stream that is attended, and lasts while the streams play. Each
beat of the stream "left" is an event "left_beep" or "left_deviant". Beside a beep that is to be
counted lies an event "left_target". All streams play in every trial, so none of these gives the
answer away.

In a speller, a cue is named after the character that is attended, and lasts while the matrix
flashes. Each flash is an event named in `FLASHES`. Beside it lies an event "target" or "nontarget",
which gives the answer away, and is withheld together with the character.
"""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Header, Recording

BEEP, DEVIANT = "beep", "deviant"


def beat_name(stream: str, kind: str) -> str:
    return f"{stream}_{kind}"


def stream_and_kind(name: str) -> tuple[str, str]:
    stream, _, kind = name.rpartition("_")
    return stream, kind


def stimuli_by_cue(header: Header) -> np.ndarray | None:
    """(cues,) tuples of the beeps and deviants until the next cue, timed from their own cue.

    None if the recording has no beats.
    """
    endings = beat_name("", BEEP), beat_name("", DEVIANT)
    beats = sorted(
        event
        for event in header.events
        if event.name.endswith(endings) and event.name not in header.classes
    )
    if not beats:
        return None
    # Files round onsets to samples, which can put a trial's first beat just before its cue.
    onsets = [beat.onset + 1 / header.sfreq for beat in beats]
    edges = sorted({cue.onset for cue in header.cues})
    ends = dict(zip(edges, [*edges[1:], np.inf], strict=False))
    found = np.empty(len(header.cues), object)
    for row, cue in enumerate(header.cues):
        own = beats[bisect_left(onsets, cue.onset) : bisect_left(onsets, ends[cue.onset])]
        found[row] = tuple(beat._replace(onset=beat.onset - cue.onset) for beat in own)
    return found


SIDE = 6
CHARACTERS = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_")
"""The matrix, row by row. The last character is the space."""

FLASHES = tuple(f"{line}_{number + 1}" for line in ("column", "row") for number in range(SIDE))
"""In the order of the competition's stimulus codes."""

TARGET, NONTARGET = "target", "nontarget"


def flashes_of(character: str) -> tuple[int, int]:
    """The places in `FLASHES` of the character's column and row."""
    row, column = divmod(CHARACTERS.index(character), SIDE)
    return column, SIDE + row


class Flicker(NamedTuple):
    """A light that flickers at ``frequency`` Hz, and starts at ``phase`` radians."""

    frequency: float
    phase: float = 0.0


_LOWEST_FLICKER, _HIGHEST_FLICKER = 1.0, 200.0


def flicker_of(name: str) -> Flicker | None:
    """The class "13" or "13Hz" is that frequency, and "13@90" starts at 90 degrees.

    None for any other name, which is a class without flicker.
    """
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:Hz)?(?:@(\d+(?:\.\d+)?))?", name, re.IGNORECASE)
    if match is None or not _LOWEST_FLICKER <= float(match[1]) <= _HIGHEST_FLICKER:
        return None
    return Flicker(float(match[1]), np.radians(float(match[2] or 0)))


def flickers_of(classes: Sequence[str], sfreq: float) -> dict[str, Flicker]:
    """Those of the classes that flicker. Refuses if none does, or if one cannot be recorded."""
    found = {name: flicker for name in classes if (flicker := flicker_of(name))}
    if not found:
        raise InputError(
            f"none of the classes {', '.join(classes)} is a frequency: "
            "name each SSVEP class by its hertz, such as 13 or 8.2"
        )
    for name, flicker in found.items():
        if flicker.frequency >= sfreq / 2:
            raise InputError(f"a rate of {sfreq:g} Hz cannot hold the class {name} Hz: raise it")
    return found


def by_flashes(recording: Recording) -> Recording:
    """A speller's recording as an oddball: each flash is a cue, "target" or "nontarget"."""
    classes = NONTARGET, TARGET
    cues = tuple(event for event in recording.events if event.name in classes)
    if not cues:
        raise InputError("a recording hides which flashes are targets: give a labelled one")
    return replace(recording, events=cues, classes=classes)
