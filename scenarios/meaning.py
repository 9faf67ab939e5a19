"""Scenarios that are valid, but cannot mean what they say."""

import warnings
from collections.abc import Iterator

import numpy as np

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.trials import overreach
from eegtwin.scenarios import limits
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.hardware.mains import Mains

_LEAST_MICROVOLTS = 1e-3
_LONG_ENOUGH = 30.0  # seconds; a shorter recording may be wanted for its noise alone


def check_meaning(scenario: Scenario) -> None:
    """Refuse a recording that can hold no trial, and warn of settings that cannot act."""
    for doubt in dict.fromkeys([*_of_components(scenario), *_of_recordings(scenario)]):
        warnings.warn(doubt, InputWarning, stacklevel=3)


def _numbers(trait: object) -> np.ndarray:
    values = list(trait.values()) if isinstance(trait, dict) else trait
    return np.empty(0) if isinstance(values, str | None) else np.ravel(np.array(values, float))


def _of_components(scenario: Scenario) -> Iterator[str]:
    for name, component in scenario.components.items():
        sizes = _numbers(getattr(component, "amplitude_uv", None))
        # A twin of MEG states teslas in that key.
        if not scenario.sensors.source and 0 < sizes.max(initial=0) < _LEAST_MICROVOLTS:
            yield (
                f"{name}.amplitude_uv is {sizes.max():g}, which looks like volts: "
                f"give microvolts, such as {sizes.max() * 1e6:g}"
            )
        if isinstance(component, Mains) and sizes.any():
            line = _numbers(component.frequency).max(initial=0)
            if line >= scenario.sfreq / 2:
                yield (
                    f"{name} at {line:g} Hz adds nothing to a recording at {scenario.sfreq:g} Hz: "
                    f"raise sfreq above {2 * line:g}"
                )


def _of_recordings(scenario: Scenario) -> Iterator[str]:
    subject = scenario.subject_name(0)
    for name, protocol in scenario.recordings.items():
        random = RandomStreams((scenario.seed, subject, "timeline", name))
        limits.check_trials(name, protocol, scenario.duration)
        timeline = protocol.timeline(scenario.subject_classes(0), random, scenario.duration)
        if not timeline.cues and timeline.duration >= _LONG_ENOUGH and not protocol.opening:
            raise InputError(
                f"no trial of recordings.{name} ends within its {timeline.duration:g} s, so it "
                "has no cue: shorten the trials, which are in seconds, or raise duration"
            )
        if scenario.traits.is_classification or protocol.role == "train":
            yield from overreach(timeline.cues, scenario.window)
