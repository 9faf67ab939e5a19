"""Which MOABB data set a user means: an object, or "moabb:NAME[:SUBJECTS[:CLASSES[:UNIT]]]"."""

import re
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.formats.moabb.names import PARADIGMS, own_names, require_moabb

if TYPE_CHECKING:
    from moabb.datasets.base import BaseDataset

_PREFIX = "moabb:"


@dataclass(frozen=True)
class Choice:
    """``classes`` maps MOABB's event names to our class names.

    ``unit`` is that of the numbers that MOABB takes for volts, where it is mistaken.
    """

    dataset: "BaseDataset"
    subjects: list[int]
    classes: dict[str, str]
    unit: str | None = None


def is_moabb(data: object) -> bool:
    if isinstance(data, str):
        return data.lower().startswith(_PREFIX)
    base = sys.modules.get("moabb.datasets.base")  # Whoever holds such an object has imported it.
    return base is not None and isinstance(data, base.BaseDataset)


def choose(data: "str | BaseDataset") -> Choice:
    """Nothing is downloaded yet."""
    dataset, subjects, classes, unit = data, "", "", ""
    if isinstance(data, str):
        name, _, rest = data[len(_PREFIX) :].partition(":")
        subjects, _, classes = rest.partition(":")
        classes, _, unit = classes.partition(":")
        dataset = _named(name)
    assert not isinstance(dataset, str)
    if dataset.paradigm not in PARADIGMS:
        raise InputError(
            f"{dataset.code} has the paradigm {dataset.paradigm}: "
            "choose a motor-imagery, SSVEP or P300 data set"
        )
    return Choice(dataset, _subjects(dataset, subjects), _classes(dataset, classes), unit or None)


def _named(name: str) -> "BaseDataset":
    require_moabb()
    from moabb import datasets
    from moabb.datasets.base import BaseDataset

    kinds = {
        key: kind
        for key, kind in vars(datasets).items()
        if isinstance(kind, type) and issubclass(kind, BaseDataset)
    }
    if name not in kinds:
        raise unknown_name("MOABB data set", name, kinds)
    try:
        return kinds[name]()
    except TypeError:
        raise InputError(f"{name} needs arguments: make it in Python and pass the object") from None


def _subjects(dataset: "BaseDataset", listed: str) -> list[int]:
    known = list(dataset.subject_list)
    chosen: list[int] = []
    for part in listed.split(",") if listed else ():
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part.strip())
        if match is None or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"cannot read the subjects '{listed}': write them like 1,2,5-7")
        first, last = int(match[1]), int(match[2] or match[1])
        if absent := [number for number in (first, last) if number not in known]:
            raise InputError(
                f"{dataset.code} has no subject {absent[0]}: "
                f"choose among its {len(known)}, from {min(known)} to {max(known)}"
            )
        chosen += [number for number in known if first <= number <= last]
    return list(dict.fromkeys(chosen)) or known


def _classes(dataset: "BaseDataset", listed: str) -> dict[str, str]:
    names = own_names(dataset.event_id)
    if not listed:
        return names
    chosen = [name.strip() for name in listed.split(",")]
    for name in chosen:
        if name not in names:
            raise unknown_name(f"class of {dataset.code}", name, names)
    if len(set(chosen)) < 2:
        raise InputError(f"'{listed}' is one class: choose two or more of {', '.join(names)}")
    return {name: names[name] for name in chosen}
