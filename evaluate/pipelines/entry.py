"""A pipeline as the catalogue lists it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from sklearn.base import BaseEstimator


@dataclass(frozen=True, kw_only=True)
class Method:
    """What is known of where a pipeline or a cleaner comes from.

    Only a built-in method is known to be unchanged since an earlier run, so only its results are
    reused. ``identity`` tells methods apart, but need not change when a user edits one.
    ``check`` refuses it, before any work, if a library is missing.
    """

    origin: Literal["built-in", "object", "file"] = "object"
    identity: str = ""
    check: Callable[[], None] | None = None


@dataclass(frozen=True)
class Pipeline(Method):
    """``build`` returns a new, untrained estimator. ``keeps_rate`` asks for the recorded rate."""

    description: str
    build: Callable[[], BaseEstimator]
    uses_unlabelled_test: bool = False
    keeps_rate: bool = False
    offline: tuple[str, ...] = ()
    """The cleaners that whole recordings go through first, by name and in order."""
