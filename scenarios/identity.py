"""A short name for a scenario's data, which changes whenever the data would."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eegtwin.core.hashing import file_digest
from eegtwin.scenarios.schema import Scenario

_WITHOUT_EFFECT = ("description", "format")


def scenario_digest(scenario: Scenario) -> str:
    """Of the settings, the seed, the files that they name, the components' code and the version."""
    table = {key: value for key, value in scenario.to_table().items() if key not in _WITHOUT_EFFECT}
    code = [_source(type(component)) for component in scenario.components.values()]
    text = json.dumps([with_contents(table), code, version("eegtwin")])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def with_contents(value: Any) -> Any:
    """A scenario's table in which each file or folder is replaced by what it holds."""
    if isinstance(value, Mapping):
        return {key: with_contents(inner) for key, inner in value.items()}
    if not (isinstance(value, str) and (path := Path(value)).is_absolute() and path.exists()):
        return value
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file_digest(file) for file in files if file.is_file()]


def _source(kind: type) -> str:
    try:
        return inspect.getsource(kind)
    except (OSError, TypeError):  # typed in at a prompt
        return kind.__qualname__
