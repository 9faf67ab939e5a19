"""What each column of a table is: time, a counter, markers, a channel, or none of these."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.formats.channels import is_trigger, kind_by_name
from eegtwin.formats.options import LEFT_OUT, ask_for, volts_in
from eegtwin.forward.sensors.sites import locate

Role = Literal["time", "counter", "marker", "channel", "unused"]

_TIME = re.compile(
    r"(\w*[ _])?(date ?)?(t|times?|time[ _]?stamps?|sec(ond)?s?|minutes)"
    r"([_ /](in )?([mun]?s(ec)?|(milli|micro)?seconds|min(ute)?s?|h(ours)?))?",
    re.I,
)
_COUNTER = re.compile(r"(eeg\.)?(sample|packet|package)?[ _]?(index|counter|num(ber)?|no|s)?", re.I)
_NUMBERED = re.compile(r"(eeg|exg|ch(an(nel)?)?|e)[ _.-]*(channel )?\d+", re.I)
_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]$")
_UNIT_AT_END = re.compile(r"[ _/]([mun\xb5\u03bc]?V)$", re.I)


def split_unit(label: str) -> tuple[str, str]:
    """A label such as "C3 (µV)" as "C3" and "µV". The unit is empty if there is none."""
    match = _BRACKETS.search(label) or _UNIT_AT_END.search(label)
    return (label[: match.start()], match[1]) if match and match.start() else (label, "")


def channel_name(label: str) -> str:
    name, unit = split_unit(label)
    return name if volts_in(unit) else label


def roles_of(labels: Sequence[str], *, are_stated: bool = False) -> list[Role]:
    """Beside electrodes, a column of unknown meaning is unused: it could give the class away."""
    names = [channel_name(label) for label in labels]
    is_electrode = np.isfinite(locate(names)).all(axis=1) & [
        kind_by_name(name) == "eeg" for name in names
    ]
    is_electrode |= [bool(_NUMBERED.fullmatch(name)) for name in names]
    other: Role = "unused" if is_electrode.any() and not are_stated else "channel"
    return [
        "channel" if known else _role(label) or other
        for label, known in zip(labels, is_electrode, strict=True)
    ]


def is_signal(values: np.ndarray) -> bool:
    """False for time stamps, counters and codes. A flat channel counts as a signal."""
    steps = np.diff(values[np.isfinite(values)])
    if not steps.any():
        return True
    is_coded = len(np.unique(values)) <= 32 and np.mean(steps == 0) > 0.8
    return not (is_coded or np.mean(steps >= 0) > 0.95 or np.mean(steps <= 0) > 0.95)


def require_signals(rows: Sequence[np.ndarray], what: str) -> None:
    """For columns without names."""
    for number, values in enumerate(rows, 1):
        if not is_signal(values):
            raise InputError(
                f"{what} {number} of {len(rows)} has no name, and does not look like EEG: "
                + ask_for(
                    "channels", f"all names, such as time, C3, marker, or {LEFT_OUT} if unused,"
                )
            )


def _role(label: str) -> Role | None:
    name = split_unit(label)[0].strip()
    if not name or name == LEFT_OUT:
        return "unused"
    if _TIME.fullmatch(name):
        return "time"
    if _COUNTER.fullmatch(name):
        return "counter"
    if is_trigger(name):
        return "marker"
    return None if kind_by_name(name) == "eeg" else "channel"
