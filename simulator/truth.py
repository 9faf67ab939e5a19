"""The ground truth of one recording, as a netCDF file."""

import io
import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import h5netcdf
import h5py
import numpy as np

from eegtwin.formats.files.hdf5 import streamed_netcdf
from eegtwin.forward.sensors.base import si_unit
from eegtwin.simulator.amplifier import through
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.signals import SourceSignal
from eegtwin.simulator.source_image import write_source_image

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1


class TruthBlock(NamedTuple):
    """``signal`` and ``recorded`` are (components, channels, samples), in the order of `names_of`.

    ``clean`` is (channels, samples), and ``mask`` (components, samples).
    """

    signal: np.ndarray
    recorded: np.ndarray
    clean: np.ndarray
    mask: np.ndarray


def names_of(simulation: Simulation) -> list[str]:
    return sorted([*simulation.signals, *simulation.alterations])


def truth_blocks(simulation: Simulation) -> Iterator[TruthBlock]:
    """For each of the simulation's spans. Where the converter clips, all shares shrink alike."""
    names, amplifier, rows = names_of(simulation), simulation.amplifier, simulation.rows
    is_brain, stages = [name not in simulation.artifacts for name in names], None
    for start, stop in simulation.spans():
        shares = np.array([simulation.share(name, start, stop) for name in names], np.float32)
        flat = shares.reshape(-1, stop - start)
        stages = stages or amplifier.linear().stages(flat, simulation.sfreq)
        filtered = through(stages, flat).reshape(shares.shape)
        total = filtered.sum(axis=0)
        limited = amplifier.model_copy(update={"resolution_uv": None}).converted(total)
        recorded = filtered * np.divide(limited, total, np.ones_like(total), where=limited != total)
        clean = filtered[is_brain].sum(axis=0)
        mask = np.asarray(shares[:, rows].any(axis=1))
        yield TruthBlock(shares[:, rows], recorded[:, rows], clean[rows], mask)


def load_truth(simulation: Simulation) -> "xr.Dataset":
    """What `write_truth` writes, in memory."""
    import xarray as xr

    contents = io.BytesIO()
    with h5netcdf.File(contents, "w") as file:
        _fill(file, simulation, lambda: None)
    contents.seek(0)
    return xr.load_dataset(contents, engine="h5netcdf")


def write_truth(simulation: Simulation, path: Path, *, on_template: bool = False) -> None:
    """Write each component's signal, its sources and its events, block by block.

    ``signal`` is (component, channel, time) in volts, and its sum over components is the signal
    before the amplifier. ``pattern`` (source, channel) times ``course`` (source, time), summed over
    one component's sources, is that component's signal. An alteration's is output minus input.
    ``recorded`` is the same as the amplifier records it, and sums to the recording but for the
    converter's step. ``clean`` (channel, time) is what it would record of the brain alone, and
    ``mask`` (component, time) says where a component is not 0.
    Where behaviour is recorded, ``behaviour`` (trace, time) is as in the recording, and ``drive``
    is what the brain's sources follow.

    The sources' positions also go into a NIfTI image beside the file: in fsaverage's frame if
    ``on_template`` says that the head is the default one, and otherwise in the head frame.
    """
    n_rows = (2 * len(simulation.sensors.names) + 1) * (len(names_of(simulation)) + 1)
    n_rows += sum(len(signal.sources) for signal in _with_sources(simulation).values())
    with streamed_netcdf(path, 4 * n_rows * simulation.n_samples) as (file, checkpoint):
        _fill(file, simulation, checkpoint)
    image = path.with_name(f"{path.stem}_sources.nii.gz")
    write_source_image(simulation, image, on_template=on_template)


def _with_sources(simulation: Simulation) -> dict[str, SourceSignal]:
    signals = sorted(simulation.signals.items())
    return {name: signal for name, signal in signals if isinstance(signal, SourceSignal)}


