"""Digests of whatever a result depends on: values, arrays, files, recordings and the code."""

import hashlib
import json
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from eegtwin.core.recording import Signals, Trials

FOLDERS = ("core", "forward", "formats", "simulator", "scenarios", "evaluate")

_SOURCE_ENDINGS = (".py", ".nc", ".npz", ".tsv")
_LIBRARIES = ("eegtwin", "mne", "numpy", "pyriemann", "scikit-learn", "scipy")


def digest(*values: Any) -> str:
    """Of values that JSON can hold. The order of a table's keys counts, as it may to a result."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:32]


def array_digest(array: np.ndarray) -> str:
    return digest(array.shape, hashlib.sha256(np.ascontiguousarray(array).data).hexdigest())


def file_digest(path: Path) -> str:
    """SHA-256, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def signals_digest(signals: Signals) -> str:
    """Of all that a pipeline can learn from these recordings."""
    parts = []
    for signal in signals:
        cues = (
            (signal.labels.tolist(), signal.tmin, np.asarray(signal.groups).tolist())
            if isinstance(signal, Trials)
            else (signal.events, signal.classes, signal.group)
        )
        channels = signal.channels
        layout = channels.names, channels.kinds, channels.positions.tolist(), channels.reference
        parts.append((array_digest(signal.data), signal.sfreq, layout, cues))
    return digest(parts)


@cache
def code_digest() -> str:
    """Of eegtwin's source and shipped data, and the versions of the libraries that compute."""
    files = {}
    for name in FOLDERS:
        folder = Path(import_module(f"eegtwin.{name}").__path__[0])
        for path in sorted(folder.rglob("*")):
            if path.suffix in _SOURCE_ENDINGS:
                files[f"{name}/{path.relative_to(folder).as_posix()}"] = file_digest(path)
    return digest(files, [version(name) for name in _LIBRARIES])
