"""The levels of a sweep: a grid over the given keys, or the standard battery."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.scenarios.battery import SEVERITIES, Stressor
from eegtwin.scenarios.loading import parse_change

_MOST_LEVELS = 10_000
_MOST_DATA_SETS = 200_000
_SECONDS_EACH = 10
_CLOSING = {"[": "]", "{": "}", '"': '"'}


@dataclass(frozen=True)
class Level:
    """The ``changes`` to the scenario, and their ``place`` along the design's dimensions."""

    place: tuple[int, ...]
    changes: Mapping[str, Any]

    def __str__(self) -> str:
        return in_words(self.changes)


@dataclass(frozen=True, eq=False)
class Design:
    """``shape`` has each dimension's length, and ``coordinates`` are as xarray takes them."""

    levels: Sequence[Level]
    shape: Mapping[str, int]
    coordinates: Mapping[str, Any]


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Each "KEY=V1,V2" as a key and its values. A comma in brackets or quotes parts nothing."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = _split(listed)
        if not (key and values and all(values)):
            raise InputError(
                f"cannot read --vary '{text}': write KEY=V1,V2, as in blinks.rate=0,20,60"
            )
        if key in varied:
            raise InputError(f"{key} is varied twice: give all its values in one --vary")
        varied[key] = [parse_change(f"{key}={value}")[1] for value in values]
    return varied


def grid(vary: Mapping[str, Iterable[Any]]) -> Design:
    """Every combination of the keys' values."""
    axes = {key: _values(key, values) for key, values in vary.items()}
    shape = {key: len(values) for key, values in axes.items()}
    if (count := np.prod(list(shape.values()), dtype=float)) > _MOST_LEVELS:
        raise InputError(f"the grid has {count:.0f} levels: keep it to {_MOST_LEVELS}")
    levels = [
        Level(place, {key: axes[key][at] for key, at in zip(axes, place, strict=True)})
        for place in product(*map(range, shape.values()))
    ]
    return Design(levels, shape, {key: _coordinate(key, values) for key, values in axes.items()})


def check_size(levels: Sequence[Level], n_subjects: int) -> None:
    if (count := len(levels) * n_subjects) > _MOST_DATA_SETS:
        raise InputError(
            f"{len(levels):,} levels × {n_subjects:,} subjects are {count:,} data sets, or "
            f"{count * _SECONDS_EACH / 86400:,.0f} days on one core at {_SECONDS_EACH} s each: "
            f"keep them to {_MOST_DATA_SETS:,}"
        )


def battery(stressors: Sequence[Stressor]) -> Design:
    """One disturbance at a time. Level 0 is no change at all, so it is worked out only once."""
    doses = np.full((len(stressors), max(len(each.levels) for each in stressors)), np.nan)
    levels = []
    for row, stressor in enumerate(stressors):
        for step, dose in enumerate(stressor.levels):
            doses[row, step] = dose
            levels.append(Level((row, step), stressor.at(dose) if dose else {}))
    coordinates = {
        "disturbance": [each.title for each in stressors],
        "key": ("disturbance", [each.key.removeprefix("added_") for each in stressors]),
        "unit": ("disturbance", [each.unit for each in stressors]),
        "severity": ("step", list(SEVERITIES[: doses.shape[1]])),
        "level": (("disturbance", "step"), doses),
    }
    return Design(levels, dict(zip(("disturbance", "step"), doses.shape, strict=True)), coordinates)


def in_words(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={_text(value)}" for key, value in changes.items())


def _split(text: str) -> list[str]:
    """No parts at all if a bracket or a quote stays open."""
    parts = [""]
    awaited: list[str] = []
    for letter in text:
        if letter == "," and not awaited:
            parts.append("")
            continue
        parts[-1] += letter
        if awaited[-1:] == [letter]:
            awaited.pop()
        elif letter in _CLOSING and awaited[-1:] != ['"']:
            awaited.append(_CLOSING[letter])
    return [] if awaited else [part.strip() for part in parts]


def _values(key: str, values: Iterable[Any]) -> list[Any]:
    if key == "subjects":
        raise InputError("subjects cannot be varied, as all levels share them: use --subjects")
    is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    if not (is_list and (listed := list(values))):
        raise InputError(f"{key} is varied over {values!r}: give a list of one or more values")
    return [each.tolist() if isinstance(each, np.generic | np.ndarray) else each for each in listed]


def _coordinate(key: str, values: list[Any]) -> list[Any]:
    """Numbers as they are, and all else as text."""
    are_numbers = all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
    labels = values if are_numbers else list(map(_text, values))
    for value in labels:
        if labels.count(value) > 1:
            raise InputError(f"{key} has the value {value} twice: give each once")
    return labels


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, Mapping):
        return f"{{{in_words(value)}}}"
    return str(value).lower() if isinstance(value, bool) else str(value)
