"""The event codes of the Graz files, and the gaps between their runs."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from eegtwin.core.recording import UNKNOWN, Event, Header
from eegtwin.formats.competitions.graz import sets
from eegtwin.formats.competitions.graz.gdf_bytes import Mark

GAP = 100  # samples
CUE_BASE = 768  # plus the number of the class
HIDDEN_CUE = 783

_RUN, _TRIAL, _REJECTED = 32766, 768, 1023
_EYE_BLOCKS = {
    "eyes_open": 276,
    "eyes_closed": 277,
    "eye_movements": 1072,
    "eyes_horizontal": 1077,
    "eyes_vertical": 1078,
    "eyes_rolling": 1079,
    "eyes_blinking": 1081,
}
# In the order that events at one sample have in the table. Cues follow.
_CODES = {"run": _RUN, **_EYE_BLOCKS, "trial": _TRIAL, "rejected": _REJECTED, "feedback": 781}
_ARROW_SECONDS = 1.25


def run_starts(header: Header, n_samples: int) -> list[int]:
    """The first sample of every run but the one that opens the recording."""
    starts = {round(event.onset * header.sfreq) for event in header.events if event.name == "run"}
    return sorted(start for start in starts if 0 < start < n_samples)


def to_marks(header: Header, gaps: Sequence[int], *, hide: bool, as_arrows: bool) -> list[Mark]:
    """The event table of a file that has a gap before each of the samples ``gaps``.

    With ``as_arrows``, a cue lasts as long as its arrow shows, and not as long as the imagery.
    """
    numbers = sets.class_numbers(header.classes)
    codes = _CODES | {name: HIDDEN_CUE if hide else CUE_BASE + n for name, n in numbers.items()}
    marks = []
    for event in header.events:
        if event.name not in codes:
            continue
        start, length = round(event.onset * header.sfreq), round(event.duration * header.sfreq)
        position = start + GAP * bisect_right(gaps, start)
        if event.name in numbers:
            length = math.ceil(_ARROW_SECONDS * header.sfreq) if as_arrows else length
        elif start in gaps and (event.name == "run" or event.name in _EYE_BLOCKS):
            position, length = position - GAP, length + GAP
        marks.append(Mark(position, codes[event.name], length))
    rank = {code: index for index, code in enumerate(_CODES.values())}
    return sorted(marks, key=lambda mark: (mark.position, rank.get(mark.code, len(rank))))


def with_rejection_code(marks: list[Mark], last_sample: int) -> list[Mark]:
    """Add a rejection that hits no trial, if there is none.

    MNE numbers the codes that a file has, and scripts take 7 to 10 for the cues of 2a. Without
    the code, they would silently mistake each class for its neighbour.
    """
    codes = {mark.code for mark in marks}
    is_lacking = _TRIAL in codes and _REJECTED not in codes
    return [*marks, Mark(last_sample, _REJECTED, 1)] if is_lacking else marks


def to_events(
    marks: Sequence[Mark],
    classes: Sequence[str],
    *,
    sfreq: float,
    n_samples: int,
    imagery: float | None,
) -> list[Event]:
    """Named events, in order of time. Cues last ``imagery`` seconds, or else as in the table."""
    cues = {CUE_BASE + number: name for name, number in sets.class_numbers(classes).items()}
    cues[HIDDEN_CUE] = UNKNOWN
    names = {code: name for name, code in _CODES.items()} | cues
    trials = {mark.position: mark.length for mark in marks if mark.code == _TRIAL}
    runs = [mark.position for mark in marks if mark.code == _RUN]
    events = []
    for position, code, length in sorted(marks, key=lambda mark: mark.position):
        if code == _REJECTED and position == n_samples - 1:  # See `with_rejection_code`.
            continue
        seconds = (trials.get(position, length) if code == _REJECTED else length) / sfreq
        if code in cues and imagery:
            seconds = imagery
        elif code == _RUN and length <= 1:
            end = min((start for start in runs if start > position), default=n_samples)
            seconds = (end - position) / sfreq
        events.append(Event(position / sfreq, seconds, names.get(code, str(code))))
    return events
