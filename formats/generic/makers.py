"""The habits of the programs that write tables: what their columns are, and in which unit."""

import re
from dataclasses import replace

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.formats.generic.cells import Cells
from eegtwin.formats.triggers import marker_name

_MUSE = {"TP9", "AF7", "AF8", "TP10"}
# By the number of its columns: Muse, Ganglion, Cyton, and Cyton with Daisy.
_BRAINFLOW_CHANNELS = {8: 4, 15: 4, 24: 8, 32: 16}
_UNIX_SECONDS = (1e9, 4e9)
_OPENVIBE_TIME = re.compile(r"Time:(\d+(?:\.\d+)?)Hz", re.I)
_OPENVIBE_EVENTS = ("eventid", "eventdate", "eventduration")
_EMOTIV_RATE = re.compile(r"sampling(?: rate)?: ?(?:eeg_)?(\d+)")


def maker_of(cells: Cells, labels: list[str], names: tuple[str, ...]) -> str:
    """The programs that are known to write microvolts."""
    if "OpenBCI" in cells.preamble:
        return "OpenBCI"
    if _is_emotiv(cells):
        return "Emotiv"
    if cells.names is None and _brainflow_labels(cells):
        return "BrainFlow"
    is_muse = {"timestamps", "RAW_TP9"} & set(labels) and set(names) >= _MUSE
    return "Muse" if is_muse else ""


def known_labels(cells: Cells) -> list[str] | None:
    """The columns of a table that has no row of names."""
    return _emotiv_labels(cells) or _openbci_labels(cells) or _brainflow_labels(cells)


def known_rate(cells: Cells) -> float | None:
    said = _EMOTIV_RATE.search(cells.preamble) if _is_emotiv(cells) else None
    said = said or next(filter(None, map(_OPENVIBE_TIME.fullmatch, cells.names or ())), None)
    return float(said[1]) if said else None


def tidied(cells: Cells) -> Cells:
    """Without the row of zeros that the OpenBCI GUI starts with, and with plain names."""
    if "OpenBCI" in cells.preamble and len(cells.table) > 1:
        first = cells.table.iloc[0].astype(str).str.strip()
        if first.isin(["0", "0.0", "nan"]).all():
            table = cells.table.iloc[1:].reset_index(drop=True)
            return replace(cells, table=table, lines=cells.lines[1:])
    if cells.names and "markervalueint" in (keys := _keys(cells)):  # Emotiv's code is there alone.
        pairs = zip(cells.names, keys, strict=True)
        unused = ("markerindex", "markertype", "originaltimestamp")
        names = ["" if k in unused else "Marker" if k == "markervalueint" else n for n, k in pairs]
        return replace(cells, names=names)
    return cells


def _keys(cells: Cells) -> list[str]:
    return [re.sub(r"[\W_]", "", name).lower() for name in cells.names or ()]


def is_openvibe(cells: Cells) -> bool:
    return {"eventid", "eventdate"} <= set(_keys(cells))


def openvibe_labels(cells: Cells) -> list[str]:
    return [
        ""
        if key in ("epoch", *_OPENVIBE_EVENTS)
        else "time (s)"
        if key.startswith("time")
        else name
        for name, key in zip(cells.names or (), _keys(cells), strict=True)
    ]


def openvibe_events(cells: Cells, times: np.ndarray, onsets: np.ndarray) -> list[Event]:
    """A row lists its events, their times and their lengths, each joined by colons.

    ``onsets`` are the seconds in the recording of the rows' ``times``.
    """
    keys, is_timed = _keys(cells), np.isfinite(times)
    times, onsets = times[is_timed], onsets[is_timed]
    if "eventduration" not in keys:
        raise InputError("it has Event Id but no Event Duration: export it again")
    codes, dates, lengths = (cells.texts(keys.index(key)) for key in _OPENVIBE_EVENTS)
    events = []
    for row in np.flatnonzero(codes != ""):
        parts = [each[row].split(":") for each in (codes, dates, lengths)]
        try:
            for code, date, length in zip(*parts, strict=True):
                onset = float(np.interp(float(date), times, onsets))
                events.append(Event(onset, float(length), marker_name(code) or "0"))
        except ValueError:
            raise InputError(
                f"line {cells.lines[row]} lacks a date or a duration for an event: correct it"
            ) from None
    return events


def _is_emotiv(cells: Cells) -> bool:
    return bool(re.search(r'^"?title:', cells.preamble, re.M))


def _emotiv_labels(cells: Cells) -> list[str] | None:
    said = re.search(r'labels:([^,;\t"\n]*)', cells.preamble) if _is_emotiv(cells) else None
    if said and len(said[1].split()) != cells.width:
        raise InputError(
            f"line 1 names {len(said[1].split())} columns, and the rows have {cells.width}: "
            "export it again"
        )
    return said[1].split() if said else None


def _openbci_labels(cells: Cells) -> list[str] | None:
    """Some versions of the GUI describe their columns in remarks alone."""
    said = re.search(r"Number of channels = (\d+)", cells.preamble)
    if "First Column = SampleIndex" not in cells.preamble and not (
        said and "OpenBCI" in cells.preamble
    ):
        return None
    has_clock = [not cells.is_numeric(at) for at in range(cells.width)]
    end = has_clock.index(True) if any(has_clock) else cells.width
    count = int(said[1]) if said else max((n for n in (4, 8, 16) if n < end), default=end - 1)
    if count >= end:
        raise InputError(f"the header claims {count} channels, and the rows have fewer: correct it")
    rest = ["Timestamp" if at == end else "Other" for at in range(count + 1, cells.width)]
    return ["Sample Index", *(f"EXG Channel {number}" for number in range(count)), *rest]


def _brainflow_labels(cells: Cells) -> list[str] | None:
    """BrainFlow writes a package number, the EEG, other sensors, the Unix time and a marker."""
    count, width = _BRAINFLOW_CHANNELS.get(cells.width), cells.width
    if not count or not all(map(cells.is_numeric, (0, width - 2, width - 1))):
        return None
    packages, clock = cells.numbers(0), cells.numbers(width - 2)
    if (packages[np.isfinite(packages)] % 1).any() or not _UNIX_SECONDS[0] < np.nanmedian(
        clock
    ) < _UNIX_SECONDS[1]:
        return None
    eeg = [f"EXG Channel {number}" for number in range(count)]
    return ["Sample Index", *eeg, *["Other"] * (width - count - 3), "Timestamp", "Marker"]
