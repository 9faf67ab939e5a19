"""How bad input is reported. This sits in the lowest layer so that every layer can use it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral
from pathlib import PurePath

_MOST_CHOICES_SHOWN = 12


class InputError(ValueError):
    """The user's input cannot be used. The message is one line with the cause and the fix."""


class InputWarning(UserWarning):
    """The user's input was used, but not quite as it was given."""


def unknown_name(what: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among ``choices``, with the nearest match if any."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return InputError(f"unknown {what} '{name}': did you mean '{by_lower_case[nearest[0]]}'?")
    shown = list(by_lower_case.values())[:_MOST_CHOICES_SHOWN]
    rest = ", ..." if len(by_lower_case) > len(shown) else ""
    return InputError(f"unknown {what} '{name}': choose from {', '.join(shown)}{rest}")


def whole_number(name: str, value: object, least: int) -> int:
    """A plain integer, also for one of NumPy's, or else the error that says what to give."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**63
    ):
        raise InputError(f"{name} is {value}: give a whole number from {least} up")
    return int(value)


@contextmanager
def blaming(culprit: object) -> Iterator[None]:
    """Put the culprit, such as "subject a" or a file, before a complaint that does not name it."""
    try:
        yield
    except InputError as error:
        is_file = isinstance(culprit, PurePath)
        if str(culprit) in str(error) if is_file else str(error).startswith(f"{culprit}: "):
            raise
        raise InputError(f"{culprit}: {error}") from error.__cause__
