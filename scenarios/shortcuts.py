"""The wishes that most users have, each of which takes several keys of a scenario."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from eegtwin.core.channels import pick
from eegtwin.core.errors import InputError, InputWarning, whole_number
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.recording import Channels
from eegtwin.forward.sensors.sites import locate, site_pair
from eegtwin.scenarios.dataset import with_a_test
from eegtwin.scenarios.equipment import build_sensors
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario

_SAME_PLACE = 0.02


def with_shortcuts(
    scenario: Scenario,
    *,
    classes: str | Sequence[str] | None = None,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    trials: int | None = None,
    accuracy: float | None = None,
) -> Scenario:
    """The scenario with what `eegtwin.generate` says of these options. None changes nothing."""
    changes: dict[str, Any] = {}
    if classes is not None:
        changes["classes"] = _names(classes)
    if channels is not None:
        changes |= _on_channels(scenario, _names(channels))
    if sfreq is not None:
        changes["sfreq"] = sfreq
    if accuracy is not None:
        if not (isinstance(accuracy, Real) and 0 < accuracy < 1):
            raise InputError(f"accuracy is {accuracy}: give a share below 1, such as 0.8")
        if scenario.traits.has_classes:
            scenario = with_a_test(scenario, is_cued=True)
        changes["target_score"] = float(accuracy)
    if trials is not None:
        changes |= _with_trials(scenario, whole_number("trials", trials, 1))
    return load_scenario(scenario, changes)


def warn_of_other_counts(scenario: Scenario, changes: Mapping[str, Any]) -> None:
    """The key "trials" counts for each run, and yields to a duration, which is easily missed."""
    for name, protocol in scenario.recordings.items():
        key = f"recordings.{name}.trials"
        is_meant = "duration" in changes or (
            f"recordings.{name}.runs" in changes and scenario.duration is None
        )
        if key not in changes or is_meant or (protocol.n_runs == 1 and not scenario.duration):
            continue
        random = RandomStreams((scenario.seed, scenario.subject_name(0), "timeline", name))
        count = len(protocol.timeline(scenario.subject_classes(0), random, scenario.duration).cues)
        if count != protocol.trials:
            cause = (
                f"runs go on until the duration of {scenario.duration:g} s is full"
                if scenario.duration
                else f"it counts for each of {protocol.n_runs} runs"
            )
            warnings.warn(
                f"{key}={protocol.trials} gives {count} trials, as {cause}: "
                "for that many in all, use the option 'trials' of generate",
                InputWarning,
                stacklevel=3,
            )


def wearing(scenario: Scenario, real: Channels) -> dict[str, Any]:
    """The changes that put the real recording's EEG electrodes on the scenario's people.

    A scenario with as many bipolar channels keeps its own, if each lies about the real one's site.
    """
    names = [name for name, kind in zip(real.names, real.kinds, strict=True) if kind == "eeg"]
    if scenario.sensors.source:
        return {}
    if unknown := [
        name for name in names if not site_pair(name) and np.isnan(locate([name])).any()
    ]:
        raise InputError(
            f"virtual people cannot wear the channel {unknown[0]}, which is no 10-05 site: "
            "rename it, or leave it out, with 'channels' in the study file"
        )
    own = build_sensors(scenario.sensors)
    eeg = np.array(own.kinds) == "eeg"
    if eeg.sum() == len(names) and all(map(site_pair, np.array(own.names)[eeg])):
        places = real.positions[[real.names.index(name) for name in names]]
        if np.linalg.norm(own.positions[eeg] - places, axis=1).max() < _SAME_PLACE:
            return {"sensors.eog": []}
    is_average = real.reference == "average"
    return _on_channels(scenario, names) | ({"sensors.reference": "average"} if is_average else {})


def worn_names(worn: Channels, real: Channels) -> Channels:
    """The real recording's description of the channels that `wearing` gave."""
    rows = [row for row, kind in enumerate(real.kinds) if kind == "eeg"]
    return pick(real, rows) if len(rows) == len(worn) else worn


def _names(names: str | Sequence[str]) -> list[str]:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)


def _on_channels(scenario: Scenario, names: list[str]) -> dict[str, Any]:
    """These and no others. Names that the scenario's cap lacks are taken as 10-05 sites."""
    if not names:
        raise InputError("channels is empty: name some, such as C3, Cz and C4")
    sensors = scenario.sensors
    eog = [name for name in names if name in sensors.eog or "EOG" in name.upper()]
    if sensors.source or sensors.grid or sensors.meg:
        return {"sensors.channels": names}
    changes: dict[str, Any] = {"sensors.channels": [n for n in names if n not in eog]}
    if sensors.montage:
        cap = build_sensors(sensors.model_copy(update={"channels": ()})).names
        if not set(changes["sensors.channels"]) <= set(cap):
            changes["sensors.montage"] = False
    return changes | {"sensors.eog": eog}


def _with_trials(scenario: Scenario, count: int) -> dict[str, Any]:
    """One run, for as long as it takes."""
    changes: dict[str, Any] = {"duration": False} if scenario.duration else {}
    for name, protocol in scenario.recordings.items():
        table: dict[str, Any] = {"runs": 1, "trials": count}
        table |= {"run_length": False} if protocol.run_length else {}
        table |= {"words": []} if getattr(protocol, "words", None) else {}
        changes[f"recordings.{name}"] = table
    return changes
