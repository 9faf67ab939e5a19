"""Finished cells on disk, so that a sweep that was stopped goes on where it was."""

import json
import secrets
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import xarray as xr
from pydantic import TypeAdapter, ValidationError

from eegtwin.core.output import lasting_folder
from eegtwin.formats.files.complaints import require_readable
from eegtwin.formats.files.header_validation import require_whole
from eegtwin.formats.results import FORMAT_VERSION

Numbers = Mapping[str, float]

_NUMBERS = TypeAdapter(dict[str, float])


class Store:
    """A small JSON file for each key, in a hidden folder of ``out``. Without ``out``, nothing.

    ``sweep`` identifies the command. Only its own earlier results are replaced unasked. The key
    None stands for what must not be stored.
    """

    def __init__(self, out: Path | None, sweep: str, overwrite: bool) -> None:
        self._out, self._sweep, self._overwrite = out, sweep, overwrite
        self._folder = None
        if out is not None:
            self._folder = lasting_folder(out, "cells", self.may_replace())
            (self._folder / f"{sweep}.begun").touch()

    def may_replace(self) -> bool:
        if self._overwrite or self._out is None:
            return True
        out = self._out.expanduser()
        if not (out / "results.nc").exists():
            return any(out.glob(f".*/{self._sweep}.begun"))
        stated = {}
        with suppress(OSError, ValueError):
            require_whole(out / "results.nc")
            with xr.open_dataset(out / "results.nc", engine="h5netcdf") as earlier:
                stated = dict(earlier.attrs)
        if "sweep" in stated:
            require_readable(stated.get("format_version"), FORMAT_VERSION, out / "results.nc")
        return stated.get("sweep") == self._sweep

    def get(self, key: str | None) -> Numbers | None:
        """None for a cell that is not there, or is damaged."""
        if self._folder is not None and key is not None:
            with suppress(FileNotFoundError, ValidationError):
                return _NUMBERS.validate_json((self._folder / f"{key}.json").read_bytes())
        return None

    def put(self, key: str | None, numbers: Numbers) -> None:
        if self._folder is not None and key is not None:
            partial = self._folder / f"{key}.{secrets.token_hex(4)}.partial"
            partial.write_bytes(json.dumps(dict(numbers)).encode())
            partial.replace(self._folder / f"{key}.json")
