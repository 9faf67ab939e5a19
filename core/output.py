"""Output that appears whole or not at all, and never at the cost of somebody's own files."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Annotated

from pydantic import AfterValidator, TypeAdapter, ValidationError

from eegtwin.core.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_PREFIX = ".eegtwin-"
_LEDGER = f"{_PREFIX}files"  # the files of each output that was written into the folder
_LOCK = f"{_PREFIX}lock"
_LOCK_PATIENCE = 3.0  # seconds, where moving an output takes a few milliseconds
_WAITS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_LEFT_BY_FILE_MANAGERS = (".DS_Store", "Thumbs.db", "desktop.ini")
MANIFEST_NAME = "manifest.json"


def _within_folder(path: str) -> str:
    # Windows paths take both kinds of slash, so this check holds on every system.
    parsed = PureWindowsPath(path)
    if parsed.anchor or ".." in parsed.parts or not parsed.parts or "\0" in path:
        raise ValueError(f"the path '{path}' must lead to a file within the folder")
    return path


RelativePath = Annotated[str, AfterValidator(_within_folder)]


def list_files(folder: Path) -> list[str]:
    """The relative paths of all files within the folder, sorted."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


_OUTPUTS = TypeAdapter(list[list[RelativePath]])


class NoRoomError(OSError):
    """The disk or a quota is full, and nothing was written."""


@contextmanager
def output_folder(path: Path | str, overwrite: bool | Callable[[], bool] = False) -> Iterator[Path]:
    """Yield an empty folder, whose files move to ``path`` if the block ends without an error.

    ``overwrite`` allows a folder that is not empty. An earlier output there that shares a file
    name with the new one is then removed whole, and all else stays. A function is asked again at
    the last moment, when no other run can change the folder.
    """
    may_replace = overwrite if callable(overwrite) else lambda: overwrite
    target = Path(path).expanduser().resolve()
    _require_usable(target, path, may_replace())
    _await_lock(target)
    with _scratch_folder(target, path) as scratch:
        staging = scratch / "new"
        staging.mkdir()
        yield staging
        with _keeping(staging):
            names = list_files(staging)
            (staging / _LEDGER).write_bytes(_OUTPUTS.dump_json([names], indent=1))
            if not target.exists():
                try:
                    _move(staging, target)
                    return
                except OSError:
                    if not target.exists():  # Or else another run got there first.
                        raise
            with _locked(target):
                _require_usable(target, path, may_replace())
                _merge(names, staging, target, scratch / "old")


class _KeptError(Exception):
    """The error to raise, and whether the scratch folder itself must stay."""


@contextmanager
def _keeping(finished: Path) -> Iterator[None]:
    """If it cannot be put in its place, say where it is. The work may have taken hours."""
    try:
        yield
    except (InputError, OSError) as error:
        scratch = finished.parent
        spare = scratch.with_name(scratch.name.replace("partial", "finished"))
        kind = InputError if isinstance(error, InputError) else OSError
        if not (scratch / "old").exists() or not list_files(scratch / "old"):
            with suppress(OSError):
                _move(finished, spare if finished.is_dir() else spare / finished.name)
                raise _KeptError(
                    kind(f"{error}; the finished output is kept in {spare}"), False
                ) from None
        raise _KeptError(kind(f"{error}; the finished output is kept in {scratch}"), True) from None


@contextmanager
def output_file(path: Path | str, overwrite: bool = False) -> Iterator[Path]:
    """Yield a path of the same name, which moves to ``path`` if the block ends without an error."""
    target = Path(path).expanduser().resolve()

    def require_free() -> None:
        if target.is_dir():
            raise InputError(f"{path} is a folder: name a file")
        if target.exists() and not overwrite:
            raise InputError(f"{path} exists: choose another name, or add --overwrite")

    require_free()
    with _scratch_folder(target.parent, path) as scratch:
        yield scratch / target.name
        with _keeping(scratch / target.name):
            require_free()
            _move(scratch / target.name, target)


def lasting_folder(path: Path | str, name: str, overwrite: bool = False) -> Path:
    """A hidden folder in the output folder ``path``, for work that must outlast a failed run.

    It is refused where `output_folder` would be, and never makes ``path`` count as used.
    """
    target = Path(path).expanduser().resolve()
    _require_usable(target, path, overwrite)
    folder = target / f"{_PREFIX}{name}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {path} ({error.strerror}): choose another") from None
    return folder


def _require_usable(target: Path, given: Path | str, overwrite: bool) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"{given} is a file: name a folder for the output")
    ignored = (_PREFIX, *_LEFT_BY_FILE_MANAGERS)
    if not overwrite and any(not entry.name.startswith(ignored) for entry in target.iterdir()):
        raise InputError(f"{given} is not empty: choose another folder, or add --overwrite")


