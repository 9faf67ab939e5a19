"""Writing HDF5, and so netCDF 4, such that a full disk is an error and no crash."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


class _PatientFile(io.FileIO):
    """Keeps a failed write to itself. HDF5 cannot close a file after one, and later segfaults."""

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
            return size or 0


@contextmanager
def hdf5_target(path: Path) -> Iterator[io.FileIO]:
    """What to give h5netcdf in place of the path. A failed write is raised after the block."""
    with _PatientFile(path, "w+") as file:
        try:
            yield file
        finally:
            if file.failure:
                raise file.failure


def write_netcdf(path: Path, dataset: "xr.Dataset") -> None:
    with hdf5_target(path) as file:
        dataset.to_netcdf(file, engine="h5netcdf")
