"""A scenario as a MOABB data set. Importing this module imports MOABB."""

import re
from dataclasses import replace
from typing import Any

import mne
from moabb.datasets.base import BaseDataset

from eegtwin.core.errors import InputError
from eegtwin.core.stimuli import NONTARGET, TARGET, by_flashes
from eegtwin.formats.moabb.names import PARADIGMS, moabb_names
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.identity import scenario_digest
from eegtwin.scenarios.schema import Scenario


class Eegtwin(BaseDataset):
    """Subjects a, b, c are 1, 2, 3. Each recording is a session, made when it is asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._is_speller = scenario.traits.answers == "characters"
        self._names = moabb_names((NONTARGET, TARGET) if self._is_speller else _classes(scenario))
        theirs = {ours: name for name, ours in PARADIGMS.items()}
        super().__init__(
            subjects=list(range(1, scenario.subjects + 1)),
            sessions_per_subject=len(scenario.recordings),
            events={name: code for code, name in enumerate(self._names.values(), 1)},
            # MOABB keeps results and signals under this name, and looks at nothing else.
            code=f"Eegtwin-{scenario_digest(scenario)}",
            interval=list(scenario.window),
            paradigm="p300" if self._is_speller else theirs.get(scenario.paradigm, "imagery"),
        )

    def data_path(self, subject: int, *_: Any, **__: Any) -> list[str]:
        """There are no files."""
        return []

    def _get_single_subject_data(self, subject: int) -> dict[str, dict[str, mne.io.BaseRaw]]:
        return {
            f"{number}{protocol.role}": {"0": self._raw(subject - 1, name)}
            for number, (name, protocol) in enumerate(self.scenario.recordings.items())
        }

    def _raw(self, index: int, name: str) -> mne.io.BaseRaw:
        recording = record(self.scenario, index, name)
        recording = by_flashes(recording) if self._is_speller else recording
        cues = tuple(cue._replace(name=self._names[cue.name]) for cue in recording.cues)
        return replace(recording, events=cues).to_mne()


def _classes(scenario: Scenario) -> list[str]:
    """Those of any subject."""
    lists = map(scenario.subject_classes, range(scenario.subjects))
    classes = list(dict.fromkeys(name for each in lists for name in each))
    for name in classes:
        if re.match("bad|edge", name, re.IGNORECASE):
            raise InputError(f"MOABB takes the class '{name}' for a damaged stretch: rename it")
    return classes
