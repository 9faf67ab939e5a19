"""A scenario as commented TOML."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.component import Component
from eegtwin.simulator.settings import help_of_keys

_LEGEND = (
    "Where a number may differ between subjects, [low, high] draws each subject's from that range, "
    "and { a = 1, b = 2 } states them."
)


def describe(scenario: Scenario) -> str:
    """TOML that loads as the same scenario, with each key's help above it."""
    return "\n".join([*_comment(_LEGEND), "", *_table(scenario, ())]) + "\n"


def summary(model: type[BaseModel]) -> str:
    """The first line of a model's docstring."""
    return (model.__doc__ or "").strip().partition("\n")[0]


def _table(model: BaseModel, place: tuple[str, ...]) -> Iterator[str]:
    if place:
        yield from ["", *_comment(summary(type(model))), f"[{'.'.join(map(_key, place))}]"]
    if isinstance(model, Component):
        yield f"kind = {toml_value(model.kind)}"
    values = model.model_dump(mode="json")
    inner: dict[tuple[str, ...], BaseModel] = {}
    for key, text in help_of_keys(type(model)).items():
        value = getattr(model, key)
        if isinstance(value, BaseModel):
            inner[(*place, key)] = value
        elif isinstance(value, dict) and any(isinstance(v, BaseModel) for v in value.values()):
            parent = () if key == "components" else (*place, key)
            inner |= {(*parent, name): each for name, each in value.items()}
        else:
            yield from _comment(text)
            yield f"# {key} =" if value is None else f"{key} = {toml_value(values[key])}"
    for inner_place, each in inner.items():
        yield from _table(each, inner_place)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
