"""Keep one method's error, crash or hang from stopping the others."""

from collections.abc import Callable
from typing import TypeVar

from eegtwin.core.errors import blaming
from eegtwin.core.workers import MethodLostError, attempting
from eegtwin.evaluate.plugins.origins import explain

Result = TypeVar("Result")


def attempt(
    name: str, work: Callable[[], Result], failures: dict[str, str], strict: bool = False
) -> Result | None:
    """The result of the method's work, or None if it has failed, now or before.

    Its error goes into ``failures`` as one line. If ``strict``, only a crash or a hang does, and
    any other error is raised under the method's name.
    """
    if name in failures:
        return None
    try:
        with attempting(name):
            return work()
    except Exception as error:  # A pipeline is any estimator, and may raise anything.
        if strict and not isinstance(error, MethodLostError):
            with blaming(f"pipeline {name}"):
                raise
        failures[name] = explain(error)
        return None
