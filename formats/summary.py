"""What a recording holds, in a few figures."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import fill

import numpy as np

from eegtwin.formats.contests.catalogue import contest_of
from eegtwin.formats.dataset import Dataset
from eegtwin.formats.diagnosis import diagnose
from eegtwin.formats.levels import eeg_level
from eegtwin.formats.loading import load
from eegtwin.formats.parts import part_of
from eegtwin.formats.reading import open_dataset
from eegtwin.formats.recording import Recording, Trials
from eegtwin.formats.stated import Listed, Stated
from eegtwin.forward.errors import InputError, InputWarning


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


@dataclass(frozen=True)
class Contents:
    """A recording or a data set: the rate and channels of the first file, and all files' events."""

    sfreq: float
    channels: tuple[str, ...]
    events: dict[str, int]
    files: tuple[Summary, ...]

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.files))


def summarise(path: Path | str, stated: Stated | None = None) -> Contents:
    """What a recording holds, or each recording of a folder or study file."""
    files = tuple(_summary(*each) for each in _files(Path(path), stated or Stated()))
    events = sum((Counter(file.events) for file in files), Counter[str]())
    return Contents(files[0].sfreq, files[0].channels, dict(sorted(events.items())), files)


def first_signal(path: Path | str, stated: Stated) -> Recording | Trials:
    """To be drawn: a sample that is NaN lies at its channel's median."""
    with warnings.catch_warnings(action="ignore"):  # The summary has said it all.
        signal = load(*_files(Path(path), stated)[0]).signal
        if (is_finite := np.isfinite(signal.data)).all():
            return signal
        medians = np.nan_to_num(np.nanmedian(signal.data, axis=-1, keepdims=True))
    return replace(signal, data=np.where(is_finite, signal.data, medians))


def _files(path: Path, stated: Stated) -> list[tuple[Path, Stated]]:
    if not (path.is_dir() or path.suffix.lower() in (".toml", ".json")):
        return [(part, stated) for part in _parts(path)]
    if stated != Stated():
        raise InputError(f"{path} is a data set: name one recording, or put the options in a study")
    paths = _recordings(open_dataset(path))
    return [(each, each.stated if isinstance(each, Listed) else stated) for each in paths]


def _parts(path: Path) -> list[Path]:
    """The file, and its test part if it has one."""
    contest = contest_of(path) if path.is_file() else None
    return [path, *filter(part_of, contest.split([path]).test if contest else ())]


def _recordings(dataset: Dataset) -> list[Path]:
    paths: list[Path] = []
    for subject in dataset.subjects:
        paths += sorted({path for split in subject.splits for path in split.train + split.test})
        paths += [path for path in (subject.eyes_open, subject.eyes_closed) if path]
    return paths


def _summary(path: Path, stated: Stated) -> Summary:
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        found = load(path, stated)
    signal, (notes, problems) = found.signal, diagnose(found, path)
    problems += [str(each.message) for each in caught or () if each.category is InputWarning]
    if isinstance(signal, Recording):
        names = [event.name for event in signal.events]
        classes, n_trials, description = signal.classes, None, signal.description
    else:
        names = signal.labels.tolist()
        classes, n_trials, description = tuple(sorted(set(names))), len(names), ""
    level = eeg_level(signal)
    return Summary(
        path=str(path),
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
