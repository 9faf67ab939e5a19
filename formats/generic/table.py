"""Recordings as text: from a headset's program, OpenViBE, or a spreadsheet."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from eegtwin.core.channels import is_voltage
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording
from eegtwin.formats.channels import channels_from_file, numbered
from eegtwin.formats.generic import columns, makers, stamps
from eegtwin.formats.generic.cells import Cells, read_cells
from eegtwin.formats.options import LEFT_OUT, ReadOptions, ReadResult, ask_for, volts_in
from eegtwin.formats.triggers import marker_events, merged, with_triggers

_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sfreq|srate|fs)\b(?: ?[(\[]Hz[)\]])?[\s:=,;\"]*"
    r"(\d+(?:[.,]\d+)?) ?(kHz)?",
    re.I,
)
_SAMPLE_COUNT = re.compile(
    r'^\W*(?:(?:number of |total |n_?)?(?:samples|data ?points)|sample ?count)[ "]*[:=,;\t][ "]*'
    r"(\d{1,12})\W*$",
    re.I | re.M,
)
_RATE_COLUMN = re.compile(r"sampl\w*[ _]?(rate|freq\w*)|sfreq|srate|fs", re.I)
_CLOCK = r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)\s*(?:Z|[+-]\d\d:?\d\d|[AP]M)?$"
_SECONDS_BY_UNIT = {
    spelling: seconds
    for spellings, seconds in {
        "h hr hrs hour hours": 3600.0,
        "min mins minute minutes": 60.0,
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "us usec microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
    }.items()
    for spelling in spellings.split()
}
_COUNTER_CYCLE = 256
_MOST_NAMED = 8


def read_table_recording(path: Path, options: ReadOptions) -> ReadResult:
    """Stated channel names count here if there is one for each column."""
    cells = makers.tidied(read_cells(path))
    labels, roles = _labels(cells, options)
    of_role = {role: [at for at, each in enumerate(roles) if each == role] for role in set(roles)}
    if not (signals := of_role.get("channel")):
        raise InputError(
            f"no column is a channel: {ask_for('channels', 'the names of the columns')}"
        )
    channels = channels_from_file([columns.channel_name(labels[at]) for at in signals])
    data = np.array([cells.numbers(at) for at in signals])
    seconds = _seconds(cells, labels, of_role.get("time", []))
    is_sample = _sample_rows(data, seconds)
    counters = [cells.numbers(at) for at in of_role.get("counter", []) if cells.is_numeric(at)]
    sfreq, samples, note, problems = stamps.timing(
        int(is_sample.sum()),
        None if seconds is None else seconds[is_sample],
        stated=options.sfreq,
        declared=makers.known_rate(cells) or _declared_rate(cells, labels),
        lost=_lost(counters[0][is_sample]) if counters else None,
    )
    maker = makers.maker_of(cells, labels, channels.names)
    units = np.array([volts_in(columns.split_unit(labels[at])[1]) or np.nan for at in signals])
    volts = next(iter(units[np.isfinite(units)].tolist()), 1e-6 if maker else None)
    data *= np.where(is_voltage(channels), np.nan_to_num(units, nan=volts or 1), 1)[:, None]
    recording = Recording(
        data=stamps.spread_out(data[:, is_sample], samples), channels=channels, sfreq=sfreq
    )
    # A row with a marker alone belongs to the next sample.
    places = samples[np.minimum(np.cumsum(is_sample) - is_sample, len(samples) - 1)]
    events = merged(
        (labels[at], marker_events(_markers(cells, at), places, sfreq))
        for at in of_role.get("marker", [])
    )
    if makers.is_openvibe(cells) and not _names_all(cells, options):
        if seconds is None:
            raise InputError("its events have dates, and its samples no times: export it again")
        events = makers.openvibe_events(cells, seconds[is_sample], samples / sfreq)
    notes = [note, *_listing("events from", labels, of_role.get("marker", []))]
    notes += _listing("not used:", labels, of_role.get("unused", []))
    recording, title = with_triggers(recording, events), f"{maker or 'text'} table"
    problems += _missing_end(cells.preamble, recording.n_samples)
    return ReadResult(recording, title, volts, notes, problems, is_named=_names_all(cells, options))


def _missing_end(preamble: str, n_samples: int) -> list[str]:
    said = _SAMPLE_COUNT.search(preamble)
    if not said or int(said[1]) <= n_samples:
        return []
    return [f"it has {n_samples} of the {said[1]} samples that it states: it may be truncated"]


def _names_all(cells: Cells, options: ReadOptions) -> bool:
    return len(options.channels or ()) == cells.width


def _labels(cells: Cells, options: ReadOptions) -> tuple[list[str], list[columns.Role]]:
    if options.channels and _names_all(cells, options):
        return list(options.channels), columns.roles_of(options.channels, are_stated=True)
    if makers.is_openvibe(cells):
        plain = makers.openvibe_labels(cells)
        return plain, columns.roles_of(plain)
    labels = cells.names or makers.known_labels(cells)
    if labels is None:
        if options.channels:
            raise InputError(
                f"channels has {len(options.channels)} names for {cells.width} columns: "
                f"give one for each, and '{LEFT_OUT}' for a column to leave out"
            )
        columns.require_signals(
            [
                cells.numbers(at) if cells.is_numeric(at) else np.arange(2.0)
                for at in range(cells.width)
            ],
            "column",
        )
        labels = list(numbered(cells.width))
    roles = columns.roles_of(labels)
    for at, role in enumerate(roles):
        is_empty = role == "channel" and cells.table[at].isna().all()
        if role == "channel" and not is_empty:
            is_signal = cells.is_numeric(at) and columns.is_signal(cells.numbers(at))
            is_known = columns.roles_of(["Cz", labels[at]])[1] == "channel"
            roles[at] = role if is_signal or is_known else "unused"
    return labels, roles


def _declared_rate(cells: Cells, labels: list[str]) -> float | None:
    if match := _RATE.search(cells.preamble):
        return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None
    for at, label in enumerate(labels):
        if _RATE_COLUMN.fullmatch(columns.split_unit(label)[0]) and cells.is_numeric(at):
            return max(float(np.nanmax(cells.numbers(at))), 0) or None
    return None


def _seconds(cells: Cells, labels: list[str], candidates: list[int]) -> np.ndarray | None:
    """The first time column that tells time, with NaN in rows that have none."""
    for at in candidates:
        if cells.is_numeric(at):
            values = cells.numbers(at)
            seconds = values * _time_unit(labels[at], values[np.isfinite(values)])
        else:
            seconds = _clock_seconds(cells.texts(at))
        if len(np.unique(seconds[np.isfinite(seconds)])) > 1:
            return seconds
    return None


def _time_unit(label: str, values: np.ndarray) -> float:
    """In seconds. NaN for steps of 1, which may be milliseconds or the samples' numbers."""
    said = columns.split_unit(label)[1] or re.split("[_ /]", label)[-1]
    if unit := _SECONDS_BY_UNIT.get(said.lower().replace("\xb5", "u").replace("\u03bc", "u")):
        return unit
    if len(values) < 2:
        return np.nan
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < values[0] * unit < 4e9 and np.ptp(values) * unit < len(values) * 10:  # Unix time
            return unit
    steps = np.diff(values)
    if np.median(steps) == 1:
        return np.nan
    step = np.median(steps) or steps.mean()
    return 1.0 if step < 0.05 else 1e-3 if step < 50 else 1e-6


