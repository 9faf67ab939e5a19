"""What `inspect` says: what a recording holds, how it was understood, and what looks wrong."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np

from eegtwin.core.dataset import Source
from eegtwin.core.errors import InputWarning
from eegtwin.core.recording import Recording, Trials
from eegtwin.formats.checks.gaps import describe, find_gaps, listed
from eegtwin.formats.checks.levels import eeg_level, implausible_level, short_pieces
from eegtwin.formats.checks.problems import channel_problems, event_counts
from eegtwin.formats.competitions.contests.catalogue import contest_of
from eegtwin.formats.files.parts import part_of
from eegtwin.formats.generated import is_generated
from eegtwin.formats.memory import is_signal, memory_source
from eegtwin.formats.moabb.choice import is_moabb
from eegtwin.formats.options import ReadOptions, ReadResult
from eegtwin.formats.reading import is_dataset
from eegtwin.formats.recorded import FileSource, Recorded

_LEAST_SHARE = 1e-3  # of the median component's amplitude, for one to count towards the rank
_LEAST_AVERAGE = 0.01


def diagnose(found: ReadResult, is_generated: bool) -> tuple[list[str], list[str]]:
    """The notes, and the problems."""
    signal, gaps = found.signal, find_gaps(found.signal)
    problems = [*found.warnings, *filter(None, [implausible_level(signal, found.volts)])]
    if found.bad:
        problems.append(f"{listed(found.bad)} marked as bad, and left out of a study")
    if gaps.dead:
        problems.append(f"{listed(gaps.dead)} flat or NaN most of the time")
    problems += describe(signal, gaps) + channel_problems(signal)
    if isinstance(signal, Recording) and not is_generated:
        problems += [f"{what}: {n}" for what, n in event_counts(signal).items() if n]
    return found.notes + _rank(signal, gaps.dead), problems


def _rank(signal: Recording | Trials, dead: tuple[str, ...]) -> list[str]:
    is_eeg = np.array(signal.channels.kinds) == "eeg"
    is_alive = ~np.isin(signal.channels.names, dead)[is_eeg]
    if (count := np.count_nonzero(is_alive)) < 2:
        return []
    pieces = short_pieces(signal)[:, is_alive]
    pieces = pieces[np.isfinite(pieces).all(axis=(1, 2))]
    if len(pieces) * pieces.shape[2] < 4 * count:
        return []
    data = np.hstack(list(pieces - pieces.mean(axis=2, keepdims=True)))
    sizes = np.sqrt(np.abs(np.linalg.eigvalsh(data @ data.T)))
    rank = np.count_nonzero(sizes > max(_LEAST_SHARE * np.median(sizes), 1e-6 * sizes.max()))
    is_average = data.mean(axis=0).std() < _LEAST_AVERAGE * data.std() / np.sqrt(count)
    rank = min(rank, count - is_average)
    return ["average reference"] * bool(is_average) + [f"rank {rank} of {count}"] * bool(
        rank < count
    )


@dataclass(frozen=True)
class Summary:
    """One file, in values that JSON can hold.

    ``events`` counts each event name. ``duration`` is in seconds: of the recording or, where
    ``n_trials`` is not None, of one trial. ``level_uv`` is the standard deviation of the median
    EEG channel. ``kinds`` has each channel's type, ``notes`` says how the file was understood, and
    ``problems`` what looks wrong.
    """

    path: str
    sfreq: float
    channels: tuple[str, ...]
    events: dict[str, int]
    classes: tuple[str, ...]
    duration: float
    n_trials: int | None
    level_uv: float | None
    description: str
    format: str
    kinds: tuple[str, ...]
    notes: tuple[str, ...]
    problems: tuple[str, ...]

    def __str__(self) -> str:
        trials = "" if self.n_trials is None else f"{self.n_trials} trials of "
        by_kind: dict[str, list[str]] = {}
        for name, kind in zip(self.channels, self.kinds, strict=True):
            by_kind.setdefault(kind, []).append(name)
        facts = {
            "about": self.description,
            "read as": "; ".join([self.format, *self.notes]),
            "length": f"{trials}{self.duration:g} s at {self.sfreq:g} Hz",
            "channels": "; ".join(
                f"{len(names)} {kind.upper()}: {', '.join(names)}"
                for kind, names in by_kind.items()
            ),
            "level": ""
            if self.level_uv is None
            else f"{self.level_uv:.3g} µV in a typical channel",
            "classes": ", ".join(self.classes),
            "events": ", ".join(f"{name} ({n})" for name, n in self.events.items()) or "none",
        }
        lines = [
            fill(text, 100, initial_indent=f"  {name:10}", subsequent_indent=" " * 12)
            for name, text in [*facts.items(), *(("problem", each) for each in self.problems)]
            if text
        ]
        return "\n".join([self.path, *lines])


@dataclass(frozen=True, repr=False)
class Contents:
    """A recording or a data set: the rate and channels of the first file, and all files' events."""

    sfreq: float
    channels: tuple[str, ...]
    events: dict[str, int]
    files: tuple[Summary, ...]

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.files))

    def __repr__(self) -> str:
        problems = sum(len(file.problems) for file in self.files)
        first = f"the first with {len(self.channels)} channels at {self.sfreq:g} Hz"
        return f"<Contents | {len(self.files)} recordings, {first}; {problems} problems: print it>"


