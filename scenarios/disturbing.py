"""Disturbances added to real recordings, and taken out of scenarios."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from eegtwin.core.errors import InputError, InputWarning, unknown_name
from eegtwin.core.recording import Channels, Event, Recording, Trials
from eegtwin.core.trials import with_channels
from eegtwin.forward.sensors.base import Sensors, modality_of
from eegtwin.scenarios.assembly import start_components
from eegtwin.scenarios.equipment import HeadSettings, build_head, sensors_of
from eegtwin.scenarios.schema import Scenario, check_components
from eegtwin.scenarios.validation import validate_component
from eegtwin.simulator.component import Component, Context, Signal
from eegtwin.simulator.timeline import CONDITIONS, Timeline

Recorded = TypeVar("Recorded", Recording, Trials)

_USUAL_TASK_SECONDS = 4.0
_SECONDS_BETWEEN_EPOCHS = 2.0
# No component can have this name.
_RECORDED = "(recorded)"


def without_artifacts(scenario: Scenario) -> Scenario:
    """The scenario whose recordings hold the same brain signal, to the bit, and nothing else."""
    if scenario.target_score is not None:
        raise InputError(
            "target_score would give the clean signal another rhythm: "
            "solve it first, or set rhythm.amplitude_uv in its place"
        )
    brain = {
        name: each
        for name, each in scenario.components.items()
        if not each.is_artifact or each.kind == "removed_channels"
    }
    return scenario.model_copy(update={"components": brain})


def disturbances_from(changes: Mapping[str, Any]) -> dict[str, Component]:
    """The components that dotted keys such as {"blinks.rate": 20} describe, by name."""
    for name in {key.partition(".")[0] for key in changes} & set(Scenario.model_fields):
        raise InputError(
            f"{name} belongs to a scenario, and a real recording cannot change it: "
            "give a disturbance's key, such as blinks.rate or clipping.percent"
        )
    if any(key.startswith("rhythm.") for key in changes) and not any(
        key.startswith("rhythm.sources") for key in changes
    ):
        raise InputError(
            "a real recording has no simulated rhythm to change: "
            "fit a twin and change that, or give a disturbance's key, such as blinks.rate"
        )
    table: dict[str, Any] = {}
    for key, value in changes.items():
        *path, last = key.split(".")
        inner = table
        for part in path:
            inner = inner.setdefault(part, {})
            if not isinstance(inner, dict):
                raise InputError(f"{part} has a value, so {key} cannot be set: remove one of them")
        inner[last] = deepcopy(value)
    return {name: validate_component(name, value, []) for name, value in table.items()}


def disturb(
    signal: Recorded,
    components: Mapping[str, Component],
    *,
    seed: int,
    subject: str,
    recording: str,
    role: Literal["train", "test"],
) -> Recorded:
    """A copy of a real recording, or of its epochs, with the components that apply to ``role``.

    The seed and the names of subject and recording key the random streams, as in a scenario.
    """
    if role not in ("train", "test"):
        raise unknown_name("role", role, ("train", "test"))
    rows, sensors = _sensors(signal.channels)
    timeline: Timeline
    if isinstance(signal, Trials):
        samples, timeline, kept = _laid_out(signal, rows)
    else:
        samples, timeline = signal.data[rows], _timeline(signal)
    names = [*timeline.classes, *(event.name for event in timeline.events), *CONDITIONS]
    check_components(components, names)
    head = build_head(HeadSettings())
    context = Context(sensors, head, timeline, signal.sfreq, seed, subject, 0, recording, "")
    with threadpool_limits(1):
        kept_rows = _disturb_in_place(samples, components, context, role)

    data = signal.data.copy()
    if isinstance(signal, Trials):
        slots = samples.reshape(len(rows), len(data), -1)
        data[:, rows] = slots[..., kept].swapaxes(0, 1)
    else:
        data[rows] = samples
    removed = set(sensors.names) - {sensors.names[row] for row in kept_rows}
    return with_channels(
        replace(signal, data=data), [n for n in signal.channels.names if n not in removed]
    )


def _disturb_in_place(
    samples: np.ndarray, components: Mapping[str, Component], context: Context, role: str
) -> list[int]:
    """The rows that stay. Offsets are kept aside, or would decide what is clipped and mixed."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A channel of NaN.
        offsets = np.nan_to_num(np.nanmedian(samples, axis=1, keepdims=True))
    recorded = _Recorded((samples - offsets).astype(np.float32, copy=False))
    simulation = start_components(components, context, role)
    simulation = replace(simulation, signals={**simulation.signals, _RECORDED: recorded})
    for (start, stop), block in zip(simulation.spans(), simulation.potentials(), strict=True):
        is_changed = block != recorded.block(start, stop)
        np.copyto(samples[:, start:stop], block + offsets, where=is_changed)
    return simulation.rows


