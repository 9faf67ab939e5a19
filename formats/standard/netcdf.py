"""netCDF 4, as xarray opens it."""

from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from eegtwin.core.channels import common_unit, units_of
from eegtwin.core.recording import Channels, Header, Recording, Stream, Trials, whole_blocks
from eegtwin.formats.files.hdf5 import streamed_netcdf
from eegtwin.formats.standard.fields import check_version, from_fields, refusing_damage, to_fields

_AXES = {"position": ("channel", "xyz"), "label": ("trial",)}
_AXES |= dict.fromkeys(("kind", "unit"), ("channel",))
_AXES |= dict.fromkeys(("event_name", "event_onset", "event_duration"), ("event",))
_UNITS = {"position": "m", "time": "s", "event_onset": "s", "event_duration": "s"}


def check(header: Header) -> None:
    """The format holds any rate, classes and channels."""


def write(stream: Stream, path: Path) -> None:
    size = (4 * len(stream.channels) + 8) * stream.n_samples
    with streamed_netcdf(path, size) as (file, checkpoint):
        _add(file, to_fields(stream, stream.description))
        file.dimensions["time"] = stream.n_samples
        time = _variable(file, "time", ("time",), np.float64)
        signal = _signal(file, stream.channels, ("channel", "time"))
        start = 0
        for block in whole_blocks(stream):
            stop = start + block.shape[1]
            time[start:stop] = np.arange(start, stop) / stream.sfreq
            signal[:, start:stop] = block
            start = stop
            checkpoint()


def write_trials(trials: Trials, description: str, path: Path) -> None:
    times = trials.tmin + np.arange(trials.data.shape[2]) / trials.sfreq
    with streamed_netcdf(path, 4 * trials.data.size) as (file, _):
        _add(file, to_fields(trials, description) | {"time": times})
        _signal(file, trials.channels, ("trial", "channel", "time"))[:] = trials.data


def read(path: Path) -> Recording | Trials:
    with refusing_damage(path), h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
        fields = dict(file.attrs)
        check_version(fields, path)
        fields |= {name: variable[...] for name, variable in file.variables.items()}
        return from_fields(fields, fields["signal"])


def _signal(file: h5netcdf.File, channels: Channels, axes: tuple[str, ...]) -> h5netcdf.Variable:
    _add(file, {"xyz": np.array(list("xyz")), "unit": np.array(units_of(channels))})
    signal = _variable(file, "signal", axes, np.float32)
    coordinates = "kind unit label" if "trial" in axes else "kind unit"
    signal.attrs.update(coordinates=coordinates, **common_unit(channels))
    return signal


def _add(file: h5netcdf.File, fields: dict[str, np.ndarray]) -> None:
    """Single values become attributes, and arrays variables."""
    for name, values in fields.items():
        is_text = values.dtype.kind == "U"
        if not values.ndim:
            file.attrs[name] = str(values) if is_text else values
            continue
        axes = _AXES.get(name, (name,))
        for axis, length in zip(axes, values.shape, strict=True):
            if axis not in file.dimensions:
                file.dimensions[axis] = length
        variable = _variable(file, name, axes, h5py.string_dtype() if is_text else values.dtype)
        if values.size:
            variable[:] = values.tolist() if is_text else values


def _variable(
    file: h5netcdf.File, name: str, axes: tuple[str, ...], dtype: object
) -> h5netcdf.Variable:
    variable = file.create_variable(name, axes, dtype)
    if name in _UNITS:
        variable.attrs["units"] = _UNITS[name]
    return variable
