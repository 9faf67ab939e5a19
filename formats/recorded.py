"""Recordings that come from outside, as the sources of a data set. Each is checked as it loads."""

import warnings
from abc import abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath

from eegtwin.core.dataset import Dataset, Source, Window
from eegtwin.core.errors import InputError, InputWarning, blaming
from eegtwin.core.recording import Recording, Targets, Trials
from eegtwin.core.trials import apply_classes, cue_labels, fitting_cues
from eegtwin.formats.checks.gaps import find_gaps
from eegtwin.formats.checks.levels import implausible_level
from eegtwin.formats.checks.problems import channel_problems, telling_channels
from eegtwin.formats.competitions.targets import read_true_y
from eegtwin.formats.cues import Tally, as_spelt, event_names, near_misses, without_bad_trials
from eegtwin.formats.generated import is_generated
from eegtwin.formats.harmonisation import Setup, harmonise, require_finite, setup_of
from eegtwin.formats.listing import Listing
from eegtwin.formats.loading import load
from eegtwin.formats.options import ReadOptions, ReadResult


@dataclass(frozen=True, eq=False, kw_only=True)
class Recorded(Source):
    """``classes`` maps event names to class names; where it is empty, the recording's own count.

    In a study, ``window`` is where trials will be cut, and ``peers`` are the recordings whose rate
    and channels this one must have.
    """

    classes: Mapping[str, str] = field(default_factory=dict)
    window: Window | None = None
    peers: tuple["Recorded", ...] = ()

    @abstractmethod
    def read(self) -> ReadResult:
        """All channels and samples as they are stored, in volts."""

    @property
    def may_repeat_trials(self) -> bool:
        return self.window is None

    @property
    def trusts_unit(self) -> bool:
        """Whether the unit is beyond doubt, so that an odd level is no reason to refuse."""
        return False

    @cached_property
    def setup(self) -> Setup:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # `load` will warn.
            result = self.read()
        return setup_of(self.name, result.signal, find_gaps(result.signal), result.bad)

    @cached_property
    def tally(self) -> Tally:
        """What became of its cues. Loading it works that out."""
        self.load()
        return vars(self)["tally"]

    def load(self) -> Recording | Trials:
        result = self.read()
        signal, remarks = result.signal, list(result.warnings)
        classes = as_spelt(signal, self.classes, remarks) if self.classes else {}
        left_out = Counter({"with a joined name": near_misses(signal, classes).total()})
        cues = classes or {name: name for name in cue_labels(signal)}

        def count() -> int:
            return sum(name in cues for name in event_names(signal))

        with blaming(PurePath(self.name)):
            if problem := implausible_level(signal, result.volts):
                if not self.trusts_unit:
                    raise InputError(problem)
                remarks.append(problem.partition(":")[0])
            if self.window and isinstance(signal, Recording):
                signal, n_bad = without_bad_trials(signal, cues, self.window)
                left_out["in a stretch marked bad"] = n_bad
                remarks += [f"left out {n_bad} trials in stretches marked bad"] * bool(n_bad)
            before = count()
            if result.is_foreign or self.peers:
                gaps = find_gaps(signal)
                own = setup_of(self.name, signal, gaps, result.bad)
                for peer in self.peers:
                    if peer.name == self.name:  # This saves reading it again.
                        vars(peer).setdefault("setup", own)
                peers = [peer.setup for peer in self.peers] or [own]
                signal = harmonise(signal, gaps, own, peers, tuple(classes), self.window, remarks)
            else:
                require_finite(signal)
            left_out["repeated, or in a gap of the signal"] = before - count()
            try:
                signal = apply_classes(signal, classes)
                if result.is_foreign and self.window:
                    remarks[:0] = channel_problems(signal) + telling_channels(signal, self.window)
            finally:
                for remark in remarks:
                    warnings.warn(f"{self.name}: {remark}", InputWarning, stacklevel=2)
        used = len(cue_labels(signal))
        if self.window and isinstance(signal, Recording):
            used = len(fitting_cues(signal, self.window))
            left_out["with a window beyond the recording"] = len(signal.cues) - used
        vars(self)["tally"] = Tally(used, +left_out)
        return signal


@dataclass(frozen=True, eq=False, kw_only=True)
class FileSource(Recorded):
    """``labels`` is the file of the continuous task's labels, if they have one of their own."""

    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    labels: Path | None = None

    @property
    def trusts_unit(self) -> bool:
        return self.options.unit is not None or is_generated(self.path)

    def read(self) -> ReadResult:
        return load(self.path, self.options, in_study=bool(self.peers) or self.window is not None)

    def targets(self) -> Targets | None:
        return None if self.labels is None else read_true_y(self.labels)


def as_study(sources: Sequence[Recorded], window: Window) -> list[Recorded]:
    """One subject's sources, of which the training data settle the rate and channels of all."""
    at_rest = tuple(each for each in sources if each.role in ("eyes_open", "eyes_closed"))
    windowed = [each if each in at_rest else replace(each, window=window) for each in sources]
    training = tuple(each for each in windowed if each.role in ("train", "either"))
    return [replace(each, peers=at_rest if each in at_rest else training) for each in windowed]


def listed_dataset(listing: Listing) -> Dataset:
    """Each file is a session of its own."""
    sources = [
        FileSource(
            name=str(path),
            subject=subject,
            session=str(number),
            role="train" if number <= len(files.train) else "test",
            path=path,
            labels=None if number <= len(files.train) else files.targets,
        )
        for subject, files in listing.subjects.items()
        for number, path in enumerate((*files.train, *files.test), 1)
    ]
    path, _, task, window, paradigm, pace, origin = listing
    return Dataset(str(path), tuple(sources), task, window, paradigm, pace, (), path, origin)
