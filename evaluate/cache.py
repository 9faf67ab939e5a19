"""What a process keeps for its next piece of work. A result never depends on what is kept."""

import pickle
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import cloudpickle

Value = TypeVar("Value")


class Memory:
    """The values that were used last, up to so many bytes."""

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self._entries: dict[Hashable, tuple[Any, int]] = {}

    def get(self, key: Hashable, make: Callable[[], Value], size: Callable[[Value], int]) -> Value:
        if key in self._entries:
            self._entries[key] = self._entries.pop(key)
            return self._entries[key][0]
        value = make()
        self._entries[key] = value, size(value)
        while sum(n_bytes for _, n_bytes in self._entries.values()) > self._most_bytes:
            del self._entries[next(iter(self._entries))]
        return value

    def clear(self) -> None:
        self._entries.clear()


TRIALS = Memory(400e6)
"""Other people's trials, which every fold across people needs again."""

_MODELS = Memory(100e6)


class _UnpicklableError(Exception):
    """Carries a model that cannot be kept."""


def train_reusing(key: Hashable, train: Callable[[], Any]) -> Any:
    """A new copy of the model for ``key``, which is trained only if it is not kept."""

    def frozen() -> bytes:
        model = train()
        try:
            return cloudpickle.dumps(model)
        except Exception:  # A user's model may hold anything. It is then trained each time.
            raise _UnpicklableError(model) from None

    try:
        return pickle.loads(_MODELS.get(key, frozen, len))
    except _UnpicklableError as error:
        return error.args[0]
