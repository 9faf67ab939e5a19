"""Write netCDF 4 so that no write fails within HDF5, which then crashes the process."""

import io
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegtwin.core.output import NO_ROOM

if TYPE_CHECKING:
    import h5netcdf
    import xarray as xr

_METADATA_BYTES = 2**18


def write_netcdf(path: Path, dataset: "xr.Dataset") -> None:
    """By way of memory, which the data set fits into anyway. Arrays of numbers get checksums."""
    checked, contents = dataset.copy(), io.BytesIO()
    for variable in checked.variables.values():
        if variable.ndim and variable.size and variable.dtype.kind in "iuf":
            variable.encoding |= {"fletcher32": True, "contiguous": False}
    checked.to_netcdf(contents, engine="h5netcdf")
    path.write_bytes(contents.getbuffer())


@contextmanager
def streamed_netcdf(
    path: Path, array_bytes: int
) -> Iterator[tuple["h5netcdf.File", Callable[[], None]]]:
    """A new file for arrays of about this size, and a function to call after each block.

    A failed write and Ctrl-C are held back from HDF5, and raised by that function or at the end.
    """
    import h5netcdf

    _require_room(path, array_bytes + _METADATA_BYTES)
    with _ForgivingFile(path, "w+") as raw, _signals_held() as deliver_signals:

        def checkpoint() -> None:
            deliver_signals()
            if raw.failure:
                raise raw.failure

        try:
            with h5netcdf.File(raw, "w") as file:
                yield file, checkpoint
        finally:
            checkpoint()


class _ForgivingFile(io.FileIO):
    """After its first ``failure`` it only pretends to write."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextmanager
def _signals_held() -> Iterator[Callable[[], None]]:
    """Python's handlers wait for the function that is yielded, or for the end of the block."""
    # They would raise in `_ForgivingFile.write`, and they run in the main thread alone.
    is_main = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Any] = {
        number: handler
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main and callable(handler := signal.getsignal(number))
    }
    pending: list[int] = []

    def deliver() -> None:
        while pending:
            number = pending.pop()
            handlers[number](number, None)

    with ExitStack() as stack:
        stack.callback(deliver)
        for number, handler in handlers.items():
            stack.callback(signal.signal, number, handler)
            signal.signal(number, lambda caught, _: pending.append(caught))
        yield deliver


def _require_room(path: Path, size: int) -> None:
    """Raise an OSError before any work if the file would pass the disk or a quota."""
    if hasattr(os, "posix_fallocate"):
        with path.open("wb") as file:
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError as error:
                if error.errno in NO_ROOM:  # Some file systems cannot reserve at all.
                    raise
