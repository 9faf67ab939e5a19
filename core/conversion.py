"""Recordings and trials as the objects of MNE and xarray."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from eegtwin.core.channels import common_unit, make_info, units_of
from eegtwin.core.recording import Event, Recording, Trials

if TYPE_CHECKING:
    import xarray


def make_annotations(events: Sequence[Event]) -> mne.Annotations:
    return mne.Annotations(
        [event.onset for event in events],
        [event.duration for event in events],
        [event.name for event in events],
    )


def recording_to_mne(recording: Recording) -> mne.io.RawArray:
    info = make_info(recording.channels, recording.sfreq)
    info["description"] = recording.description or None
    raw = mne.io.RawArray(recording.data.astype(float), info, verbose="error")
    return raw.set_annotations(make_annotations(recording.events), verbose="error")


def trials_to_mne(trials: Trials) -> mne.EpochsArray:
    classes, codes = np.unique(trials.labels, return_inverse=True)
    starts = np.arange(len(codes)) * trials.data.shape[2]
    return mne.EpochsArray(
        trials.data.astype(float),
        make_info(trials.channels, trials.sfreq),
        events=np.column_stack([starts, np.zeros_like(starts), codes + 1]),
        event_id={str(name): code for code, name in enumerate(classes, 1)},
        tmin=trials.tmin,
        verbose="error",
    )


def recording_to_xarray(recording: Recording) -> "xarray.DataArray":
    times = np.arange(recording.n_samples) / recording.sfreq
    return _labelled_array(recording, ("channel", "time"), {"time": times})


def trials_to_xarray(trials: Trials) -> "xarray.DataArray":
    times = trials.tmin + np.arange(trials.data.shape[2]) / trials.sfreq
    coords = {"time": times, "label": ("trial", trials.labels)}
    return _labelled_array(trials, ("trial", "channel", "time"), coords)


def _labelled_array(
    signal: Recording | Trials, dims: tuple[str, ...], coords: dict[str, Any]
) -> "xarray.DataArray":
    import xarray

    channels = signal.channels
    return xarray.DataArray(
        signal.data,
        dims=dims,
        coords={
            "channel": list(channels.names),
            "kind": ("channel", list(channels.kinds)),
            "unit": ("channel", units_of(channels)),
            **coords,
        },
        attrs={
            **common_unit(channels),
            "sfreq": signal.sfreq,
            "reference": channels.reference,
        },
        name="signal",
    )
