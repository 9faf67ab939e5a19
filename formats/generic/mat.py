"""A recording or trials in a MAT file of no known layout, found by its variables' names."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eegtwin.core.errors import InputError, unknown_name
from eegtwin.core.recording import Event, Recording, Trials
from eegtwin.formats.channels import channels_from_file, is_trigger, numbered
from eegtwin.formats.checks.levels import scaled
from eegtwin.formats.generic.columns import require_signals
from eegtwin.formats.options import ReadOptions, ReadResult, ask_for, volts_in
from eegtwin.formats.triggers import marker_events, marker_name, with_triggers

_RATE = r"fs|sr|sfreq|srate|fsample|sampl(e|ing)_?(rate|freq(uency)?)"
_NAMES = r"(ch|chans?|channels?|electrodes?)_?(names?|labels?)?|clab|labels?"
_CLASSES = r"y(_\w+)?|\w*labels?|class(es)?|conditions?|targets?|trialinfo"
_POSITIONS = r"pos|latency|trial|samples?"
_CODES = r"y|type|typ|value|code|labels?|class"
_RUN_OR_ROLE = r"train|test|\(\d+\)"
_FEWEST_SAMPLES = 16
_SHARE_OF_A_RIVAL = 0.1


class _Variables:
    """Arrays by dotted name. Those that are asked for and found are remembered in ``used``."""

    def __init__(self, arrays: Mapping[str, np.ndarray], signal: str) -> None:
        self.arrays = {name: each for name, each in arrays.items() if _belongs(name, signal)}
        self.used = [signal]
        self.home = signal[: signal.rfind(".") + 1]

    def find(
        self, pattern: str, *, size: int | None = None, kinds: str = "iufbU", repeats: bool = False
    ) -> Any:
        """The array of such a name, from the signal's own struct if it has one; else None.

        With ``repeats``, some value must occur twice, as classes do and channels' names do not.
        """
        fitting = [
            name
            for name, values in self.arrays.items()
            if re.fullmatch(pattern, name.rpartition(".")[2], re.IGNORECASE)
            and values.dtype.kind in kinds
            and size in (None, values.size)
            and name not in self.used
            and not (repeats and len(np.unique(values)) == values.size)
        ]
        fitting = [name for name in fitting if name.startswith(self.home)] or fitting
        if any(not np.array_equal(self.arrays[name], self.arrays[fitting[0]]) for name in fitting):
            raise InputError(f"{' and '.join(fitting[:4])} disagree: save only the right one")
        self.used += fitting
        return self.arrays[fitting[0]] if fitting else None


def read_general_mat(variables: Mapping[str, Any], options: ReadOptions) -> ReadResult:
    arrays = dict(_flattened("", variables))
    name = _signal_name(arrays, options.signal)
    found, data = _Variables(arrays, name), np.atleast_2d(arrays[name])
    rate = options.sfreq or found.find(_RATE, size=1, kinds="iuf")
    if rate is None or not 0 < (sfreq := float(np.ravel(rate)[0])) < np.inf:
        raise InputError(f"no variable such as fs gives the rate: {ask_for('sfreq', 'it')}")
    notes = [f"signal from {name}"]
    if data.ndim == 2:
        signal: Recording | Trials = _recording(data, found, sfreq, options)
    else:
        signal = _trials(data, found, sfreq, options)
        notes.append(f"epochs start {signal.tmin:g} s after the cue")
    unit = found.find("units?", kinds="U")
    notes += [f"also used: {', '.join(found.used[1:])}"] * (len(found.used) > 1)
    volts = None if unit is None else volts_in(str(np.ravel(unit)[0]))
    return ReadResult(scaled(signal, volts or 1), "MAT", volts, notes)


def _belongs(name: str, signal: str) -> bool:
    """Not if it is of another run or role, as y_train is to x_test."""
    own, wanted = (set(re.findall(_RUN_OR_ROLE, each.lower())) for each in (name, signal))
    return own <= wanted or (not wanted and "(" not in name and "test" not in own)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, Mapping):
        for key in (key for key in value if not key.startswith(("__", "#"))):
            yield from _flattened(f"{name}.{key}" if name else key, value[key])
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = list(value.ravel() if isinstance(value, np.ndarray) else value)
        if items and all(map(_is_record, items)):
            keys = [key for key in items[0] if all(key in item for item in items)]
            yield from _flattened(name, {key: [item[key] for item in items] for key in keys})
        elif all(map(_is_plain, items)) and len(set(map(np.shape, items))) == 1:
            yield name, np.array(items)
        else:
            for number, item in enumerate(items, 1):
                yield from _flattened(f"{name}({number})", item)
    elif _is_plain(value):
        yield name, np.asarray(value)


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float | np.generic | np.ndarray)


def _is_record(value: Any) -> bool:
    """Whether it is a struct of single values, such as one event or one channel."""
    return isinstance(value, Mapping) and all(
        _is_plain(each) and np.size(each) <= 3 for each in value.values()
    )


def _signal_name(arrays: Mapping[str, np.ndarray], wanted: str | None) -> str:
    sizes = {
        name: values.size
        for name, values in arrays.items()
        if values.dtype.kind in "iuf" and values.ndim <= 3 and values.size >= _FEWEST_SAMPLES
    }
    if wanted is not None and sizes:
        if wanted not in sizes:
            raise unknown_name("variable", wanted, sizes)
        return wanted
    sizes = {
        name: size
        for name, size in sizes.items()
        if not re.fullmatch(r"t|times?|time_?stamps?|y", leaf := name.rpartition(".")[2], re.I)
        and not is_trigger(leaf)
    }
    sizes = {name: size for name, size in sizes.items() if arrays[name].ndim > 1} or sizes
    if not sizes:
        raise InputError("no variable is a signal: save a matrix of channels and samples")
    least = _SHARE_OF_A_RIVAL * max(sizes.values())
    rivals = sorted(name for name in sizes if sizes[name] >= least)
    if len(rivals) > 1:
        listed = ", ".join(rivals[:6]) + ", ..." * (len(rivals) > 6)
        raise InputError(f"the signal could be any of {listed}: {ask_for('signal', 'which')}")
    return rivals[0]


def _labels(
    data: np.ndarray, found: _Variables, options: ReadOptions
) -> tuple[np.ndarray, list[str]]:
    """The data with the channels before the samples, and the channels' labels."""
    short, long = sorted(data.shape[-2:])
    labels, count = found.find(_NAMES, size=short, kinds="U"), short
    if labels is None and data.ndim == 3:  # Brief epochs may have more channels than samples.
        labels = found.find(_NAMES, size=long, kinds="U")
        count = long if labels is not None or len(options.channels or ()) == long else short
    if short == long:
        raise InputError(f"both channels and samples number {short}: save one sample fewer")
    data = data if data.shape[-2] == count else data.swapaxes(-1, -2)
    if labels is None and data.ndim == 2 and not options.channels:
        require_signals(list(data), "channel")
    names = numbered(count) if labels is None else np.ravel(labels)
    return np.ascontiguousarray(data, np.float32), [str(name).strip() for name in names]


