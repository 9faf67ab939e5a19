"""Writes docs/scenario-keys.md from the schema of scenarios."""

import math
from pathlib import Path

from pydantic_core import to_jsonable_python

from eegtwin.scenarios.describe import summary, toml_value
from eegtwin.scenarios.protocols.base import Protocol
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.validation import models_in
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.components.catalogue import component_kinds
from eegtwin.simulator.settings import help_of_keys

PAGE = Path(__file__).with_name("scenario-keys.md")

INTRODUCTION = """\
<!-- Written by docs/list_scenario_keys.py. To change a line, edit that key's docstring. -->

# Scenario keys

Every key of a [scenario](scenarios.md). The defaults are those of a new table, and a preset sets
others: `eegtwin show PRESET` prints them. Values are in seconds and hertz, unless the key names
another unit. `NAME` is a name of your choice.

A **trait** may differ between subjects. It is one number for all, a range `[low, high]` from which
each subject's is drawn, or a table such as `{ a = 9, b = 11 }`. The traits that
[virtual people](population.md#keys) have may also be `"population"`.
"""
COMPONENTS = """\
## Components

Any other table is a component. Its key `kind` is one of these, and by default the table's name.
"""
TYPES = {"integer": "whole number", "string": "text", "boolean": "true or false"}


def page():
    kinds = {
        kind: each
        for kind, each in component_kinds().items()
        if each.__module__.startswith("eegtwin.")
    }
    lines = [INTRODUCTION, "## Top level\n", *keys(Scenario)]
    for place, model in inner_tables(Scenario, ""):
        if not issubclass(model, Protocol | Component):
            lines += section(place, model)
    lines += ["## `[recordings.NAME]`\n", "Each of a subject's recordings has these keys.\n"]
    lines += keys(Protocol)
    lines += sections_within("recordings.NAME", Protocol, depth=3)
    for model in models_in(Scenario.model_fields["recordings"].annotation):
        name = model.model_fields["protocol"].default
        lines += [f'### `protocol = "{name}"`\n', f"{summary(model)}\n"]
        lines += keys(model, {*Protocol.model_fields, "protocol"})
        lines += sections_within("recordings.NAME", model, Protocol.model_fields)
    lines += [COMPONENTS, ", ".join(f"[`{kind}`](#{kind})" for kind in kinds) + "\n"]
    lines += keys(Component)
    for kind, model in kinds.items():
        lines += section(kind, model, depth=3)
    lines += ["## Dipole keys\n", f"{summary(Dipole)}\n", *keys(Dipole)]
    return "\n".join(lines)


def section(place, model, depth=2):
    lines = [f"{'#' * depth} `[{place}]`\n"]
    if model is Dipole:
        return [*lines, "It has the [dipole keys](#dipole-keys).\n"]
    is_dipole = issubclass(model, Dipole)
    lines += [summary(model) + " It has the [dipole keys](#dipole-keys) too." * is_dipole + "\n"]
    lines += keys(model, Dipole.model_fields if is_dipole else Component.model_fields)
    return lines + sections_within(place, model, depth=depth + 1)


def sections_within(place, model, left_out=(), depth=4):
    tables = inner_tables(model, f"{place}.", left_out)
    return [line for table in tables for line in section(*table, depth)]


def inner_tables(model, prefix, left_out=()):
    """The place and the model of each table that lies within this one."""
    for key, field in model.model_fields.items():
        if key not in left_out:
            is_named = getattr(field.annotation, "__origin__", None) is dict
            for inner in models_in(field.annotation):
                yield f"{prefix}{key}{'.NAME' * is_named}", inner


def keys(model, left_out=()):
    properties = model.model_json_schema()["properties"]
    helps = help_of_keys(model)
    rows = [
        (f"`{key}`", values(properties[key]), default(field), " ".join(helps[key].split()))
        for key, field in model.model_fields.items()
        if helps[key] and key not in left_out
    ]
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return ["| Key | Values | Default | Meaning |", "|---|---|---|---|", *lines, ""] if rows else []


def default(field):
    if field.is_required():
        return "needed"
    value = field.get_default(call_default_factory=True)
    if value in (None, "", (), {}):
        return ""
    return f"`{toml_value(to_jsonable_python(value))}`"


def values(schema):
    """A JSON schema in words."""
    options = [each for each in schema.get("anyOf", ()) if each.get("type") != "null"]
    if [each.get("type") for each in options] == ["number", "array", "object", "string"]:
        return f"trait{limits(schema)}"
    if options:
        return " or ".join(map(values, options))
    if "enum" in schema:
        return ", ".join(f"`{word}`" for word in schema["enum"])
    if "prefixItems" in schema:
        parts = schema["prefixItems"]
        return f"[{', '.join(values({'type': each['type']}) for each in parts)}]{limits(parts[0])}"
    match schema.get("type"):
        case None:
            return "table"
        case "array":
            return f"[{values(schema['items'])}, …]"
        case "object":
            return f"{values(schema.get('additionalProperties', {}))}, by name"
        case kind:
            return schema.get("format", TYPES.get(kind, kind)) + limits(schema)


def limits(schema):
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    given = {key: number(schema[key]) for key in signs if math.isfinite(schema.get(key, math.inf))}
    if given.keys() == {"minimum", "maximum"}:
        return " from {minimum} to {maximum}".format(**given)
    return " and".join(f" {signs[key]} {limit}" for key, limit in given.items())


def number(value):
    if value == 2**63:
        return "2⁶³"
    return f"{int(value):,}" if value == int(value) else f"{value:g}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
