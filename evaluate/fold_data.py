"""The signals of a fold: loaded, checked for leaks, and brought onto the same channels."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from eegtwin.core.dataset import SEVERAL, Dataset, Loaded, Source, Window
from eegtwin.core.errors import InputError, InputWarning, blaming
from eegtwin.core.recording import UNKNOWN, Recording, Signals, Trials
from eegtwin.core.trials import (
    cue_labels,
    cut_trials,
    in_group,
    keep_trials,
    match_channels,
    overreach,
    trial_labels,
    with_channels,
)
from eegtwin.evaluate.cache import TRIALS
from eegtwin.evaluate.pipelines.inputs import BRAIN_KINDS
from eegtwin.evaluate.splitters import Fold
from eegtwin.evaluate.tasks.blocks import trial_blocks
from eegtwin.evaluate.tasks.decoders.trials import LEAD_IN
from eegtwin.formats.checks.copies import SeenTrials
from eegtwin.formats.checks.gaps import listed
from eegtwin.formats.harmonisation import resampled


def read_sources(
    sources: Sequence[Source],
    dataset: Dataset,
    seen: SeenTrials | None = None,
    kept: dict[Source, Recording | Trials] | None = None,
) -> list[Recording | Trials]:
    """One person's recordings, with the first one's channels.

    Their trials must differ from each other, and from those that were ``seen``. With ``kept``,
    each gives way to its trials and their lead-in at once, which are kept there for other folds.
    """
    signals: list[Recording | Trials] = []
    seen = seen or SeenTrials(dataset.window)
    for source in sources:
        if kept is not None and source not in kept:
            kept[source] = _load(source, dataset, cut=True)
        signal = _load(source, dataset, cut=False) if kept is None else kept[source]
        with blaming(PurePath(source.name)):
            signals.append(match_channels(signal, signals[0]) if signals else signal)
            seen.add(source, signals[-1])
    found = {label for signal in signals for label in cue_labels(signal)}
    is_new = any(not isinstance(source, Loaded) for source in sources)
    if is_new and (absent := sorted(set(dataset.classes) - found)):
        names = ", ".join(PurePath(source.name).name for source in sources)
        warnings.warn(
            f"no trial of class '{absent[0]}' in {names}: "
            f"check its event name under 'classes' in {dataset.name}",
            InputWarning,
            stacklevel=2,
        )
    return signals


def loaded(dataset: Dataset, fold: Fold) -> Fold:
    """The fold with its signals in memory."""
    if not fold.train:
        raise InputError("there is no calibration file: put it in the same folder")
    if fold.is_across_people:
        train, test = _across_people(dataset, fold)
    else:
        seen = SeenTrials(dataset.window)
        train = read_sources(fold.train, dataset, seen)
        test = train if fold.test == fold.train else read_sources(fold.test, dataset, seen)
    held = tuple(map(Loaded.of, fold.train, train))
    tests = held if test is train else tuple(map(Loaded.of, fold.test, test))
    return replace(fold, train=held, test=tests)


def signals_of(sources: Sequence[Source]) -> list[Recording | Trials]:
    return [source.load() for source in sources]


def fold_of(train: Signals, test: Signals, n_blocks: int = 0) -> Fold:
    """Of signals that are ready for use. Each of ``test`` is predicted on its own."""

    def held(signals: Signals) -> tuple[Source, ...]:
        return tuple(
            Loaded(name=f"recording {number}", session=str(number), signal=signal)
            for number, signal in enumerate(signals, 1)
        )

    training = held(train)
    return Fold("", training, training if test is train else held(test), n_blocks)


def block_folds(fold: Fold, window: Window) -> list[Fold]:
    """A loaded fold, or one for each of its blocks, for work that needs the stretches apart."""
    if not fold.n_blocks:
        return [fold]
    train, test = signals_of(fold.train), signals_of(fold.test)
    return [
        fold_of(keep_trials(train, ~out, window), keep_trials(test, out, window))
        for out in trial_blocks(trial_labels(train, window), fold.n_blocks)
    ]


def require_labelled(sources: Sequence[Source], signals: Signals) -> None:
    """Refuse to learn from a test recording whose classes are withheld."""
    for source, signal in zip(sources, signals, strict=True):
        if source.role == "test" and UNKNOWN in cue_labels(signal):
            raise _no_labels(source)


def without_samples(signal: Recording | Trials) -> Recording | Trials:
    """Its channels, length and events, in no memory."""
    return replace(signal, data=np.broadcast_to(np.float32(0), signal.data.shape))


def _load(source: Source, dataset: Dataset, cut: bool) -> Recording | Trials:
    signal = source.load()
    if not isinstance(source, Loaded) and source.subject != SEVERAL:
        signal = in_group(signal, source.subject, source.session)
    events = signal.events if isinstance(signal, Recording) and not signal.cues else ()
    if dataset.traits.is_classification and any(event.name == UNKNOWN for event in events):
        raise _no_labels(source)
    if isinstance(signal, Recording) and not isinstance(source, Loaded) and signal.cues:
        for remark in overreach(signal.cues, dataset.window) * dataset.traits.has_classes:
            _warn(remark)
    with blaming(PurePath(source.name)):
        return cut_trials(signal, dataset.window, LEAD_IN) if cut else signal


def _no_labels(source: Source) -> InputError:
    return InputError(
        f"the true labels of {PurePath(source.name).name} are not there, so it has no classes: "
        "put them in a folder 'truth' beside it"
    )


def _across_people(
    dataset: Dataset, fold: Fold
) -> tuple[list[Recording | Trials], list[Recording | Trials]]:
    """On the channels that everyone has, at the lowest of their rates."""
    seen, cut = SeenTrials(dataset.window), dataset.traits.is_classification
    signals = read_sources(fold.test, dataset, seen)
    for source in fold.train:
        load = partial(_load, source, dataset, cut)
        key, is_kept = (source.token, dataset.window), cut and not isinstance(source, Loaded)
        is_kept &= source.subject != SEVERAL  # It keeps itself.
        signal = TRIALS.get(key, load, lambda each: each.data.nbytes) if is_kept else load()
        with blaming(PurePath(source.name)):
            seen.add(source, signal)
        signals.append(signal)

    first = signals[len(fold.test)].channels
    names = [name for name in first.names if all(name in s.channels.names for s in signals)]
    if not any(first.kinds[first.names.index(name)] in BRAIN_KINDS for name in names):
        raise InputError("the subjects have no EEG channel in common: give them the same names")
    if lost := sorted({name for each in signals for name in each.channels.names} - set(names)):
        _warn(f"{listed(lost)} absent or dead for some subjects, and left out for all")
    if (sfreq := min(each.sfreq for each in signals)) < max(each.sfreq for each in signals):
        _warn(f"resampled to {sfreq:g} Hz, the lowest rate among the subjects")
    signals = [with_channels(each, names) for each in signals]
    signals = [s if s.sfreq == sfreq else _at_rate(s, sfreq) for s in signals]
    return signals[len(fold.test) :], signals[: len(fold.test)]


def _at_rate(signal: Recording | Trials, sfreq: float) -> Recording | Trials:
    """Trials get one more sample, as the window's ends may round outwards at the new rate."""
    signal = resampled(signal, sfreq)
    if isinstance(signal, Recording):
        return signal
    data = np.pad(signal.data, ((0, 0), (0, 0), (0, 1)), "edge")
    return replace(signal, data=data, tmin=round(signal.tmin * sfreq) / sfreq)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
