"""A subject's recordings for training and for testing, and reading what they hold."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegtwin.core.dataset import Dataset, Split, Subject
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import apply_classes, cut_trials, join_trials, match_channels
from eegtwin.formats.checks.copies import SeenTrials
from eegtwin.formats.reading import read_recording
from eegtwin.scenarios.schema import Scenario

Signals = Sequence[Recording | Trials]


def continuous_split(subject: Subject) -> Split:
    """The subject's only split, which has exactly one test recording."""
    if len(subject.splits) != 1 or len(subject.splits[0].test) != 1:
        raise InputError("the continuous task scores one test recording a subject: give one")
    return subject.splits[0]


def recording_names(scenario: Scenario, role: str) -> list[str]:
    """The recordings that are for "train", or for "test"."""
    return [name for name, protocol in scenario.recordings.items() if protocol.role == role]


def as_cued_trials(dataset: Dataset) -> Dataset:
    """For what scores no course. Rejected trials then count like any other."""
    return replace(dataset, task="trials") if dataset.task == "course" else dataset


def read_continuous(path: Path) -> Recording:
    recording = read_recording(path)
    if not isinstance(recording, Recording):
        raise InputError(f"{path} holds trials: this task needs uncut recordings")
    return recording


def read_signals(
    paths: Sequence[Path], dataset: Dataset, seen: SeenTrials | None = None
) -> list[Recording | Trials]:
    """The recordings with the data set's class names, and the first one's channels.

    Their trials must differ from each other, and from those that were ``seen``.
    """
    signals: list[Recording | Trials] = []
    seen = seen or SeenTrials()
    for path in paths:
        signal = read_recording(path)
        try:
            signal = apply_classes(signal, dataset.classes)
            signals.append(match_channels(signal, signals[0]) if signals else signal)
            seen.add(path, signals[-1])
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return signals


def all_trials(signals: Signals, window: tuple[float, float]) -> Trials:
    """The trials of recordings that have the same channels."""
    return join_trials([cut_trials(signal, window) for signal in signals])


def uncut(signals: Signals) -> list[Recording]:
    recordings = [signal for signal in signals if isinstance(signal, Recording)]
    if len(recordings) < len(signals):
        raise InputError("a file holds trials: this task needs uncut recordings")
    return recordings
