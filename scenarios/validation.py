"""From nested tables to a `Scenario`, with one clear line for whatever is wrong."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.formats.files.complaints import advice, mistyped_choice, require_readable
from eegtwin.scenarios.schema import FORMAT_VERSION, Scenario
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.catalogue import component_kinds

Model = TypeVar("Model", bound=BaseModel)

_OWN_KEYS = [key for key in Scenario.model_fields if key != "components"]


def validate_scenario(table: Mapping[str, Any]) -> Scenario:
    """Each table that is not one of the scenario's own is a component."""
    require_readable(table.get("format_version", FORMAT_VERSION), FORMAT_VERSION, "the scenario")
    own = {key: value for key, value in table.items() if key in _OWN_KEYS}
    known = [*_OWN_KEYS, "extends", *table]
    components = {
        name: validate_component(name, value, [key for key in known if key != name])
        for name, value in table.items()
        if name not in own
    }
    return _validate(Scenario, {**own, "components": components}, ())


def validate_component(name: str, value: Any, other_keys: list[str]) -> Component:
    """The component of a table. ``other_keys`` are what a mistyped name may have meant."""
    if isinstance(value, Component):
        return value
    kinds = component_kinds()
    if not isinstance(value, Mapping):
        if name in kinds or name in other_keys:
            raise InputError(f"{name} is a table: set one of its keys, as in {name}.KEY=VALUE")
        raise unknown_name("key", name, other_keys)
    settings = dict(value)
    kind = settings.pop("kind", name)
    if not isinstance(kind, str) or kind not in kinds:
        if "kind" in value:
            raise unknown_name(f"{name}.kind", str(kind), kinds)
        raise unknown_name("table", name, [*kinds, *other_keys])
    return _validate(kinds[kind], settings, (name,))


def _validate(model: type[Model], table: Mapping[str, Any], place: tuple[str, ...]) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A mistyped key also shows as a missing one, which would hide the cause.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        is_text = isinstance(first["input"], str) and bool(first["loc"])
        is_text = is_text and isinstance(first["loc"][-1], str)
        if first["type"] == "tuple_type" and is_text:
            return _validate(model, _with_list(table, list(_keys_in(table, first["loc"]))), place)
        raise _explain(first, model, table, place) from None


def _with_list(table: Any, path: list[str]) -> Any:
    """With the text at that path, such as "C3,Cz,C4" from a command line, as a list."""
    if not path:
        return [part.strip() for part in table.split(",")]
    return {**table, path[0]: _with_list(table[path[0]], path[1:])}


def _explain(
    error: ErrorDetails, model: type[BaseModel], table: Any, place: tuple[str, ...]
) -> InputError:
    path = [*place, *_keys_in(table, error["loc"])]
    if error["type"] == "extra_forbidden":
        nearby = _models_at(model, error["loc"][:-1])
        keys = [key for each in nearby for key in each.model_fields]
        return unknown_name(f"{'.'.join(path[:-1])} key", path[-1], keys)
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        return InputError(f"{'.'.join([*path, error['loc'][-1]])} is missing: add it")
    if mistyped := mistyped_choice(error, ".".join(path)):
        return mistyped
    is_untagged = error["type"] == "union_tag_not_found"
    fix = f"add the key {error['ctx']['discriminator']}" if is_untagged else advice(error)
    if not path:
        return InputError(fix)
    shown = "" if isinstance(error["input"], Mapping) else f" is {error['input']!r}"
    return InputError(f"{'.'.join(path)}{shown}: {fix}")


def _keys_in(table: Any, location: tuple[int | str, ...]) -> Iterator[str]:
    """The parts of an error's location that are keys, not positions or names of types."""
    for part in location:
        if isinstance(table, Mapping) and part in table:
            table = table[part]
            yield str(part)


def _models_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[type[BaseModel]]:
    """The models that a table at this location can be."""
    models = [model]
    for part in location:
        fields = [each.model_fields[str(part)] for each in models if part in each.model_fields]
        if fields:
            models = [inner for field in fields for inner in models_in(field.annotation)]
    return models


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)
