"""Say whose fault an error is, and keep one method's error from stopping the others."""

from collections.abc import Iterator
from contextlib import contextmanager

from eegtwin.core.dataset import Subject
from eegtwin.core.errors import InputError
from eegtwin.evaluate.plugins.origins import explain


@contextmanager
def blaming(culprit: Subject | str) -> Iterator[None]:
    """Put a subject's or a pipeline's name before any complaint about the input."""
    try:
        yield
    except InputError as error:
        name = f"pipeline {culprit}" if isinstance(culprit, str) else f"subject {culprit.name}"
        raise InputError(f"{name}: {error}") from error.__cause__


@contextmanager
def noting_failure(name: str, failures: dict[str, str]) -> Iterator[None]:
    """Any error goes into ``failures`` as one line, and no further."""
    try:
        yield
    except Exception as error:  # A pipeline is any estimator, and may raise anything.
        failures[name] = explain(error)
