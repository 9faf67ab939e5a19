"""A user's object with its code, so that a worker needs none of the user's files."""

import io
import marshal
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from eegtwin.core.errors import InputError
from eegtwin.evaluate.plugins.foreign import is_skorch
from eegtwin.evaluate.plugins.origins import explain, is_library_file


class Packed:
    """``files`` are the sources that it came from, the named one first."""

    def __init__(self, content: object, files: Sequence[Path] = ()) -> None:
        self._content: Any = content
        self._folder = str(files[0].parent) if files else None
        self._pickled: bytes | None = None
        self._obstacle = ""
        try:
            self._pickled = _pickle_with_code(content)
        except Exception as error:  # It can still be used in this process.
            self._obstacle = explain(error)

    @property
    def is_from_file(self) -> bool:
        return self._folder is not None

    def open(self) -> Any:
        if self._folder and self._folder not in sys.path:
            sys.path.append(self._folder)  # for imports inside the user's functions
        if self._content is None and self._pickled:
            self._content = pickle.loads(self._pickled)
        if self._content is None:
            raise InputError(
                f"the method cannot be sent to a worker process ({self._obstacle}): "
                "define it in a file of its own, without open files or locks"
            )
        return self._content

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_content": None}

    def __deepcopy__(self, memo: object) -> "Packed":
        return self


class _Pickler(cloudpickle.Pickler):
    """Keeps the code's file names, which cloudpickle blanks and an error message needs.

    With a list for ``by_value``, the user's modules that it meets go along whole, and are noted.
    """

    by_value: list[ModuleType] | None = None

    def reducer_override(self, thing: object) -> Any:
        if isinstance(thing, CodeType):
            return marshal.loads, (marshal.dumps(thing),)
        if is_skorch(thing):  # Its own state holds a plain pickle of its module.
            return object.__new__, (type(thing),), vars(thing), None, None, _set_state
        if self.by_value is not None and (module := _users_module(thing)):
            cloudpickle.register_pickle_by_value(module)
            self.by_value.append(module)
        return super().reducer_override(thing)


def _set_state(thing: object, state: dict[str, Any]) -> None:
    vars(thing).update(state)


def _users_module(thing: object) -> ModuleType | None:
    """The user's importable module that the thing is or comes from, unless it is registered."""
    if not isinstance(thing, type | FunctionType | ModuleType):
        return None
    name = thing.__name__ if isinstance(thing, ModuleType) else str(thing.__module__)
    module = sys.modules.get(name)
    if name == "__main__" or name in cloudpickle.list_registry_pickle_by_value():
        return None
    file = getattr(module, "__file__", None)
    return module if file and not is_library_file(file) else None


def pickled(content: object, by_value: list[ModuleType] | None = None) -> bytes:
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    pickler.by_value = by_value
    pickler.dump(content)
    return buffer.getvalue()


def _pickle_with_code(content: object) -> bytes:
    registered: list[ModuleType] = []
    try:
        with suppress(Exception):
            return pickled(content, registered)
    finally:
        for module in registered:
            cloudpickle.unregister_pickle_by_value(module)
    return pickled(content)  # by name, for workers that can import it
