"""Tell a user's code from installed libraries, and say where in it an error arose."""

import ast
import re
import site
import sys
import sysconfig
import traceback
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from eegtwin.core.errors import InputError
from eegtwin.core.hashing import FOLDERS

_FRAME = re.compile(r'^ +File "(.+)", line (\d+), in (.+)', re.MULTILINE)
_LIBRARIES = ("joblib", "mne", "numpy", "pandas", "pyriemann", "scipy", "sklearn")
_SENT_TO_A_WORKER = "<dynamic-code>"  # cloudpickle's name for every file


@cache
def is_library_file(file: str) -> bool:
    """Whether the file belongs to Python, to an installed package or to eegtwin."""
    # Compiled, frozen and generated code has names that are no paths.
    if file.startswith(("<frozen", "<decorator-gen")) or file.endswith((".pyx", ".pxd", ".pxi")):
        return True
    return any(Path(file).resolve().is_relative_to(folder) for folder in _library_folders())


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    # On clusters, libraries come through PYTHONPATH.
    folders += [entry for entry in sys.path if entry and any(Path(entry).glob("*.dist-info"))]
    for spec in filter(None, map(find_spec, _LIBRARIES)):
        folders += spec.submodule_search_locations or ()
    for layer in ("", *(f".{name}" for name in FOLDERS)):
        # An editable installation may link each file, and not the folder, to the source.
        folders.append(str(Path(str(import_module(f"eegtwin{layer}").__file__)).resolve().parent))
    return [Path(folder).resolve() for folder in folders]


def place_of(error: BaseException, among: Collection[str] | None = None) -> str | None:
    """The innermost line of a user's code, or of these files, on the way to the error."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}"
    # An error from a worker process keeps its frames only as the text of its cause.
    for each in (error, error.__cause__):
        text = "".join(traceback.format_exception(each, chain=False)) if each else ""
        for file, line, function in reversed(_FRAME.findall(text)):
            if file == _SENT_TO_A_WORKER and among:
                file = _file_defining(function, int(line), among) or file
            if (not is_library_file(file)) if among is None else file in among:
                return f"{file}, line {line}"
    return None


def _file_defining(function: str, line: int, files: Collection[str]) -> str | None:
    for file in sorted(files):
        for node in ast.walk(ast.parse(Path(file).read_bytes())):
            if not isinstance(node, ast.FunctionDef):
                continue
            if node.name == function and node.lineno <= line <= (node.end_lineno or 0):
                return file
    return None


def explain(error: BaseException, place: str | None = None) -> str:
    """The error on one line."""
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    kind = "" if isinstance(error, InputError) else type(error).__name__
    message = " ".join(text.strip().partition("\n")[0].split())
    return ": ".join(part for part in (place, kind, message) if part)


@contextmanager
def running_own_code() -> Iterator[None]:
    """What it prints stays out of the results, and what it raises becomes one line."""
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))
        if mne := sys.modules.get("mne"):
            stack.enter_context(mne.use_log_level("WARNING"))
        try:
            yield
        except (Exception, SystemExit) as error:
            raise InputError(explain(error, place_of(error))) from error