@contextmanager
def _scratch_folder(near: Path, output: Path | str) -> Iterator[Path]:
    """A hidden folder in the nearest existing one, so that moving from it is only a rename."""
    home = next(folder for folder in (near, *near.parents) if folder.exists())
    scratch = home / f"{_PREFIX}partial-{secrets.token_hex(4)}"
    try:
        scratch.mkdir()
    except OSError as error:
        raise InputError(f"cannot write in {home} ({error.strerror}): choose another") from None
    must_stay = False
    try:
        yield scratch
    except _KeptError as kept:
        cause, must_stay = kept.args
        raise cause from None
    except OSError as error:
        if error.errno in NO_ROOM:
            message = f"no room for {output} ({error.strerror}): free some, or write elsewhere"
            raise NoRoomError(message) from error
        raise
    finally:
        if not must_stay:
            shutil.rmtree(scratch, ignore_errors=True)


def _await_lock(folder: Path) -> None:
    deadline = time.monotonic() + _LOCK_PATIENCE
    while os.path.lexists(folder / _LOCK):
        if time.monotonic() > deadline:
            raise InputError(
                f"a run was killed while it moved its files into {folder}, so some may be missing: "
                f"remove {_LOCK} from it, and run again with --overwrite"
            )
        time.sleep(0.02)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    while True:
        _await_lock(folder)
        with suppress(FileExistsError):  # Another run was quicker.
            (folder / _LOCK).mkdir()
            break
    try:
        yield
    finally:
        (folder / _LOCK).rmdir()


def _merge(names: list[str], staging: Path, target: Path, attic: Path) -> None:
    """Move the files that are replaced to ``attic`` and the new ones in, or else undo it all."""
    kept, replaced = _sort_earlier_outputs(_read_ledger(target), set(names))
    for name in names:
        if name not in replaced and ((target / name).exists() or (target / name).is_symlink()):
            raise InputError(
                f"{target / name} is not an earlier output in this folder, so it is not "
                "replaced: remove it, or choose another folder"
            )
    (staging / _LEDGER).write_bytes(_OUTPUTS.dump_json([*kept, names], indent=1))
    # A manifest vouches for the other files, so it is the first to go and the last to come.
    old = sorted([*replaced, _LEDGER], key=lambda name: name != MANIFEST_NAME)
    new = sorted([_LEDGER, *names], key=lambda name: name == MANIFEST_NAME)
    moves = [(target / name, attic / name) for name in old if (target / name).is_file()]
    moves += [(staging / name, target / name) for name in new]
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            _move(source, destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():
                _move(destination, source)
        raise
    finally:
        _remove_empty_folders(target, [*old, *new])


def _read_ledger(folder: Path) -> list[list[str]]:
    """Without the files that a link has put outside the folder, which are not ours to remove."""
    try:
        outputs = _OUTPUTS.validate_json((folder / _LEDGER).read_bytes())
    except (FileNotFoundError, ValidationError):
        return []
    return [
        [name for name in names if (folder / name).parent.resolve().is_relative_to(folder)]
        for names in outputs
    ]


def _sort_earlier_outputs(
    outputs: list[list[str]], names: set[str]
) -> tuple[list[list[str]], set[str]]:
    """The earlier outputs that stay, and the files that make way for ``names``."""
    kept, replaced = [], set()
    for output in outputs:
        if names.isdisjoint(output):
            kept.append(output)
            continue
        # Only a data set replaces a data set: new results may well have come from this one.
        data_folders = tuple(
            name.removesuffix(MANIFEST_NAME)
            for name in output
            if PurePosixPath(name).name == MANIFEST_NAME and name not in names
        )
        data = [name for name in output if name.startswith(data_folders) and name not in names]
        kept += [data] if data else []
        replaced |= set(output) - set(data)
    return kept, replaced


def _move(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    for wait in _WAITS:  # On Windows, a virus scanner holds each new file for a moment.
        with suppress(PermissionError):
            source.replace(destination)
            return
        time.sleep(wait)
    source.replace(destination)


@contextmanager
def draft_folder(within: Path) -> Iterator[Path]:
    """For files that will be moved out. Those of a temporary folder stay private on Windows."""
    (folder := within / f"draft-{secrets.token_hex(4)}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _remove_empty_folders(root: Path, names: list[str]) -> None:
    folders = {folder for name in names for folder in PurePosixPath(name).parents[:-1]}
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):
            (root / folder).rmdir()
