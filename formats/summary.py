"""What a recording holds, in a few figures."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill

from eegtwin.formats.contests.catalogue import contest_of
from eegtwin.formats.dataset import Dataset
from eegtwin.formats.parts import part_of
from eegtwin.formats.reading import eeg_level, open_dataset, read_recording
from eegtwin.formats.recording import Recording


@dataclass(frozen=True)
class Summary:
    """One file, in values that JSON can hold.

    ``events`` counts each event name. ``duration`` is in seconds: of the recording or, where
    ``n_trials`` is not None, of one trial. ``level_uv`` is the standard deviation of the median
    EEG channel.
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

    def __str__(self) -> str:
        trials = "" if self.n_trials is None else f"{self.n_trials} trials of "
        facts = {
            "about": self.description,
            "length": f"{trials}{self.duration:g} s at {self.sfreq:g} Hz",
            "channels": f"{len(self.channels)}: {' '.join(self.channels)}",
            "level": ""
            if self.level_uv is None
            else f"{self.level_uv:.3g} µV in a typical channel",
            "classes": ", ".join(self.classes),
            "events": ", ".join(f"{name} ({n})" for name, n in self.events.items()) or "none",
        }
        lines = [
            fill(text, 100, initial_indent=f"  {name:10}", subsequent_indent=" " * 12)
            for name, text in facts.items()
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


def summarise(path: Path | str) -> Contents:
    """What a recording holds, or each recording of a folder or study file."""
    path = Path(path)
    is_dataset = path.is_dir() or path.suffix.lower() in (".toml", ".json")
    files = tuple(map(_summary, _recordings(open_dataset(path)) if is_dataset else _parts(path)))
    events = sum((Counter(file.events) for file in files), Counter[str]())
    return Contents(files[0].sfreq, files[0].channels, dict(sorted(events.items())), files)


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


def _summary(path: Path) -> Summary:
    signal = read_recording(path)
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
    )
