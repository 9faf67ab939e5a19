"""What a user may give as data, as a path that the readers open."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeAlias

from eegtwin.core.errors import InputError
from eegtwin.formats.moabb.choice import choose, is_moabb

if TYPE_CHECKING:
    from moabb.datasets.base import BaseDataset

DataLike: TypeAlias = "str | Path | BaseDataset"


@contextmanager
def on_disk(
    data: DataLike,
    progress: Callable[[str, int, int], None] | None = None,
    subjects: int | None = None,
) -> Iterator[str | Path]:
    """A path as it is, or a temporary study of a MOABB data set's first ``subjects``."""
    if isinstance(data, Path) or not is_moabb(data):
        yield data
        return
    from eegtwin.formats.moabb.study import write_study  # MNE is slow to import.

    choice = choose(data)
    if subjects is not None and not 1 <= subjects <= len(choice.subjects):
        raise InputError(f"subjects is {subjects}: give 1 to {len(choice.subjects)}")
    with TemporaryDirectory(prefix="eegtwin-moabb-") as scratch:
        chosen = replace(choice, subjects=choice.subjects[:subjects])
        yield write_study(chosen, Path(scratch), progress)
