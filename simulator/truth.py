"""The ground truth of one recording, as a netCDF file."""

import json
from collections.abc import Sequence
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from eegtwin.formats.files.hdf5 import streamed_netcdf
from eegtwin.forward.sensors.base import si_unit
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.signals import SourceSignal
from eegtwin.simulator.source_image import write_source_image

FORMAT_VERSION = 1


def write_truth(simulation: Simulation, path: Path, *, on_template: bool = False) -> None:
    """Write each component's signal, its sources and its events, block by block.

    ``signal`` is (component, channel, time) in volts, and its sum over components is the signal
    before the amplifier. ``pattern`` (source, channel) times ``course`` (source, time), summed over
    one component's sources, is that component's signal. An alteration's is output minus input.
    Where behaviour is recorded, ``behaviour`` (trace, time) is as in the recording, and ``drive``
    is what the brain's sources follow.

    The sources' positions also go into a NIfTI image beside the file: in fsaverage's frame if
    ``on_template`` says that the head is the default one, and otherwise in the head frame.
    """
    names = sorted([*simulation.signals, *simulation.alterations])
    with_sources = {
        name: signal
        for name in names
        if isinstance(signal := simulation.signals.get(name), SourceSignal)
    }
    unit = si_unit(simulation.sensors.kinds)
    n_rows = len(names) * len(simulation.sensors.names) + 2  # The times take two.
    n_rows += sum(len(signal.sources) for signal in with_sources.values())
    with streamed_netcdf(path, 4 * n_rows * simulation.n_samples) as (file, checkpoint):
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["description"] = simulation.description
        file.attrs["sfreq"] = simulation.sfreq
        _write_axis(file, "component", names)
        _write_axis(file, "channel", simulation.sensors.names)
        _write_axis(file, "xyz", "xyz")
        _write_sources(file, with_sources, unit)
        _write_events(file, simulation)

        file.dimensions["time"] = simulation.n_samples
        time = _variable(file, "time", ("time",), "s", np.float64)
        signals = _variable(file, "signal", ("component", "channel", "time"), unit)
        courses = _variable(file, "course", ("source", "time"), "1") if with_sources else None
        for start, stop in simulation.spans():
            time[start:stop] = times = np.arange(start, stop) / simulation.sfreq
            for row, name in enumerate(names):
                signals[row, :, start:stop] = simulation.share(name, start, stop)
            if courses is not None:
                courses[:, start:stop] = np.vstack(
                    [s.courses(times) for s in with_sources.values()]
                )
            checkpoint()
        _write_traces(file, simulation)
        # Last, since an alteration may find a value only in the samples.
        file.attrs["parameters"] = json.dumps(simulation.parameters)
    image = path.with_name(f"{path.stem}_sources.nii.gz")
    write_source_image(simulation, image, on_template=on_template)


def _write_sources(file: h5netcdf.File, signals: dict[str, SourceSignal], unit: str) -> None:
    owned = [(name, source) for name, signal in signals.items() for source in signal.sources]
    if not owned:
        return
    _write_axis(file, "source", [f"{name}.{source.name}" for name, source in owned])
    _write_text(file, "source_component", "source", [name for name, _ in owned])
    _variable(file, "pattern", ("source", "channel"), unit)[:] = [s.pattern for _, s in owned]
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
