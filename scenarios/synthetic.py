"""A scenario's data in Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegtwin.core.executor import has_spare_cores
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cut_trials
from eegtwin.formats.moabb.terms import require_moabb
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.schema import Scenario

if TYPE_CHECKING:
    from moabb.datasets.base import BaseDataset


@dataclass(frozen=True, repr=False)
class SyntheticData:
    """A scenario's recordings, each made when it is asked for, exactly as its file holds it.

    ``path`` is the folder that they were written to, if any.
    """

    scenario: Scenario
    path: Path | None = None

    @property
    def subjects(self) -> tuple[str, ...]:
        return self.scenario.subject_names

    def recording(self, subject: str | None = None, recording: str | None = None) -> Recording:
        """One continuous recording, such as "train" or "test". By default the first of each."""
        index = self.scenario.subject_index(subject)
        name = recording or next(iter(self.scenario.recordings))
        return record(self.scenario, index, name, has_spare_cores(-1, 1))

    def trials(self, subject: str | None = None, recording: str | None = None) -> Trials:
        """That recording's trials, cut to the scenario's window."""
        return cut_trials(self.recording(subject, recording), self.scenario.window)

    def xy(
        self, subject: str | None = None, recording: str | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those trials for scikit-learn: (trials, channels, samples) in volts, and class names.

        Traces of behaviour are left out, since they give the class away.
        """
        trials = self.trials(subject, recording)
        return trials.data[:, np.array(trials.channels.kinds) != "misc"], trials.labels

    def to_moabb(self) -> "BaseDataset":
        """A MOABB data set, with subjects numbered from 1 and each recording as a session."""
        require_moabb()
        from eegtwin.scenarios.moabb_dataset import Eegtwin

        return Eegtwin(self.scenario)

    def __repr__(self) -> str:
        recordings = tuple(self.scenario.recordings)
        return f"SyntheticData(subjects={self.subjects}, recordings={recordings}, path={self.path})"
