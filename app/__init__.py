"""Synthetic EEG and a test bench for brain-computer interface algorithms.

>>> import eegtwin
>>> X, y = eegtwin.generate("berlin").xy("a", "train")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegtwin.api import (
        audit,
        compare,
        demo,
        fit,
        generate,
        inspect,
        read,
        run,
        score,
        show,
        stress,
    )
    from eegtwin.closed_loop import cursor
    from eegtwin.evaluate.closed_loop.user import SimulatedUser
    from eegtwin.evaluate.own.steps import BandPass, Filter
    from eegtwin.forward.errors import InputError, InputWarning
    from eegtwin.on_demand import batches, stream
    from eegtwin.simulator.component import Component, Context, Signal

__all__ = [
    "BandPass",
    "Component",
    "Context",
    "Filter",
    "InputError",
    "InputWarning",
    "Signal",
    "SimulatedUser",
    "audit",
    "batches",
    "compare",
    "cursor",
    "demo",
    "fit",
    "generate",
    "inspect",
    "read",
    "run",
    "score",
    "show",
    "stream",
    "stress",
]

_DEFINED_IN = {
    "cursor": "eegtwin.closed_loop",
    "SimulatedUser": "eegtwin.evaluate.closed_loop.user",
    "BandPass": "eegtwin.evaluate.own.steps",
    "Filter": "eegtwin.evaluate.own.steps",
    "Component": "eegtwin.simulator.component",
    "Context": "eegtwin.simulator.component",
    "Signal": "eegtwin.simulator.component",
    "InputError": "eegtwin.forward.errors",
    "InputWarning": "eegtwin.forward.errors",
    "batches": "eegtwin.on_demand",
    "stream": "eegtwin.on_demand",
}


def __getattr__(name: str) -> Any:
    """Names are imported when first used, so that the command line starts at once."""
    if name == "__version__":
        return import_module("importlib.metadata").version("eegtwin")
    if name not in __all__:
        raise AttributeError(f"module 'eegtwin' has no attribute '{name}'")
    return getattr(import_module(_DEFINED_IN.get(name, "eegtwin.api")), name)


def __dir__() -> list[str]:
    return __all__