def summarise(sources: Sequence[Source]) -> Contents:
    files = tuple(map(_summary, sources))
    events = sum((Counter(file.events) for file in files), Counter[str]())
    return Contents(files[0].sfreq, files[0].channels, dict(sorted(events.items())), files)


def drawable(source: Source) -> Recording | Trials:
    """The signal, in which a sample that is NaN lies at its channel's median."""
    with warnings.catch_warnings(action="ignore"):  # The summary has said it all.
        signal = _read(source).signal
        if (is_finite := np.isfinite(signal.data)).all():
            return signal
        medians = np.nan_to_num(np.nanmedian(signal.data, axis=-1, keepdims=True))
    return replace(signal, data=np.where(is_finite, signal.data, medians))


def single_sources(data: Any, options: ReadOptions) -> list[Source]:
    """One recording, with its file's test part if it has one. Nothing if ``data`` is a data set."""
    if is_signal(data):
        return [memory_source(data, options)]
    if isinstance(data, str | Path) and not is_moabb(data) and not is_dataset(path := Path(data)):
        contest = contest_of(path) if path.is_file() else None
        parts = [path, *filter(part_of, contest.split([path]).test if contest else ())]
        return [FileSource(name=str(part), path=part, options=options) for part in parts]
    return []


def _read(source: Source) -> ReadResult:
    if isinstance(source, Recorded):
        return source.read()
    return ReadResult(source.load(), "simulated", is_foreign=False)


def _summary(source: Source) -> Summary:
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        found = _read(source)
    is_ours = is_generated(source.path) if isinstance(source, FileSource) else not found.is_foreign
    signal, (notes, problems) = found.signal, diagnose(found, is_ours)
    problems += [str(each.message) for each in caught or () if each.category is InputWarning]
    if isinstance(signal, Recording):
        names = [event.name for event in signal.events]
        classes, n_trials, description = signal.classes, None, signal.description
    else:
        names = signal.labels.tolist()
        classes, n_trials, description = tuple(sorted(set(names))), len(names), ""
    level = eeg_level(signal)
    return Summary(
        path=source.name,
        sfreq=signal.sfreq,
        channels=signal.channels.names,
        events=dict(sorted(Counter(names).items())),
        classes=classes,
        duration=signal.data.shape[-1] / signal.sfreq,
        n_trials=n_trials,
        level_uv=None if level is None else level * 1e6,
        description=description,
        format=found.format,
        kinds=signal.channels.kinds,
        notes=tuple(notes),
        problems=tuple(problems),
    )
