"""Keeping HDF5, and so netCDF 4, away from a full disk: it crashes after a write has failed."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from eegtwin.formats.output import NO_ROOM

if TYPE_CHECKING:
    import xarray as xr

_METADATA_BYTES = 2**18


def write_netcdf(path: Path, dataset: "xr.Dataset") -> None:
    """By way of memory, which the data set fits into anyway."""
    contents = io.BytesIO()
    dataset.to_netcdf(contents, engine="h5netcdf")
    path.write_bytes(contents.getbuffer())


def require_room(path: Path, array_bytes: int) -> None:
    """Raise an OSError now if a file with arrays of this size would pass the disk or a quota."""
    if hasattr(os, "posix_fallocate"):
        with path.open("wb") as file:
            try:
                os.posix_fallocate(file.fileno(), 0, array_bytes + _METADATA_BYTES)
            except OSError as error:
                if error.errno in NO_ROOM:  # Some file systems cannot reserve at all.
                    raise
