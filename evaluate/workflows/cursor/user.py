"""A simulated person, whose EEG follows an intention that can change at any sample."""

import gc
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import Channels, Recording
from eegtwin.evaluate.workflows.data import solved
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import ScenarioLike, load_scenario
from eegtwin.scenarios.on_demand.sessions import check_live
from eegtwin.scenarios.on_demand.sessions import session as make_session
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.live import LiveRecording

_SESSION_LIMITS = (1.0, 86_400.0)


class SimulatedUser:
    """One subject of a scenario or twin, live.

    Parameters
    ----------
    scenario
        A preset's name, a scenario file, a twin, or a dict with a scenario's tables.
    subject
        The subject's name. By default the first.
    seed
        The same seed gives the same signal.
    set
        Changes to the scenario's keys.
    session
        Seconds after which the signal goes on as another day's recording. Disturbances that grow
        over a recording grow over this time.

    Examples
    --------
    >>> user = eegtwin.SimulatedUser("imagery", subject="b", session=60)
    >>> user.intend("left")
    >>> user.read(100).shape
    (64, 100)
    """

    sfreq: float
    channels: Channels
    classes: tuple[str, ...]

    def __init__(
        self,
        scenario: ScenarioLike = "berlin",
        *,
        subject: str | None = None,
        seed: int | None = None,
        set: Mapping[str, Any] | None = None,
        session: float = 14_400.0,
    ) -> None:
        shortest, longest = _SESSION_LIMITS
        if not (isinstance(session, Real) and shortest <= session <= longest):
            raise InputError(f"session is {session!r}: give {shortest:g} to {longest:g} seconds")
        loaded = load_scenario(
            scenario, {**(set or {}), **({} if seed is None else {"seed": seed})}
        )
        self._index: int = loaded.subject_index(subject)
        self._scenario: Scenario = solved(loaded.model_copy(update={"subjects": self._index + 1}))
        self._length, self._day = session, 1
        self._intention: str | None = None

        simulation = make_session(self._scenario, self._index, session)
        check_live(self._scenario, self._index, simulation)
        self._live = LiveRecording(simulation)
        self.sfreq, self.classes = simulation.sfreq, simulation.timeline.classes
        self.channels = simulation.stream().channels

    def intend(self, name: str | None) -> None:
        """From the next sample on, imagine one of ``classes``, or rest for None.

        The signal follows after the user's reaction time. Repeating an intention keeps it up.
        """
        if name is not None and name not in self.classes:
            raise unknown_name("class (None is rest)", str(name), self.classes)
        self._intention = name

    def read(self, n_samples: int) -> np.ndarray:
        """The next (channels, samples), float32, in volts."""
        if not isinstance(n_samples, Integral) or n_samples < 0:
            raise InputError(f"n_samples is {n_samples!r}: give a whole number, 0 or more")
        data, done = np.empty((len(self.channels), n_samples), np.float32), 0
        while done < n_samples:
            if not self._live.remaining:
                self._day += 1
                day = make_session(self._scenario, self._index, self._length, self._day)
                self._live = LiveRecording(day)
                gc.collect()  # The last day's cached noise is large, and lies in reference cycles.
            piece = self._live.read(n_samples - done, self._intention)
            data[:, done : done + piece.shape[1]] = piece
            done += piece.shape[1]
        return data

    def calibration(self, recording: str | None = None) -> Recording:
        """This person's labelled training recording: the first, or the one of that name."""
        names = self._scenario.with_role("train")
        if recording is not None and recording not in names:
            raise unknown_name("training recording", str(recording), names)
        return record(self._scenario, self._index, recording or next(iter(names)))
