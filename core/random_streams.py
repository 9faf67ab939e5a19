"""Random streams that are keyed by name, so that no draw depends on any other."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RandomStreams:
    """A family of independent random streams, addressed by a path of names and numbers."""

    key: tuple[str | int, ...]

    def child(self, *names: str | int) -> "RandomStreams":
        return RandomStreams((*self.key, *names))

    def generator(self, *names: str | int) -> np.random.Generator:
        """A generator that gives the same numbers whenever it is asked for by these names."""
        digest = hashlib.sha256(json.dumps([*self.key, *names]).encode()).digest()
        return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))
