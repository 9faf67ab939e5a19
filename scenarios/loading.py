"""Reading scenarios: presets, files that extend them, and changes from the command line."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.formats.files.toml import find_path, read_toml
from eegtwin.scenarios.protocols.base import Protocol
from eegtwin.scenarios.schema import FORMAT_VERSION, Scenario
from eegtwin.scenarios.twin_file import read_twin_table
from eegtwin.scenarios.validation import validate_scenario

ScenarioLike = Scenario | Mapping[str, Any] | str | Path
"""A scenario, the tables of a scenario file, a preset's name, a TOML file or a twin."""

_PRESET_FOLDER = Path(__file__).parent / "presets"
# Presets leave these to the population, and a scenario that removes one must still load.
_KEYS_OF_A_PERSON = {
    *("amplitude_uv", "asymmetry", "erd_scatter", "missed", "gain", "jitter_mm", "response"),
    *("shift_hz", "tilt_deg", "widening", "left", "right", "foot"),
}
_KEYS_THAT_NAME_FILES = {"montage", "path", "source", "trans"}


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_PRESET_FOLDER.glob("*.toml"), key=lambda p: p.stem)}


def load_scenario(scenario: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario with ``changes`` made, whose keys are dotted, such as "rhythm.erd".

    Tables are merged key by key, and the value False removes a key or a table.
    """
    if isinstance(scenario, Scenario):
        if not changes:
            return scenario
        table = scenario.to_table()
    elif isinstance(scenario, Mapping):
        own = dict(scenario)
        parent = own.pop("extends", None)
        if not isinstance(parent, str | Path | None):
            raise InputError(f"extends is {parent!r}: give a preset's name or a file")
        table = _changed({} if parent is None else _read_table(_find(parent, Path()), ()), own)
    elif isinstance(scenario, str | Path):
        table = _read_table(_find(scenario, Path()), ())
    else:
        raise InputError(
            f"the scenario is a {type(scenario).__name__}: give a preset's name, a file or a dict"
        )
    return validate_scenario(_changed(table, changes or {}))


def _changed(table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in changes.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        table = _merged(table, _with_absolute_paths(value, Path()))
    return table


def parse_change(text: str) -> tuple[str, Any]:
    """The key and the value of "KEY=VALUE". A value is TOML, in which quotes may be left out."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"cannot read the change '{text}': write KEY=VALUE, as in rhythm.erd=0.4")
    return key, _parse_value(value)


def _parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        pass
    is_bracketed = text.startswith("[") and text.endswith("]")
    if is_bracketed:
        return [_parse_value(part.strip()) for part in text[1:-1].split(",")]
    return {"False": False, "True": True}.get(text, text)


def _find(name: str | Path, folder: Path) -> Path:
    if isinstance(name, str) and name.lower() in presets():
        return presets()[name.lower()]
    path = find_path(folder, name)
    if path.is_file():
        return path.resolve()
    if path.stem.lower() in presets():
        raise InputError(f"there is no scenario file {path}: did you mean '{path.stem.lower()}'?")
    if path.suffix or len(Path(name).parts) > 1:
        raise InputError(f"there is no scenario file {path}: check the path")
    raise unknown_name("scenario", str(name), presets())


def _read_table(path: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    if path in extended_by:
        raise InputError(f"{path} extends itself: remove one 'extends' from the circle")
    if path.suffix.lower() == ".nc":
        return read_twin_table(path)
    table = _with_absolute_paths(read_toml(path, FORMAT_VERSION), path.parent)
    parent = table.pop("extends", None)
    if parent is None:
        return table
    if not isinstance(parent, str):
        raise InputError(f"extends is {parent!r} in {path}: give a preset's name or a file")
    return _merged(_read_table(_find(parent, path.parent), (*extended_by, path)), table)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any], place: str = "") -> dict[str, Any]:
    merged = dict(base)
    if "role" in base and changes.get("protocol", base.get("protocol")) != base.get("protocol"):
        # What only the old kind of protocol has would be refused, or mean something else.
        merged = {
            key: value
            for key, value in base.items()
            if key in Protocol.model_fields or changes.get(key) is False
        }
    for key, value in changes.items():
        if value is False:
            if key not in merged and not (place and key in _KEYS_OF_A_PERSON):
                raise unknown_name(f"{place}key to remove", key, merged)
            merged.pop(key, None)
        elif isinstance(value, Mapping) and isinstance(merged.get(key), Mapping):
            merged[key] = _merged(merged[key], value, f"{key} ")
        elif isinstance(value, Mapping) and key == "response":
            merged[key] = _merged({}, value, f"{key} ")
        else:
            merged[key] = value
    return merged


def _with_absolute_paths(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Files are named relative to the scenario that names them."""
    resolved = dict(table)
    for key, value in table.items():
        if isinstance(value, Mapping):
            resolved[key] = _with_absolute_paths(value, folder)
        elif key in _KEYS_THAT_NAME_FILES and isinstance(value, str | Path):
            path = find_path(folder, value)
            is_meant = path.is_file() or key in ("path", "trans")
            resolved[key] = str(path.resolve() if is_meant else value)
    return resolved
