"""Data that a user holds in Python: MNE's objects, our own, and arrays with labels."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegtwin.core.dataset import Dataset, ParadigmName, Role, Window, cued_task
from eegtwin.core.errors import InputError, InputWarning, unknown_name
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import SLOWEST_ODDBALL, cue_labels
from eegtwin.formats.channels import channels_from_file, numbered
from eegtwin.formats.competitions.berlin.common import WINDOW
from eegtwin.formats.loading import as_stated
from eegtwin.formats.options import ReadOptions, ReadResult
from eegtwin.formats.recorded import Recorded, as_study
from eegtwin.formats.study import paradigm_for

_ERP_WINDOW = (0.0, 0.8)
_ROLES: Mapping[str, Role] = {"train": "train", "test": "test", "recordings": "either"}
_KINDS = (
    "give a path, a preset's name, what generate returns, MNE's Raw or Epochs, "
    "or arrays as (X, y, sfreq)"
)


@dataclass(frozen=True, eq=False, kw_only=True)
class MemorySource(Recorded):
    """``result`` is never changed, and shares no sample with the user's MNE object."""

    result: ReadResult
    unit: str | None = None

    @property
    def trusts_unit(self) -> bool:
        return self.unit is not None

    def read(self) -> ReadResult:
        return self.result


def is_signal(data: object) -> bool:
    """Whether it is one recording, or one set of trials."""
    mne = sys.modules.get("mne")  # Whoever holds such an object has imported it.
    if isinstance(data, Recording | Trials) or (
        mne is not None and isinstance(data, mne.io.BaseRaw | mne.BaseEpochs)
    ):
        return True
    return isinstance(data, tuple) and len(data) > 1 and isinstance(data[0], np.ndarray)


def memory_source(data: Any, options: ReadOptions, name: str = "the data") -> MemorySource:
    """One signal, with what the user has stated about it."""
    if not is_signal(data):
        raise InputError(f"{name} is {'an' if data is None else 'a'} {_kind(data)}: {_KINDS}")
    if isinstance(data, Recording | Trials):
        result = ReadResult(data, type(data).__name__)
    elif isinstance(data, tuple):
        result = ReadResult(_from_arrays(data, options, name), "arrays", volts=None)
    else:
        from eegtwin.formats.standard.mne_files import from_mne  # MNE is slow to import.

        result = from_mne(data, f"MNE's {_kind(data)}")
    return MemorySource(name=name, result=as_stated(result, options, name), unit=options.unit)


def memory_dataset(
    data: Any, options: ReadOptions, classes: Mapping[str, str], window: Window | None
) -> Dataset:
    """One subject's data, or a mapping from subjects' names to theirs.

    A subject's data are one signal, a list of signals that are left out in turn, or a mapping with
    the keys "train" and "test".
    """
    is_one = not isinstance(data, Mapping) or not _ROLES.keys().isdisjoint(data)
    subjects = {"a": data} if is_one else {str(name): own for name, own in data.items()}
    if not subjects:
        raise InputError("the mapping has no subject: give each one's name and data")
    by_subject = [_sources(name, own, options, is_one) for name, own in subjects.items()]
    signals = [source.result.signal for own in by_subject for source in own]
    if window is None:
        window = usual_window(signals[0])
    if any(isinstance(signal, Recording) for signal in signals):
        _say_what_is_assumed(signals[0], classes, window)
    sources = [
        source
        for own in by_subject
        for source in as_study([replace(each, classes=classes) for each in own], window)
    ]
    named = tuple(dict.fromkeys(classes.values()))
    paradigm = usual_paradigm(signals[0], window)
    terms = cued_task(paradigm), window, paradigm, None, named
    return Dataset("data in memory", tuple(sources), *terms)


def _is_fast(signal: Recording | Trials) -> bool:
    """Whether the cues follow each other as an oddball's stimuli do."""
    if isinstance(signal, Trials) or len(signal.cues) < 2:
        return False
    return bool(np.median(np.diff(sorted(cue.onset for cue in signal.cues))) < SLOWEST_ODDBALL)


