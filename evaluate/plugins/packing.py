"""A user's object with its code, so that a worker needs none of the user's files."""

import io
import marshal
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from eegtwin.core.errors import InputError
from eegtwin.evaluate.plugins.fingerprints import Survey
from eegtwin.evaluate.plugins.origins import explain


class Packed:
    """``files`` are the sources that it came from, the named one first."""

    def __init__(self, content: object, files: Sequence[Path] = ()) -> None:
        survey = Survey(content, [file.read_bytes() for file in files])
        self._digest = survey.digest
        self._content: Any = content
        self._folder = str(files[0].parent) if files else None
        self._pickled: bytes | None = None
        self._obstacle = ""
        try:
            self._pickled = _pickle_with_code(content, survey.modules)
        except Exception as error:  # It can still be used in this process.
            self._obstacle = explain(error)

    @property
    def code_digest(self) -> str:
        """What a fingerprint takes in place of this object's state."""
        return self._digest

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
    """Keeps the code's file names, which cloudpickle blanks and an error message needs."""

    def reducer_override(self, thing: object) -> Any:
        if isinstance(thing, CodeType):
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def _dumps(content: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(content)
    return buffer.getvalue()


def _pickle_with_code(content: object, modules: set[ModuleType]) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in registered]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        with suppress(Exception):
            return _dumps(content)
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return _dumps(content)  # by name, for workers that can import it