def _recording(
    data: np.ndarray, found: _Variables, sfreq: float, options: ReadOptions
) -> Recording:
    data, labels = _labels(data, found, options)
    length, events = data.shape[1], []
    markers = found.find(r"y|stim\w*|trig\w*|markers?|events?|labels?|class", size=length)
    if markers is not None:
        events = marker_events(np.ravel(markers), np.arange(length), sfreq)
    elif (positions := found.find(_POSITIONS, kinds="iuf")) is not None:
        codes = found.find(_CODES, size=positions.size)
        if codes is not None and ((positions >= 1) & (positions <= length)).all():
            pairs = zip(np.ravel(positions), np.ravel(codes), strict=True)
            events = [Event(float(at - 1) / sfreq, 0.0, _class_name(code)) for at, code in pairs]
        elif codes is not None:
            raise InputError(f"{found.used[-2]} lies outside the samples: count them from 1")
    recording = Recording(data=data, channels=channels_from_file(labels), sfreq=sfreq)
    return with_triggers(recording, events)


def _trials(data: np.ndarray, found: _Variables, sfreq: float, options: ReadOptions) -> Trials:
    # FieldTrip's "label" names the channels.
    pattern = _CLASSES if f"{found.home}trialinfo" not in found.arrays else "trialinfo"
    by_axis = [
        (axis, found.find(pattern, size=size, repeats=True)) for axis, size in enumerate(data.shape)
    ]
    axes = [(axis, labels) for axis, labels in by_axis if labels is not None]
    if len(axes) != 1 or data.shape.count(data.shape[axes[0][0]]) > 1:
        raise InputError(
            f"which axis of {found.used[0]} {data.shape} counts the trials is unclear: "
            "save a vector y with a class for each trial, whose length no other axis has"
        )
    data, labels = _labels(np.moveaxis(data, axes[0][0], 0), found, options)
    return Trials(
        data=data,
        labels=np.array([_class_name(label) for label in np.ravel(axes[0][1])]),
        channels=channels_from_file(labels),
        sfreq=sfreq,
        tmin=_first_time(found, sfreq),
    )


def _class_name(code: Any) -> str:
    return marker_name(code.item() + 0 if code.dtype.kind == "b" else code) or f"{float(code):g}"


def _first_time(found: _Variables, sfreq: float) -> float:
    if (times := found.find("t|times?", kinds="iuf")) is not None and times.size > 1:
        first, second = np.ravel(times)[:2]
        for unit in (1.0, 1e-3):
            if np.isclose((second - first) * unit * sfreq, 1, rtol=0.01):
                return float(first * unit)
    tmin = found.find("tmin|xmin", size=1, kinds="iuf")
    return 0.0 if tmin is None else float(np.ravel(tmin)[0])
