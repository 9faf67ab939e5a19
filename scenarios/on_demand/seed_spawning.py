"""Keys that are never given out twice, however an object is copied to other processes."""

import os
from collections import Counter
from typing import Any
from uuid import uuid4
from weakref import WeakSet

Key = tuple[str | int, ...]

_alive: WeakSet["SeedSpawner"] = WeakSet()
_this_process = uuid4()


class SeedSpawner:
    """A place in a tree of copies, from which numbered keys are taken.

    A worker cannot tell its parent what it has used. So the parent numbers the copies that leave
    it, by a fork or in a pickle, and each copy adds its number to its ``path``. A program that
    starts its workers in the same order gets the same keys again.
    """

    def __init__(self, path: Key = ()) -> None:
        self.path = path
        self._taken: Counter[str] = Counter()
        _alive.add(self)

    def take(self, purpose: str) -> Key:
        number = self._taken[purpose] = self._taken[purpose] + 1
        return *self.path, purpose, number

    def _become_last_copy(self) -> None:
        self.path, self._taken = (*self.path, "copy", self._taken["copy"]), Counter()

    def __getstate__(self) -> tuple[Any, ...]:
        self.take("copy")
        return self.path, self._taken.copy(), _this_process

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.path, self._taken, origin = state
        if origin != _this_process:
            self._become_last_copy()
        _alive.add(self)


def _before_fork() -> None:
    for lineage in list(_alive):
        lineage.take("copy")


def _in_forked_child() -> None:
    global _this_process
    _this_process = uuid4()
    for lineage in _alive:
        lineage._become_last_copy()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_forked_child)
