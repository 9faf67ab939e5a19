"""Solving a head once, and keeping the solution in the user's cache folder."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputWarning
from eegtwin.core.output import draft_folder
from eegtwin.forward.heads.bem import Monopoles, solve_bem
from eegtwin.forward.heads.compression import fit_monopoles
from eegtwin.forward.heads.surface import Surface

_SPARE = "EEGTWIN_SPARE_CACHE"
_METHOD_VERSION = 1  # Raise it when a change to the solver or the fit makes old files wrong.


def solve_once(shells: Sequence[Surface], conductivities: Sequence[float]) -> Monopoles:
    """Each scalp vertex's lead field for three shells, from the cache if it is there."""
    numbers = np.concatenate([*(shell.vertices.ravel() for shell in shells), conductivities])
    digest = hashlib.sha256(numbers.tobytes()).hexdigest()[:32]
    path = _cache_folder() / f"head-{_METHOD_VERSION}-{digest}.npz"
    spare = os.environ.get(_SPARE)
    for each in (path, Path(spare, path.name)) if spare else (path,):
        try:
            with each.open("rb") as file, np.load(file) as stored:
                return Monopoles(stored["positions"], stored["weights"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            pass  # Missing or damaged: solving again replaces it.
    print(f"Solving this head once (a few minutes); it is kept in {path.parent}", file=sys.stderr)
    solution = fit_monopoles(solve_bem(shells, conductivities), shells[-1])
    try:
        _write_whole(path, solution)
    except OSError as error:
        message = f"cannot keep the solved head ({error}): set EEGTWIN_CACHE to a writable folder"
        warnings.warn(message, InputWarning, stacklevel=2)
        with suppress(OSError):
            _write_whole(Path(spare or _spare_folder(), path.name), solution)
    return solution


def _spare_folder() -> str:
    """Lasts as long as this process, and is known to the workers that it starts."""
    folder = os.environ[_SPARE] = tempfile.mkdtemp(prefix="eegtwin-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("EEGTWIN_CACHE") or user_cache_path("eegtwin")).expanduser()


def _write_whole(path: Path, solution: Monopoles) -> None:
    """Another process sees the whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with draft_folder(path.parent) as folder:
        draft = folder / path.name
        np.savez(draft, positions=solution.positions, weights=solution.weights)
        draft.replace(path)
