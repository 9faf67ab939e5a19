"""What both directions of the exchange with MOABB need: the library, and its class names."""

from collections.abc import Iterable, Mapping
from importlib import import_module

from eegtwin.core.dataset import ParadigmName
from eegtwin.core.errors import InputError

_MOABB_NAMES = {
    "left": "left_hand",
    "right": "right_hand",
    "foot": "feet",
    "target": "Target",
    "nontarget": "NonTarget",
}

PARADIGMS: Mapping[str, ParadigmName | None] = {"imagery": None, "ssvep": "ssvep", "p300": "erp"}
"""Ours for each of MOABB's that we take. For imagery the window decides."""


def require_moabb() -> None:
    """Import MOABB, without letting it restyle the figures of this process."""
    from matplotlib import rc_context

    try:
        with rc_context():
            import_module("moabb.datasets")
    except ModuleNotFoundError as error:
        raise InputError(f"{error.name} is missing: in the clone, pip install '.[moabb]'") from None


def moabb_names(classes: Iterable[str]) -> dict[str, str]:
    """MOABB's name for each of our classes."""
    return _translated(list(classes), _MOABB_NAMES)


def own_names(classes: Iterable[str]) -> dict[str, str]:
    """Our name for each of MOABB's classes."""
    return _translated(list(classes), {theirs: ours for ours, theirs in _MOABB_NAMES.items()})


def _translated(classes: list[str], names: Mapping[str, str]) -> dict[str, str]:
    """A class keeps its name where the translation would merge it with another."""
    return {name: name if names.get(name, name) in classes else names[name] for name in classes}
