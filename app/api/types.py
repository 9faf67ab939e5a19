"""The types in the public functions' hints. Each is imported when a hint is resolved."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from threading import Event

    from matplotlib.figure import Figure
    from xarray import Dataset

    from eegtwin.core.executor import Progress
    from eegtwin.core.recording import Recording, Trials
    from eegtwin.evaluate.methods import Methods
    from eegtwin.evaluate.workflows.audit.audit import Audit
    from eegtwin.evaluate.workflows.compare.summary import Comparison
    from eegtwin.evaluate.workflows.data import Classes, DataLike
    from eegtwin.evaluate.workflows.fit import Fitted
    from eegtwin.evaluate.workflows.score.leaderboard import Leaderboard
    from eegtwin.evaluate.workflows.score.score import Score
    from eegtwin.formats.inspection import Contents
    from eegtwin.scenarios.loading import ScenarioLike
    from eegtwin.scenarios.on_demand.batches import Batches
    from eegtwin.scenarios.on_demand.playback import Playback, Sent
    from eegtwin.scenarios.synthetic import SyntheticData

__all__ = [
    "Audit", "Batches", "Classes", "Comparison", "Contents", "DataLike", "Dataset", "Event",
    "Figure", "Fitted", "Leaderboard", "Methods", "Playback", "Progress", "Recording",
    "ScenarioLike", "Score", "Sent", "SyntheticData", "Trials",
]  # fmt: skip

_NAMES_IN = {
    "threading": ("Event",),
    "matplotlib.figure": ("Figure",),
    "xarray": ("Dataset",),
    "eegtwin.core.executor": ("Progress",),
    "eegtwin.core.recording": ("Recording", "Trials"),
    "eegtwin.evaluate.methods": ("Methods",),
    "eegtwin.evaluate.workflows.audit.audit": ("Audit",),
    "eegtwin.evaluate.workflows.compare.summary": ("Comparison",),
    "eegtwin.evaluate.workflows.data": ("Classes", "DataLike"),
    "eegtwin.evaluate.workflows.fit": ("Fitted",),
    "eegtwin.evaluate.workflows.score.leaderboard": ("Leaderboard",),
    "eegtwin.evaluate.workflows.score.score": ("Score",),
    "eegtwin.formats.inspection": ("Contents",),
    "eegtwin.scenarios.loading": ("ScenarioLike",),
    "eegtwin.scenarios.on_demand.batches": ("Batches",),
    "eegtwin.scenarios.on_demand.playback": ("Playback", "Sent"),
    "eegtwin.scenarios.synthetic": ("SyntheticData",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_IN.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(name)
