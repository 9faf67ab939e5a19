"""Writes the pages on scenario keys and on pipelines, from the code's own docstrings."""

import inspect
import math
from pathlib import Path

from pydantic_core import to_jsonable_python

from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.pipelines.catalogue import MOTOR_IMAGERY, PIPELINES
from eegtwin.scenarios.describe import summary, toml_value
from eegtwin.scenarios.protocols.base import Protocol
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.validation import models_in
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.brain.dipoles import Dipole
from eegtwin.simulator.components.catalogue import component_kinds
from eegtwin.simulator.settings import help_of_keys

INTRODUCTION = """\
<!-- Written by docs/write_reference.py. To change a line, edit its docstring. -->

# Scenario keys

Every key of a [scenario](scenarios.md). The defaults are those of a new table, and a preset sets
others: `eegtwin show PRESET` prints them. Values are in seconds and hertz, unless the key names
another unit. `NAME` is a name of your choice.

A **trait** may differ between subjects. It is one number for all, a range `[low, high]` from which
each subject's is drawn, or a table such as `{ a = 9, b = 11 }`. The traits that
[virtual people](population.md#keys) have may also be `"population"`.

Events at random times are a Poisson process with a `dead_time` after each, which is cut to 75 % of
the mean gap where it exceeds that. A **waveform** is `[seconds, value]` pairs, joined by a cubic
that never overshoots them, and 0 outside them. A **pattern** is each channel's weight.
"""
COMPONENTS = """\
## Components

Any other table is a component. Its key `kind` is one of these, and by default the table's name.
"""
PIPELINES_INTRODUCTION = """\
<!-- Written by docs/write_reference.py. To change a line, edit its docstring. -->

# Pipeline reference

Each paradigm's pipelines. [Pipelines](pipelines.md) has what they share, and its terms. The
paradigm `evoked` has those of `self-paced` and `meg-wrist`.
"""
TYPES = {"integer": "whole number", "string": "text", "boolean": "true or false"}


def scenario_keys():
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
    if issubclass(model, Component) and (rest := inspect.getdoc(model).partition("\n\n")[2]):
        lines += [rest + "\n"]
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


def pipelines():
    groups = {name: list(each.pipelines) for name, each in PARADIGMS.items() if name != "evoked"}
    listed = {name for names in groups.values() for name in names}
    groups["motor-imagery"] = [n for n in PIPELINES if n not in listed or n in MOTOR_IMAGERY]
    lines = [PIPELINES_INTRODUCTION]
    for paradigm, names in groups.items():
        lines += [f"## `{paradigm}`\n", f"The baseline is `{PARADIGMS[paradigm].baseline}`.\n"]
        first = {}
        for name in names:
            text = details(PIPELINES[name].build)
            text = (
                text
                if not text or first.setdefault(text, name) == name
                else f"See `{first[text]}`."
            )
            lines += [
                f"- **`{name}`**: {PIPELINES[name].description}.",
                *[f"  - {text}"] * bool(text),
            ]
        lines += [""]
    return "\n".join(lines)


def details(build):
    """The docstring of the function or class that makes a pipeline, if that is ours."""
    maker = getattr(build, "func", build)
    return " ".join((maker.__doc__ or "").split()) if "eegtwin" in maker.__module__ else ""


PAGES = {"scenario-keys.md": scenario_keys, "pipeline-reference.md": pipelines}

if __name__ == "__main__":
    for name, write in PAGES.items():
        Path(__file__).with_name(name).write_text(write(), encoding="utf-8", newline="\n")
