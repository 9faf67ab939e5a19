"""A pipeline as the catalogue lists it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from sklearn.base import BaseEstimator

from eegtwin.evaluate.plugins.fingerprints import fingerprint


@dataclass(frozen=True)
class Pipeline:
    """``build`` returns a new, untrained estimator."""

    description: str
    build: Callable[[], BaseEstimator]

    @cached_property
    def fingerprint(self) -> str:
        """A cache key, which changes with the code and the parameters."""
        return fingerprint(self.build)
