"""The base of every scenario table, and numbers that differ between subjects."""

import ast
import inspect
import math
import textwrap
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Final, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from eegtwin.core.errors import InputError
from eegtwin.core.random_streams import RandomStreams


class Settings(BaseModel):
    """A frozen, validated table of a scenario. A field's docstring is its help text."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,  # A scenario needs few of the tables, and every command imports all.
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if not cls.__module__.startswith("eegtwin."):
            help_of_keys(cls)  # A user's source can be found only while its file is being loaded.


@cache
def help_of_keys(model: type[BaseModel]) -> dict[str, str]:
    """Each key's docstring, or else its description.

    Pydantic would read them as each class is made, which costs every command a quarter of a second.
    """
    found = {}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        with suppress(OSError, TypeError, SyntaxError):  # A class that was typed in has no source.
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
            for pair in pairwise(getattr(definition, "body", ())):
                match pair:
                    case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                        found[key] = inspect.cleandoc(text)
    fields = model.model_fields.items()
    return {key: field.description or found.get(key, "") for key, field in fields}


POPULATION: Final = "population"

Trait: TypeAlias = float | tuple[float, float] | dict[str, float] | Literal["population"]
"""One number for all subjects, a range to draw each subject's from, or a table by subject.

"population" is the value that the subject has as a virtual person.
"""

Share = Annotated[float, Field(ge=0, le=1)]


def between(low: float, high: float) -> BeforeValidator:
    """The validator of a `Trait` whose every number lies from ``low`` to ``high``."""

    def number(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise ValueError("give a number, a range [low, high] or a table by subject")
        if not low <= value <= high:
            raise ValueError(f"give a value from {low:g} to {high:g}")
        return float(value)

    def trait(value: Any) -> Trait:
        if isinstance(value, str) and value == POPULATION:
            return POPULATION
        if isinstance(value, dict):
            return {str(subject): number(item) for subject, item in value.items()}
        if isinstance(value, list | tuple) and len(value) == 2:
            first, last = map(number, value)
            if first > last:
                raise ValueError("give the lower end of the range first")
            return first, last
        return number(value)

    limits = Field(json_schema_extra={"minimum": low, "maximum": high})
    return BeforeValidator(trait, json_schema_input_type=Annotated[Trait, limits])


def subject_value(trait: Trait, key: str, subject: str, random: RandomStreams) -> float:
    """This subject's value of the setting ``key``. ``random`` are the subject's own streams."""
    if isinstance(trait, str):
        raise InputError(f'{key} is "{trait}", but a population has no value for it: give a number')
    if isinstance(trait, dict):
        if subject not in trait:
            raise InputError(
                f"{key} has no value for subject {subject}: "
                "add one, or give one number for all subjects"
            )
        return trait[subject]
    return float(random.generator(key).uniform(*trait)) if isinstance(trait, tuple) else trait
