"""Run a Python file that the user named. No scenario, twin or study file ever leads here."""

import ast
import importlib
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.evaluate.plugins.origins import explain, place_of, running_own_code
from eegtwin.evaluate.plugins.packing import Packed

REFERENCE = re.compile(r"(?P<file>.+?\.py):(?P<name>\w+)", re.IGNORECASE)
"""FILE.py:NAME. The file may hold spaces, and the colon of a drive."""

# Components are found as subclasses, which Python forgets once nothing else refers to them.
_with_components: dict[Path, ModuleType] = {}


def load_object(file: str, name: str) -> Packed:
    """What the file defines under that name."""
    path = _existing(file)
    with _imported(path) as module:
        if name not in vars(module):
            public = [each for each in vars(module) if not each.startswith("_")]
            raise InputError(f"{file}: {unknown_name('name', name, public)}")
        return Packed(vars(module)[name], _sources(path))


@contextmanager
def own_components(files: Sequence[str | Path] | None) -> Iterator[None]:
    """Let scenarios name the components in these files, whose errors become one line."""
    from eegtwin.simulator.components.catalogue import component_kinds

    sources: set[str] = set()
    for file in files or ():
        path, before = _existing(file), set(component_kinds().values())
        with _imported(path) as module:
            _with_components[path] = module
        if before.issuperset(component_kinds().values()):
            raise InputError(
                f"{file} defines no new component: subclass eegtwin.Component, "
                "and set kind to a name that 'list components' does not have"
            )
        sources.update(map(str, _sources(path)))
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if sources and (place := place_of(error, among=sources)):
            raise InputError(explain(error, place)) from error
        raise


def _existing(file: str | Path) -> Path:
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"there is no Python file {file}: check the path")
    return path.resolve()


@contextmanager
def _imported(path: Path) -> Iterator[ModuleType]:
    """The file and the modules beside it, run afresh and then taken out of Python's list.

    So an edit always counts, two folders may each have a "helpers.py", and cloudpickle sends the
    code itself in place of a name that a worker could not import.
    """
    module = ModuleType(f"_eegtwin_{re.sub(r'[^A-Za-z0-9]', '_', path.stem)}")
    module.__file__ = str(path)
    beside = {source.relative_to(path.parent).parts[0] for source in _sources(path)[1:]}
    names = {module.__name__, *(name.removesuffix(".py") for name in beside)}

    def take_out() -> dict[str, ModuleType]:
        own = [name for name in sys.modules if name.partition(".")[0] in names]
        return {name: sys.modules.pop(name) for name in own}

    earlier, no_bytecode = take_out(), sys.dont_write_bytecode
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # It would hide an edit made within the same second.
    importlib.invalidate_caches()
    try:
        with running_own_code():
            exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
        yield module
    finally:
        sys.dont_write_bytecode = no_bytecode
        sys.path.remove(str(path.parent))
        take_out()
        sys.modules.update(earlier)


def _sources(path: Path) -> list[Path]:
    """The file, and the modules and packages beside it that it imports, directly or not."""
    found = [path]
    for source in found:
        for name in sorted(_imports(source)):
            module, package = path.parent / f"{name}.py", path.parent / name
            files = [module] if module.is_file() else []
            if (package / "__init__.py").is_file():
                files = sorted(package.rglob("*.py"))
            found += [file for file in files if file not in found]
    return found


def _imports(source: Path) -> set[str]:
    names = []
    with suppress(SyntaxError, ValueError):  # Running the file says what is wrong with it.
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return {name.partition(".")[0] for name in names} - {"eegtwin"}
