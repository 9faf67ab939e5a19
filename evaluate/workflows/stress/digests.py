"""Digests of whatever a result depends on, so that a stale one is never returned."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eegtwin.core.hashing import array_digest, digest, file_digest
from eegtwin.core.recording import Recording, Trials
from eegtwin.evaluate.plugins.fingerprints import fingerprint
from eegtwin.scenarios.identity import with_contents
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.component import Component

_FOLDERS = ("core", "forward", "formats", "simulator", "scenarios", "evaluate")
_SOURCE_ENDINGS = (".py", ".nc", ".npz", ".tsv")
_LIBRARIES = ("eegtwin", "mne", "numpy", "pyriemann", "scikit-learn", "scipy")


@cache
def code_digest() -> str:
    """Of eegtwin's source and shipped data, and the versions of the libraries that compute."""
    files = {}
    for name in _FOLDERS:
        folder = Path(import_module(f"eegtwin.{name}").__path__[0])
        for path in sorted(folder.rglob("*")):
            if path.suffix in _SOURCE_ENDINGS:
                files[f"{name}/{path.relative_to(folder).as_posix()}"] = file_digest(path)
    return digest(files, [version(name) for name in _LIBRARIES])


def settings_digest(scenario: Scenario) -> str:
    """With the contents of the files that it names. The number of subjects changes none of them."""
    own = scenario.model_dump(mode="json", exclude={"components", "subjects", "description"})
    return digest(with_contents(own), tables_of(scenario.components))


def tables_of(components: Mapping[str, Component]) -> list[Any]:
    return [
        (name, each.kind, with_contents(each.model_dump(mode="json")))
        for name, each in components.items()
    ]


def code_of(components: Mapping[str, Component]) -> str:
    """Changes with the code of a user's own components."""
    return fingerprint([type(each) for each in components.values()])


def signals_digest(signals: Iterable[Recording | Trials]) -> str:
    """Of all that a pipeline can learn from these recordings."""
    parts = []
    for signal in signals:
        cues = (
            (signal.labels.tolist(), signal.tmin)
            if isinstance(signal, Trials)
            else (signal.events, signal.classes)
        )
        channels = signal.channels
        layout = channels.names, channels.kinds, channels.positions.tolist(), channels.reference
        parts.append((array_digest(signal.data), signal.sfreq, layout, cues))
    return digest(parts)