def usual_paradigm(signal: Recording | Trials, window: Window) -> ParadigmName:
    return "erp" if _is_fast(signal) else paradigm_for(window)


def usual_window(signal: Recording | Trials) -> Window:
    """The epochs' span, or the usual window as far as the cues leave room for it."""
    if isinstance(signal, Trials):
        return signal.tmin, signal.tmin + signal.data.shape[2] / signal.sfreq
    if _is_fast(signal):
        return _ERP_WINDOW
    durations = sorted(cue.duration for cue in signal.cues) or [0.0]
    typical, (start, stop) = durations[len(durations) // 2], WINDOW
    return start, min(stop, round(typical, 2)) if typical > 2 * start else stop


def _say_what_is_assumed(
    signal: Recording | Trials, classes: Mapping[str, str], window: Window
) -> None:
    names = ", ".join(sorted(set(cue_labels(signal))))
    assumed = [f"the classes are taken to be {names}"] * bool(names and not classes)
    if window == usual_window(signal) and (assumed or not classes):
        assumed.append(f"the window {window[0]:g} to {window[1]:g} s")
    if names and assumed:
        message = f"{', and '.join(assumed)}: to choose them, give classes= and window="
        warnings.warn(message, InputWarning, stacklevel=2)


def _sources(subject: str, data: Any, options: ReadOptions, is_alone: bool) -> list[MemorySource]:
    by_role = data if isinstance(data, Mapping) else {"recordings": data}
    for key in by_role.keys() - _ROLES.keys():
        raise unknown_name(f"key of subject {subject}", str(key), _ROLES)
    if set(by_role) not in ({"recordings"}, {"train"}, {"train", "test"}):
        raise InputError(f"subject {subject} has the keys {list(by_role)}: give 'train' and 'test'")
    sources: list[MemorySource] = []
    for key in (key for key in _ROLES if key in by_role):
        own = by_role[key]
        signals = own if isinstance(own, list | tuple) and not is_signal(own) else [own]
        if not signals:
            raise InputError(f"subject {subject} has an empty list of recordings: {_KINDS}")
        for signal in signals:
            session = str(len(sources) + 1)
            name = f"recording {session}" + f" of subject {subject}" * (not is_alone)
            source = memory_source(signal, options, name)
            sources.append(replace(source, subject=subject, session=session, role=_ROLES[key]))
    return sources


def _from_arrays(arrays: Sequence[Any], options: ReadOptions, name: str) -> Trials:
    """From (X, y), and optionally the rate and the channels' names after them."""
    X, y, sfreq, names, *_ = *arrays, None, None
    sfreq, y = sfreq or options.sfreq, np.asarray(y)
    if X.ndim != 3 or X.dtype.kind not in "iuf" or not X.size:
        raise InputError(f"X of {name} has the shape {X.shape}: give (trials, channels, samples)")
    if y.shape != X.shape[:1]:
        raise InputError(
            f"y of {name} has the shape {y.shape}: give a label for each of {len(X)} trials"
        )
    if y.dtype.kind == "f" and not np.isfinite(y).all():
        raise InputError(f"y of {name} has NaN: give each trial a class")
    if not isinstance(sfreq, int | float | np.number) or not 0 < sfreq < np.inf:
        raise InputError(f"{name} has no rate: give (X, y, sfreq), or (X, y, sfreq, channel_names)")
    if names is not None and len(names) != X.shape[1]:
        raise InputError(
            f"{name} has {len(names)} names for {X.shape[1]} channels: give one for each"
        )
    return Trials(
        data=X.astype(np.float32, copy=False),
        labels=np.array([f"{label:g}" for label in y]) if y.dtype.kind == "f" else y.astype(str),
        channels=channels_from_file(numbered(X.shape[1]) if names is None else list(names)),
        sfreq=float(sfreq),
    )


def _kind(data: object) -> str:
    return "empty value" if data is None else type(data).__name__
