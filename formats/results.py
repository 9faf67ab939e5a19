"""Tables of results as CSV, in which names from users stay text."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegtwin.formats.files.hdf5 import write_netcdf

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1

# Where decimals have commas, a spreadsheet also starts a cell after a semicolon.
_BEFORE_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@])')


def write_results(folder: Path, results: "xr.Dataset") -> None:
    """results.nc, and scores.csv with a row for each score."""
    write_netcdf(folder / "results.nc", results)
    write_csv(folder / "scores.csv", results["score"].to_series().reset_index().to_dict("records"))


def write_csv(path: Path, rows: Sequence[Mapping[Any, Any]]) -> None:
    """NaN is an empty cell. Text that a spreadsheet would run as a formula gets a leading '."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, rows[0]))
        writer.writerows(map(_cell, row.values()) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, str):
        # Before Python 3.13, csv leaves a carriage return unquoted, which would end the row.
        return _BEFORE_FORMULA.sub("'", value).replace("\r", "\n")
    return "" if isinstance(value, float) and math.isnan(value) else value