@dataclass
class _Recorded(Signal):
    samples: np.ndarray
    has_gaps = True

    def block(self, start: int, stop: int) -> np.ndarray:
        return self.samples[:, start:stop]


def _sensors(channels: Channels) -> tuple[list[int], Sensors]:
    """The rows that are disturbed: the EEG and the EOG at known places, or ECoG or MEG."""
    located = np.isfinite(channels.positions).all(axis=1)
    kinds = np.array(channels.kinds)
    if "eeg" not in channels.kinds:
        if rows := [row for row, kind in enumerate(kinds) if modality_of([kind]) != "EEG"]:
            return rows, sensors_of(channels, rows)
        raise InputError("the recording has no EEG channel to disturb: check its channel types")
    if lost := [channels.names[row] for row in np.flatnonzero((kinds == "eog") & ~located)]:
        warnings.warn(
            f"{', '.join(lost)} will not show added eye artifacts, as the position is unknown: "
            "name eye channels vEOG, hEOG, EOG-left, EOG-central or EOG-right",
            InputWarning,
            stacklevel=3,
        )
    rows = np.flatnonzero((kinds == "eeg") | ((kinds == "eog") & located)).tolist()
    return rows, sensors_of(channels, rows)


def _timeline(recording: Recording) -> Timeline:
    """A cue that only marks a moment is taken to last 4 s, or until the next."""
    duration = recording.n_samples / recording.sfreq
    onsets = np.array([cue.onset for cue in recording.cues])
    events = []
    for event in sorted(recording.events):
        length = event.duration
        if event.name in recording.classes and length <= 1.5 / recording.sfreq:
            length = np.min(onsets[onsets > event.onset] - event.onset, initial=_USUAL_TASK_SECONDS)
        if 0 <= event.onset < duration:
            events.append(event._replace(duration=float(min(length, duration - event.onset))))
    return Timeline(duration, tuple(events), recording.classes)


def _laid_out(trials: Trials, rows: list[int]) -> tuple[np.ndarray, Timeline, slice]:
    """Epochs as one (channels, samples) signal, its timeline, and the part of a slot that is real.

    Each epoch has a slot in which its mirror image leads up to it, so that few events reach from
    one into the next. A task lasts from the cue to the epoch's end.
    """
    n_trials, _, length = trials.data.shape
    lead = round((_SECONDS_BETWEEN_EPOCHS + max(trials.tmin, 0)) * trials.sfreq)
    slots = np.pad(trials.data[:, rows], ((0, 0), (0, 0), (lead, 0)), "symmetric")
    period = (lead + length) / trials.sfreq
    cue = min(lead / trials.sfreq - trials.tmin, period)
    labels = [str(label) for label in trials.labels]
    events = tuple(Event(i * period + cue, period - cue, name) for i, name in enumerate(labels))
    timeline = Timeline(n_trials * period, events, tuple(sorted(set(labels))))
    return slots.swapaxes(0, 1).reshape(len(rows), -1), timeline, slice(lead, None)