def _clock_seconds(texts: np.ndarray) -> np.ndarray:
    """From the time of day alone, so the order of day and month does not matter."""
    parts = pd.Series(texts).str.strip().str.replace(",", ".").str.extract(_CLOCK).astype(float)
    hours, minutes, seconds = parts.to_numpy().T
    clock = np.nan_to_num(hours) * 3600 + minutes * 60 + seconds
    is_given = np.isfinite(clock)
    # The clock may start again at midnight or noon, and in a spreadsheet at each hour.
    cycle = 3600 if np.isnan(hours).all() else 12 * 3600
    clock[is_given] = np.unwrap(clock[is_given], period=cycle)
    return clock


def _sample_rows(data: np.ndarray, seconds: np.ndarray | None) -> np.ndarray:
    """Without time stamps, only its place shows that an empty row stands for a sample."""
    is_filled = np.isfinite(data).any(axis=0)
    if not is_filled.any():
        raise InputError("it holds no samples: copy or export it again")
    if seconds is not None:
        return is_filled
    return np.maximum.accumulate(is_filled) & np.maximum.accumulate(is_filled[::-1])[::-1]


def _lost(counter: np.ndarray) -> np.ndarray | None:
    """By a counter that runs on, or starts again after 255. None for any other."""
    steps = np.diff(counter)
    if not len(steps) or not np.isfinite(steps).all():
        return None
    if _COUNTER_CYCLE - 2 <= counter.max() < _COUNTER_CYCLE:
        steps %= _COUNTER_CYCLE
    usual = np.median(steps)
    if usual < 1 or steps.min() < 0 or np.mean(steps == usual) < 0.9:
        return None
    return np.clip(steps // usual - 1, 0, 2**40).astype(int)


def _markers(cells: Cells, column: int) -> np.ndarray:
    values = cells.table[column]
    if values.dtype.kind in "iuf":
        return values.to_numpy(float)
    texts = np.char.strip(cells.texts(column))
    is_number = pd.Series(texts).str.fullmatch(r"-?\d+,\d+").to_numpy(bool)
    composed = pd.Series(texts).str.normalize("NFC").to_numpy(str)
    return np.where(is_number, np.char.replace(texts, ",", "."), composed)


def _listing(what: str, labels: list[str], chosen: list[int]) -> list[str]:
    names = list(dict.fromkeys(labels[at] for at in chosen if labels[at] not in ("", LEFT_OUT)))
    rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return [f"{what} {', '.join(names[:_MOST_NAMED])}{rest}"] if names else []
