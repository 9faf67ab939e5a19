"""A twin's file: the arrays of its background, and its scenario as TOML in an attribute."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eegtwin.core.errors import InputError
from eegtwin.formats.files.hdf5 import write_netcdf
from eegtwin.scenarios.describe import describe
from eegtwin.scenarios.validation import validate_scenario
from eegtwin.simulator.background.rest_spectra import RestSpectra, open_fitted

THIS_FILE = "this file"
"""The ``source`` by which a twin's scenario names the twin, wherever that is moved."""


def write_twin_file(path: Path, background: RestSpectra, table: Mapping[str, Any] | None) -> None:
    """Without the scenario's ``table``, the file is a background for any scenario."""
    dataset = background.to_xarray().assign_attrs(generator_version=version("eegtwin"))
    if table is not None:
        dataset.attrs["scenario"] = describe(validate_scenario(table))
    write_netcdf(path, dataset)


def is_twin_file(path: Path) -> bool:
    """Whether it is a twin, and not a recording or a background in the same format."""
    with suppress(InputError), open_fitted(path) as file:
        return "scenario" in file.attrs and "coherency_root" in file
    return False


def read_twin_table(path: Path) -> dict[str, Any]:
    with open_fitted(path) as file:
        if "coherency_root" in file and "scenario" not in file.attrs:
            raise InputError(
                f"{path} is a background, not a twin: "
                f"use it in a preset, with --set background.source={path}"
            )
        text = str(file.attrs["scenario"])
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"the scenario in {path} is damaged ({error}): fit it again") from None
    for inner in table.values():
        if isinstance(inner, dict) and inner.get("source") == THIS_FILE:
            inner["source"] = str(path)
    return table