def _fill(file: h5netcdf.File, simulation: Simulation, checkpoint: Callable[[], None]) -> None:
    with_sources, unit = _with_sources(simulation), si_unit(simulation.sensors.kinds)
    file.attrs["format_version"] = FORMAT_VERSION
    file.attrs["description"] = simulation.description
    file.attrs["sfreq"] = simulation.sfreq
    _write_axis(file, "component", names_of(simulation))
    _write_axis(file, "channel", [simulation.sensors.names[row] for row in simulation.rows])
    _write_axis(file, "xyz", "xyz")
    _write_sources(file, with_sources, unit, simulation.rows)
    _write_events(file, simulation)

    file.dimensions["time"] = simulation.n_samples
    time = _variable(file, "time", ("time",), "s", np.float64)
    arrays = [
        _variable(file, "signal", ("component", "channel", "time"), unit),
        _variable(file, "recorded", ("component", "channel", "time"), unit),
        _variable(file, "clean", ("channel", "time"), unit),
        _variable(file, "mask", ("component", "time"), "1", np.int8),
    ]
    arrays[-1].attrs["dtype"] = "bool"  # as xarray stores truth values
    courses = _variable(file, "course", ("source", "time"), "1") if with_sources else None
    for (start, stop), block in zip(simulation.spans(), truth_blocks(simulation), strict=True):
        time[start:stop] = times = np.arange(start, stop) / simulation.sfreq
        for array, values in zip(arrays, block, strict=True):
            array[..., start:stop] = values.astype(array.dtype, copy=False)
        if courses is not None:
            courses[:, start:stop] = np.vstack([s.courses(times) for s in with_sources.values()])
        checkpoint()
    _write_traces(file, simulation)
    # Last, since an alteration may find a value only in the samples.
    file.attrs["parameters"] = json.dumps(simulation.parameters)


def _write_sources(
    file: h5netcdf.File, signals: dict[str, SourceSignal], unit: str, rows: list[int]
) -> None:
    owned = [(name, source) for name, signal in signals.items() for source in signal.sources]
    if not owned:
        return
    _write_axis(file, "source", [f"{name}.{source.name}" for name, source in owned])
    _write_text(file, "source_component", "source", [name for name, _ in owned])
    _variable(file, "pattern", ("source", "channel"), unit)[:] = [s.pattern[rows] for _, s in owned]
    _variable(file, "position", ("source", "xyz"), "m")[:] = [s.position for _, s in owned]
    _variable(file, "orientation", ("source", "xyz"), "1")[:] = [s.orientation for _, s in owned]


def _write_traces(file: h5netcdf.File, simulation: Simulation) -> None:
    if not (traces := simulation.traces):
        return
    _write_axis(file, "trace", list(traces))
    recorded = _variable(file, "behaviour", ("trace", "time"), "1")
    drives = _variable(file, "drive", ("trace", "time"), "1")
    for start, stop in simulation.spans():
        times = np.arange(start, stop) / simulation.sfreq
        recorded[:, start:stop] = simulation.behaviour(start, stop)
        drives[:, start:stop] = [trace.drive(times) for trace in traces.values()]


def _write_events(file: h5netcdf.File, simulation: Simulation) -> None:
    owned = [(event, "timeline") for event in simulation.timeline.events]
    owned += [(event, name) for name, s in simulation.signals.items() for event in s.events]
    owned += [(event, name) for name, a in simulation.alterations.items() for event in a.events]
    owned.sort()
    file.dimensions["event"] = len(owned)
    _write_text(file, "event_name", "event", [event.name for event, _ in owned])
    _write_text(file, "event_component", "event", [name for _, name in owned])
    _variable(file, "event_onset", ("event",), "s", np.float64)[:] = [e.onset for e, _ in owned]
    durations = [event.duration for event, _ in owned]
    _variable(file, "event_duration", ("event",), "s", np.float64)[:] = durations


def _write_axis(file: h5netcdf.File, name: str, labels: Sequence[str]) -> None:
    file.dimensions[name] = len(labels)
    _write_text(file, name, name, labels)


def _write_text(file: h5netcdf.File, name: str, axis: str, labels: Sequence[str]) -> None:
    file.create_variable(name, (axis,), h5py.string_dtype())[:] = list(labels)


def _variable(
    file: h5netcdf.File, name: str, axes: tuple[str, ...], units: str, dtype: type = np.float32
) -> h5netcdf.Variable:
    variable = file.create_variable(name, axes, dtype)
    variable.attrs["units"] = units
    return variable
