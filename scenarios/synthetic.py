"""A scenario's data in Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegtwin.core.channels import Picks, picked
from eegtwin.core.errors import InputError
from eegtwin.core.executor import has_spare_cores
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cut_trials, with_channels
from eegtwin.core.workers import one_thread
from eegtwin.formats.moabb.names import require_moabb
from eegtwin.formats.study import valid_window
from eegtwin.scenarios.assembly import assemble, record
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.engine import Simulation

if TYPE_CHECKING:
    import mne
    import xarray as xr
    from moabb.datasets.base import BaseDataset

_MOST_SHOWN = 12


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

    def trials(
        self,
        subject: str | None = None,
        recording: str | None = None,
        *,
        picks: Picks = None,
        window: tuple[float, float] | None = None,
    ) -> Trials:
        """That recording's trials.

        ``picks`` are kinds of channel, such as "eeg", or channels' names; by default all.
        ``window`` is the seconds after each cue, such as (-1, 4); by default the scenario's.
        """
        span = self.scenario.window if window is None else valid_window(window)
        trials = cut_trials(self.recording(subject, recording), span)
        return trials if picks is None else with_channels(trials, picked(trials.channels, picks))

    def xy(
        self,
        subject: str | None = None,
        recording: str | None = None,
        *,
        picks: Picks = None,
        window: tuple[float, float] | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those trials for scikit-learn: (trials, channels, samples) in volts, and class names.

        Unless they are picked, traces of behaviour are left out, since they give the class away.
        """
        trials = self.trials(subject, recording, picks=picks, window=window)
        rows = np.array(trials.channels.kinds) != "misc" if picks is None else slice(None)
        return trials.data[:, rows], trials.labels

    def truth(self, subject: str | None = None, recording: str | None = None) -> "xr.Dataset":
        """That recording's ground truth, as its file would hold it.

        ``recorded`` (component, channel, time) has each component as the amplifier records it, and
        sums to the recording. ``clean`` (channel, time) is the brain's part, and ``mask``
        (component, time) says when a component is there. ``signal`` is from before the amplifier,
        and ``position``, ``pattern`` and ``course`` describe each source.
        """
        from eegtwin.simulator.truth import load_truth

        with one_thread():
            return load_truth(self._simulation(subject, recording))

    def forward(
        self, subject: str | None = None, recording: str | None = None, *, spacing_mm: float = 10.0
    ) -> "tuple[mne.Forward, mne.VolVectorSourceEstimate]":
        """The subject's lead field for MNE, and the moments in A m of the brain's true dipoles.

        The first vertices are those dipoles, and the others a grid. ``mne.apply_forward`` of the
        two gives the rhythms and evoked responses before the amplifier.
        """
        from eegtwin.simulator.inverse import forward_and_sources

        if not 3 <= spacing_mm <= 50:
            raise InputError(f"spacing_mm is {spacing_mm}: give 3 to 50")
        return forward_and_sources(self._simulation(subject, recording), spacing_mm / 1000)

    def _simulation(self, subject: str | None, recording: str | None) -> Simulation:
        name = recording or next(iter(self.scenario.recordings))
        return assemble(self.scenario, self.scenario.subject_index(subject), name)

    def to_moabb(self) -> "BaseDataset":
        """A MOABB data set, with subjects numbered from 1 and each recording as a session."""
        require_moabb()
        from eegtwin.scenarios.moabb_dataset import Eegtwin

        return Eegtwin(self.scenario)

    def __repr__(self) -> str:
        names, count = self.subjects[:_MOST_SHOWN], len(self.subjects)
        subjects = f"{names}" if count == len(names) else f"{count} from 'a' on"
        recordings = tuple(self.scenario.recordings)
        return f"SyntheticData(subjects={subjects}, recordings={recordings}, path={self.path})"
