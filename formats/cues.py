"""Which of a file's events become trials, and an account of those that do not."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from eegtwin.core.dataset import Window
from eegtwin.core.file_names import folded
from eegtwin.core.recording import Recording, Trials

_JOINS = re.compile(r"\s*[/:;,|+]\s*")


class Tally(NamedTuple):
    """How many cues were ``used``, and how many were ``left_out``, by the reason."""

    used: int
    left_out: Counter[str]

    @property
    def found(self) -> int:
        return self.used + self.left_out.total()

    def __str__(self) -> str:
        reasons = "".join(f"; {count} {why}" for why, count in self.left_out.items() if count)
        return f"{self.found} cues found, {self.used} used{reasons}"


def event_names(signal: Recording | Trials) -> list[str]:
    if isinstance(signal, Trials):
        return signal.labels.tolist()
    return [event.name for event in signal.events]


def as_spelt(
    signal: Recording | Trials, classes: Mapping[str, str], remarks: list[str]
) -> dict[str, str]:
    """``classes``, with the signal's events that differ from one in case or spacing alone."""
    counts, spelt = Counter(event_names(signal)), dict(classes)
    for name in sorted(counts.keys() - classes.keys()):
        meant = {own for event, own in classes.items() if folded(event) == folded(name)}
        if len(meant) == 1:
            spelt[name] = meant.pop()
            remarks.append(f"{counts[name]} events '{name}' are taken as the class {spelt[name]}")
    for name, count in near_misses(signal, spelt).items():
        remarks.append(
            f"{count} events '{name}' hold a class's name but are no class: "
            "if they are trials, add that name under 'classes'"
        )
    if "0" in classes and "0" not in counts:
        remarks.append(
            "no event is coded 0, which between other codes means 'no marker': "
            "give that class another code, or leave the cells without a marker empty"
        )
    return spelt


def near_misses(signal: Recording | Trials, classes: Mapping[str, str]) -> Counter[str]:
    """The events whose name is a class's, joined with another: "left/rt" or "769:33282"."""
    wanted = {folded(event) for event in classes}
    return Counter(
        name
        for name in event_names(signal)
        if name not in classes and not wanted.isdisjoint(map(folded, _JOINS.split(name)))
    )


def without_bad_trials(
    recording: Recording, cues: Mapping[str, str], window: Window
) -> tuple[Recording, int]:
    """Less the cues whose window touches a stretch that is marked bad, and their number."""
    bad = [each for each in recording.events if each.name.lower().startswith("bad")]
    bad = [each for each in bad if each.name not in cues]
    kept = tuple(
        event
        for event in recording.events
        if event.name not in cues
        or not any(
            b.onset < event.onset + window[1] and event.onset + window[0] < b.end for b in bad
        )
    )
    return replace(recording, events=kept), len(recording.events) - len(kept)
