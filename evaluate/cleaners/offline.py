"""Cleaners of whole recordings, before anything is cut or resampled."""

import warnings
from dataclasses import dataclass, replace
from itertools import compress

from eegtwin.core.dataset import Source, Window
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.hashing import signals_digest
from eegtwin.core.recording import Recording, Targets, Trials
from eegtwin.core.trials import fitting_cues
from eegtwin.evaluate.cache import Memory
from eegtwin.evaluate.cleaners.catalogue import Cleaner
from eegtwin.evaluate.cleaners.libraries import Repair
from eegtwin.formats.checks.gaps import listed

_REPAIRS = Memory(300e6)


def repaired(cleaner: Cleaner, signal: Recording | Trials, window: Window) -> Repair:
    """A process cleans the same recording once, as a sweep's levels share their training data."""
    clean = cleaner.offline
    assert clean is not None
    if not isinstance(signal, Recording):
        raise InputError(f"{cleaner.identity} needs uncut recordings, and these are trials")
    key = cleaner.identity, signals_digest([signal]), window
    return _REPAIRS.get(key, lambda: clean(signal, window), lambda r: r.recording.data.nbytes)


@dataclass(frozen=True, eq=False, kw_only=True)
class Repaired(Source):
    """``source`` as the cleaner leaves it.

    Trials that it rejects are left out only if it ``may_drop`` them, which is never so in a test.
    """

    source: Source
    cleaner: Cleaner
    window: Window
    may_drop: bool

    def targets(self) -> Targets | None:
        return self.source.targets()

    def load(self) -> Recording:
        found = repaired(self.cleaner, signal := self.source.load(), self.window)
        recording = replace(found.recording, group=getattr(signal, "group", ("", "")))
        if found.bad_channels:
            self._say(f"{listed(found.bad_channels)} bad, and interpolated")
        if found.components and (count := found.components.removed.sum()):
            self._say(f"removed {count} of {len(found.components.removed)} components")
        if found.bad_trials is None or not (count := found.bad_trials.sum()):
            return recording
        fate = "left out of training" if self.may_drop else "kept, as a score must count them"
        self._say(f"rejected {count} of {len(found.bad_trials)} trials, which are {fate}")
        bad = set(compress(fitting_cues(recording, self.window), found.bad_trials))
        kept = tuple(each for each in recording.events if each not in bad or not self.may_drop)
        return replace(recording, events=kept)

    def _say(self, finding: str) -> None:
        name = self.name.replace("\\", "/").rpartition("/")[2]
        warnings.warn(f"{self.cleaner.identity} in {name}: {finding}", InputWarning, stacklevel=2)
