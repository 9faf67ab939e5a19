"""A key for code and its parameters: the same in every process, and another after any change.

A pickle will not do, as its bytes differ from one process to the next.
"""

import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from eegtwin.evaluate.plugins.origins import is_library_file

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pyriemann")
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
# What Python, pydantic and cloudpickle note on a class or a module, which its code already decides.
_BOOKKEEPING = re.compile(r"__\w+__|_abc_impl")


def fingerprint(*things: object) -> str:
    """Covers the things' state and code, the source of evaluate/ and the libraries' versions."""
    return Survey(_bench(), *things).digest


@cache
def _bench() -> list[str | bytes]:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return [hashlib.sha256(b"".join(sources)).digest(), *map(version, _LIBRARIES)]


class Survey:
    """Walks through all that some objects refer to, as far as the installed libraries.

    ``modules`` are the user's importable modules that it came through.
    """

    def __init__(self, *things: object) -> None:
        self.modules: set[ModuleType] = set()
        self._hash = hashlib.sha256()
        self._open: list[int] = []
        self._definitions: dict[int, int] = {}
        self._add(things)
        self.digest = self._hash.hexdigest()[:32]

    def _add(self, thing: Any) -> None:
        if type(thing) in _PLAIN:
            self._hash.update(f"{thing!r};".encode())
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self._add((str(thing.dtype), thing.shape))
            self._hash.update(thing.tobytes())
        elif id(thing) in self._definitions:
            self._add(f"definition {self._definitions[id(thing)]}")
        elif id(thing) in self._open:
            self._add(f"circle {self._open.index(id(thing))}")
        else:
            if isinstance(thing, type | FunctionType | ModuleType):
                self._definitions[id(thing)] = len(self._definitions)
            self._open.append(id(thing))
            self._hash.update(f"{type(thing).__name__}(".encode())
            for part in self._parts(thing):
                self._add(part)
            self._hash.update(b")")
            self._open.pop()

    def _parts(self, thing: Any) -> Iterator[Any]:
        if type(thing) in (list, tuple):
            yield from thing
        elif type(thing) in (dict, MappingProxyType):
            yield from thing.items()
        elif type(thing) in (set, frozenset):
            surveys = [Survey(item) for item in thing]
            self.modules.update(*(survey.modules for survey in surveys))
            yield sorted(survey.digest for survey in surveys)
        elif isinstance(thing, CodeType):
            yield thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
        elif isinstance(thing, type | FunctionType | ModuleType):
            yield from self._definition(thing)
        elif isinstance(thing, property):
            yield thing.fget, thing.fset
        elif isinstance(thing, cached_property):
            yield thing.func
        elif hasattr(type(thing), "code_digest"):
            yield thing.code_digest
        else:
            yield from _state(thing)

    def _definition(self, thing: Any) -> Iterator[Any]:
        is_module = isinstance(thing, ModuleType)
        home = thing.__name__ if is_module else str(thing.__module__)
        module = thing if is_module else sys.modules.get(home)
        yield getattr(thing, "__qualname__", home)
        if module is not None and _is_library(module):
            yield home, str(getattr(sys.modules.get(home.partition(".")[0]), "__version__", ""))
            if isinstance(thing, FunctionType) and "<locals>" in thing.__qualname__:
                yield _closure(thing)
            return
        if isinstance(module, ModuleType) and home != "__main__" and home in sys.modules:
            self.modules.add(module)
        if isinstance(thing, FunctionType):
            used = sorted(_names_in(thing.__code__) & thing.__globals__.keys())
            yield thing.__code__, thing.__defaults__, thing.__kwdefaults__, _closure(thing)
            yield {name: thing.__globals__[name] for name in used if not name.startswith("__")}
        else:
            yield getattr(thing, "__bases__", ())
            yield {
                name: value
                for name, value in sorted(vars(thing).items())
                if isinstance(value, FunctionType) or not _BOOKKEEPING.fullmatch(name)
            }


def _is_library(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return module.__name__ != "__main__" and (file is None or is_library_file(file))


def _names_in(code: CodeType) -> set[str]:
    inner = [_names_in(each) for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*inner)


def _closure(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _state(thing: Any) -> Iterator[Any]:
    """What pickle would store. Of a lock or an open file, only the type counts."""
    yield type(thing)
    yield getattr(thing, "__wrapped__", None)  # static and class methods, and cached functions
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:
        return
    for part in [reduced] if isinstance(reduced, str) else reduced:
        yield list(part) if isinstance(part, Iterator) else part
