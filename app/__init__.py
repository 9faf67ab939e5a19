"""Synthetic EEG and a test bench for brain-computer interface algorithms.

>>> import eegtwin
>>> X, y = eegtwin.generate("berlin").xy("a", "train")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegtwin.api.demo import demo
    from eegtwin.api.files import figures, inspect, plot, read
    from eegtwin.api.on_demand import batches, stream
    from eegtwin.api.scores import audit, cursor, run, score, stress
    from eegtwin.api.synthetic import generate, show
    from eegtwin.api.twins import compare, fit
    from eegtwin.core.errors import InputError, InputWarning
    from eegtwin.evaluate.plugins.decoder import Decoder
    from eegtwin.evaluate.plugins.steps import BandPass, Filter
    from eegtwin.evaluate.workflows.cursor.user import SimulatedUser
    from eegtwin.simulator.component import Component, Context, Signal

__all__ = [
    "BandPass",
    "Component",
    "Context",
    "Decoder",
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
    "figures",
    "fit",
    "generate",
    "inspect",
    "plot",
    "read",
    "run",
    "score",
    "show",
    "stream",
    "stress",
]

_NAMES_IN = {
    "api.demo": ("demo",),
    "api.files": ("figures", "inspect", "plot", "read"),
    "api.on_demand": ("batches", "stream"),
    "api.scores": ("audit", "cursor", "run", "score", "stress"),
    "api.synthetic": ("generate", "show"),
    "api.twins": ("compare", "fit"),
    "evaluate.workflows.cursor.user": ("SimulatedUser",),
    "evaluate.plugins.decoder": ("Decoder",),
    "evaluate.plugins.steps": ("BandPass", "Filter"),
    "core.errors": ("InputError", "InputWarning"),
    "simulator.component": ("Component", "Context", "Signal"),
}


def __getattr__(name: str) -> Any:
    """Names are imported when first used, so that the command line starts at once."""
    if name == "__version__":
        return import_module("importlib.metadata").version("eegtwin")
    for module, names in _NAMES_IN.items():
        if name in names:
            return getattr(import_module(f"eegtwin.{module}"), name)
    raise AttributeError(f"module 'eegtwin' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
