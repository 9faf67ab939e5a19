"""Arguments that several functions share."""

from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegtwin.core.executor import Executor, Progress


def changes_with(changes: Mapping[str, Any] | None, **options: object) -> dict[str, Any]:
    """``changes``, and over them the options that are not None."""
    given = {key: _plain(value) for key, value in options.items() if value is not None}
    return {**(changes or {}), **given}


def make_executor(
    jobs: int, scheduler: str | None, timeout: float | None, progress: "Progress | None"
) -> "Executor":
    from eegtwin.core.executor import Executor

    return Executor(jobs, scheduler, timeout, progress).checked()


def optional_path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path).expanduser()


def _plain(value: object) -> object:
    """A seed from NumPy is the same seed."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value
