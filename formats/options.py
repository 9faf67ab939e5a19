"""The options of reading a file, and what a reader made of it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials

LEFT_OUT = "-"
"""In place of a channel's name."""
VOLTS_BY_UNIT = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "\xb5": "u", "\u03bc": "u"}
_UNIT = re.compile(rf"(\d[\d.]*(?:e[+-]?\d+)?)?\s*({'|'.join(_PREFIXES)}|[mun]?)v(?:olts?)?")


@dataclass(frozen=True)
class ReadOptions:
    """The options of reading. Each is None where the file is to be believed.

    ``unit`` is that of the file's numbers, such as "uV" or "0.1 uV". ``channels`` names all
    channels in the file's order. ``signal`` chooses a MAT file's variable or an XDF file's stream.
    """

    unit: str | None = None
    sfreq: float | None = None
    channels: tuple[str, ...] | None = None
    signal: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and not volts_in(str(self.unit)):
            raise InputError(
                f"unknown unit '{self.unit}': give V, mV, uV or nV, or a multiple such as '0.1 uV'"
            )
        if self.sfreq is not None and not 0 < self.sfreq < math.inf:
            raise InputError(f"sfreq is {self.sfreq:g}: give the samples a second, such as 250")
        for name, count in Counter(self.channels or ()).items():
            if not name or (count > 1 and name != LEFT_OUT):
                raise InputError(
                    f"channels has {f'{name!r} twice' if name else 'an empty name'}: "
                    f"give each channel a name of its own, or '{LEFT_OUT}' to leave it out"
                )

    @classmethod
    def of(
        cls,
        unit: str | None,
        sfreq: float | None,
        channels: str | Sequence[str] | None,
        signal: str | None,
    ) -> Self:
        """``channels`` may be one text with commas."""
        listed = channels.split(",") if isinstance(channels, str) else channels
        names = None if listed is None else tuple(str(name).strip() for name in listed)
        return cls(unit, None if sfreq is None else float(sfreq), names, signal)


def volts_in(unit: str) -> float | None:
    """The size of a unit such as "µV", "microvolts" or "0.1 uV"; None if it is no voltage."""
    if not (match := _UNIT.fullmatch(unit.strip().lower())) or (match[1] or "").count(".") > 1:
        return None
    volts = float(match[1] or 1) * VOLTS_BY_UNIT[_PREFIXES.get(match[2], match[2]) + "V"]
    return volts if 0 < volts < math.inf else None


def ask_for(option: str, what: str) -> str:
    """The end of a message that an option settles."""
    commands = "read, inspect, fit" if option == "unit" else "read, inspect"
    return f"state {what} with the option '{option}' of {commands} or a study file"


@dataclass(eq=False)
class ReadResult:
    """``signal`` may hold NaN, and its channels of kind "stim" are yet to become events.

    ``volts`` is the size of the unit that the file or its layout gives its EEG. Without one, it is
    None, and the samples are the file's own numbers. ``notes`` say what was understood, and
    ``warnings`` what looks wrong, each with its fix. ``is_named`` is whether the reader has already
    used the channel names that the user stated. ``is_foreign`` is False for a competition's layout
    and eegtwin's own, whose every sample and trial counts as it is. ``bad`` are the channels that
    the file marks as such. ``doubts_kinds`` says that, foreign or not, it states no channel types.
    """

    signal: Recording | Trials
    format: str
    volts: float | None = 1.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_named: bool = False
    is_foreign: bool = True
    bad: tuple[str, ...] = ()
    doubts_kinds: bool = False
