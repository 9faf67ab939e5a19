"""EEGLAB's .set file, with the samples beside it in a .fdt file, which has no size limit."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import eeglabio.epochs
import eeglabio.raw
import numpy as np
from scipy.io import loadmat, savemat

from eegtwin.core.recording import Event, Header, Stream, Trials, whole_blocks
from eegtwin.formats.files import matlab
from eegtwin.formats.standard.samples import check_voltages, multiplexed
from eegtwin.formats.standard.sidecar import write_sidecar


def check(header: Header) -> None:
    check_voltages(header, "EEGLAB")


def write(stream: Stream, path: Path) -> None:
    check(stream)
    variables = _structure(stream, sorted(stream.events), path)
    variables |= {"pnts": float(stream.n_samples), "xmax": (stream.n_samples - 1) / stream.sfreq}
    _save(variables, whole_blocks(stream), stream.description, path)
    write_sidecar(stream, stream.description, path)


def write_trials(trials: Trials, description: str, path: Path) -> None:
    variables = _structure(trials, [], path)
    n_trials, _, n_samples = trials.data.shape
    classes, codes = np.unique(trials.labels, return_inverse=True)
    eeglabio.epochs.export_set(
        str(path),
        np.zeros((n_trials, 1, n_samples), np.float32),
        trials.sfreq,
        np.column_stack([np.arange(n_trials) * n_samples, np.zeros_like(codes), codes + 1]),
        trials.tmin,
        trials.tmin + (n_samples - 1) / trials.sfreq,
        ["none"],
        {str(name): code for code, name in enumerate(classes, 1)},
    )
    variables |= _load(path, ["pnts", "trials", "xmin", "xmax", "event", "epoch"])
    _save(variables, trials.data, description, path)
    write_sidecar(trials, description, path)


def _structure(signal: Stream | Trials, events: list[Event], path: Path) -> dict[str, Any]:
    """eeglabio's variables for one sample: it would hold a whole signal, and has no comments."""
    channels = signal.channels
    right, front, up = channels.positions.T * 1000
    onsets, durations = (np.array([event[column] for event in events]) for column in (0, 1))
    eeglabio.raw.export_set(
        str(path),
        np.zeros((len(channels), 1)),
        signal.sfreq,
        list(channels.names),
        ch_locs=np.column_stack([front, -right, up]),
        annotations=[[event.name for event in events], onsets, durations] if events else None,
        ref_channels=channels.reference.replace("+", " ") or "common",
        ch_types=[kind.upper() for kind in channels.kinds],
    )
    return {"event": np.empty((0, 0))} | _load(path)


def _load(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    variables = loadmat(path, variable_names=names, appendmat=False)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _save(
    variables: dict[str, Any], blocks: Iterable[np.ndarray], description: str, path: Path
) -> None:
    samples = path.with_suffix(".fdt")
    with samples.open("wb") as file:
        file.writelines(map(multiplexed, blocks))
    own = {"data": samples.name, "datfile": samples.name, "comments": description}
    with path.open("wb") as file:
        savemat(file, variables | own | {"setname": path.stem})
        file.seek(0)
        file.write(matlab.file_header(description))  # in place of SciPy's, which has the time
