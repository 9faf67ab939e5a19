"""What the files of BCI Competition IV, data sets 2a and 2b (Graz) have in common."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import Self

import numpy as np

from eegtwin.core.recording import Channels
from eegtwin.formats.channels import channels_from_labels
from eegtwin.formats.competitions.graz.gdf_bytes import Scale
from eegtwin.forward.sensors.sites import locate, site_pair

WINDOW = (0.5, 2.5)
CLASSES = ("left", "right", "foot", "tongue")
EYE_CHANNELS = ("EOG-left", "EOG-central", "EOG-right")

_FIRST_FEEDBACK_SESSION = 3
_FARTHEST_PAIR = 0.03  # metres from a bipolar pair's midpoint to the site that it stands for
_STEM = re.compile(r"(A\d{2,}|B\d{2,3}|B\d{2,}(?P<session>\d\d))(?P<part>[TE])", re.IGNORECASE)


@dataclass(frozen=True)
class GrazSet:
    """``labels`` are what the GDF files call the ``sites`` and the eye channels.

    ``cue_delay`` is the time from a trial's start to its cue, in seconds.
    """

    name: str
    letter: str
    sites: tuple[str, ...]
    labels: tuple[str, ...]
    reference: str
    classes: tuple[str, ...]
    digital: tuple[int, int]
    cue_delay: float
    trial_seconds: float

    @property
    def channels(self) -> Channels:
        return replace(channels_from_labels(self.sites + EYE_CHANNELS), reference=self.reference)

    def scales(self, session: int | None) -> list[Scale]:
        """Each channel's range in µV. Only 2b numbers its sessions."""
        limits = [50 if has_feedback(session) else 100] * len(self.sites)
        limits += [1000] * len(EYE_CHANNELS)
        return [Scale((-limit, limit), self.digital) for limit in limits]


_SITES_2A = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
_NAMED_IN_2A = ("Fz", "C3", "Cz", "C4", "Pz")
SET_2A = GrazSet(
    name="2a",
    letter="A",
    sites=_SITES_2A,
    labels=(*(f"EEG-{s}" if s in _NAMED_IN_2A else "EEG" for s in _SITES_2A), *EYE_CHANNELS),
    reference="M1",
    classes=CLASSES,
    digital=(-2048, 2048),
    cue_delay=2.0,
    trial_seconds=7.5,
)
SET_2B = GrazSet(
    name="2b",
    letter="B",
    sites=("C3", "Cz", "C4"),
    labels=("EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"),
    reference="bipolar",
    classes=CLASSES[:2],
    digital=(-32768, 32767),
    cue_delay=3.0,
    trial_seconds=8.0,
)
SETS = (SET_2A, SET_2B)


@dataclass(frozen=True)
class Stem:
    """What a file name such as A01T or B0104E says. B01E holds several sessions."""

    letter: str
    number: int
    session: int | None
    is_test: bool

    @classmethod
    def parse(cls, text: str) -> Self | None:
        match = _STEM.fullmatch(text)
        if match is None:
            return None
        session = match["session"]
        number = int(text[1 : -3 if session else -1])
        is_test = match["part"].upper() == "E"
        stem = cls(text[0].upper(), number, int(session) if session else None, is_test)
        return stem if number else None

    @classmethod
    def of(cls, graz_set: GrazSet, subject: str, recording: str) -> Self | None:
        """None unless the recording is named as in the set: "T" in 2a, "01T" in 2b."""
        pattern = "[TE]" if graz_set is SET_2A else r"\d\d[TE]"
        if not (re.fullmatch(pattern, recording) and re.fullmatch("[a-z]+", subject)):
            return None
        number = 0
        for letter in subject:
            number = number * len(ascii_lowercase) + ascii_lowercase.index(letter) + 1
        return cls.parse(f"{graz_set.letter}{number:02}{recording}")

    @property
    def subject(self) -> str:
        """a to z for 1 to 26, then aa, ab and so on."""
        name, number = "", self.number
        while number:
            number, letter = divmod(number - 1, len(ascii_lowercase))
            name = ascii_lowercase[letter] + name
        return name

    @property
    def patient(self) -> str:
        return f"{self.letter}{self.number:02}"

    def __str__(self) -> str:
        session = "" if self.session is None else f"{self.session:02}"
        return f"{self.patient}{session}{'E' if self.is_test else 'T'}"


def recognise(channels: Channels) -> tuple[GrazSet | None, list[int]]:
    """The set that has these channels, if any, and their rows in the order of its files."""
    names = channels.names
    eeg, eyes = (
        [row for row, each in enumerate(channels.kinds) if each == kind] for kind in ("eeg", "eog")
    )
    if len(eyes) == len(EYE_CHANNELS) and len(eeg) + len(eyes) == len(channels):
        if set(EYE_CHANNELS) <= set(names):
            eyes = [names.index(name) for name in EYE_CHANNELS]
        sites = [_site(names[row]) if len(eeg) == 3 else names[row] for row in eeg]
        for graz_set in SETS:
            if sorted(sites) == sorted(graz_set.sites):
                return graz_set, [eeg[sites.index(site)] for site in graz_set.sites] + eyes
    return None, list(range(len(channels)))


def class_numbers(classes: Sequence[str]) -> dict[str, int]:
    """Left 1, right 2, foot 3 and tongue 4; other classes take the numbers that are free."""
    free = (number for number, name in enumerate(CLASSES, 1) if name not in classes)
    return {name: CLASSES.index(name) + 1 if name in CLASSES else next(free) for name in classes}


def imagery_seconds(with_feedback: bool) -> float:
    return 4.5 if with_feedback else 4.0


def has_feedback(session: int | None) -> bool:
    return session is not None and session >= _FIRST_FEEDBACK_SESSION


def _site(name: str) -> str:
    """The site of 2b that a bipolar pair lies about; any other name is unchanged."""
    if not site_pair(name):
        return name
    distances = np.linalg.norm(locate(SET_2B.sites) - locate([name]), axis=1)
    return SET_2B.sites[distances.argmin()] if distances.min() < _FARTHEST_PAIR else name
