"""The scenarios that audits and target scores are made for."""

from eegtwin.core.errors import InputError
from eegtwin.scenarios.equipment import build_sensors
from eegtwin.scenarios.protocols.base import Stimulated
from eegtwin.scenarios.schema import Scenario


def require_cued_eeg(scenario: Scenario, work: str, fix: str) -> None:
    """Refuse all but scalp EEG in which a cue alone decides a trial's class."""
    protocols = scenario.recordings.values()
    modality = build_sensors(scenario.sensors).modality
    if scenario.traits.answers == "characters" or any(
        isinstance(each, Stimulated) for each in protocols
    ):
        found = "responses to flashes or beeps"
    elif not scenario.traits.has_classes:
        found = "traces to follow"
    elif modality != "EEG":
        found = modality
    else:
        return
    raise InputError(f"{work} needs cued classes in scalp EEG, not {found}: {fix}")
