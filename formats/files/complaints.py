"""What is wrong with the keys of a manifest, a study or a scenario, in one line."""

import re
from numbers import Integral
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from eegtwin.core.errors import InputError, unknown_name


def require_readable(version: object, latest: int, source: Path | str) -> None:
    """Refuse a later format. This comes before any other check, which new keys would fail."""
    if isinstance(version, bool) or not isinstance(version, Integral) or int(version) < 1:
        raise InputError(f"{source}: format_version is {version!r}: give a number from 1 up")
    if int(version) > latest:
        raise InputError(
            f"{source} has format version {version}, and this eegtwin reads up to {latest}: "
            "upgrade eegtwin"
        )


def validation_error(error: ValidationError, source: Path | str) -> InputError:
    """The first complaint of pydantic about the contents of ``source``, in one line."""
    # A mistyped key is also a missing one, and the mistyped one is the more useful to name.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]]
    key = "".join(parts).removeprefix(".")
    if problem["type"] == "missing":
        return InputError(f"{source}: '{key}' is missing: add it")
    if problem["type"] == "extra_forbidden":
        return InputError(f"{source}: unknown key '{key}': remove it")
    if mistyped := mistyped_choice(problem, key):
        return InputError(f"{source}: {mistyped}")
    return InputError(
        f"{source}: {key}: {advice(problem)}" if key else f"{source}: {advice(problem)}"
    )


def mistyped_choice(problem: ErrorDetails, key: str) -> InputError | None:
    """The error with the nearest match, if the problem is a word that is none of the choices."""
    context = problem.get("ctx", {})
    given = context.get("tag", problem["input"])
    choices = re.findall("'([^']*)'", str(context.get("expected", context.get("expected_tags"))))
    if problem["type"] == "union_tag_invalid":
        key += "." + context["discriminator"].strip("'")
    is_choice = problem["type"] in ("literal_error", "union_tag_invalid")
    return unknown_name(key, given, choices) if is_choice and isinstance(given, str) else None


def advice(problem: ErrorDetails) -> str:
    """Pydantic's complaint as a clause, or the cause where that is a decimal comma."""
    given = problem["input"]
    if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given):
        return "write decimals with a point, and lists in [brackets]"
    if problem["type"] == "too_long" and isinstance(given, list):
        return f"give {problem['ctx']['max_length']} values, and write decimals with a point"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return message[0].lower() + message[1:]
