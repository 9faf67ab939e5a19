"""The size of a recording's EEG, and the unit that this tells."""

from dataclasses import replace

import numpy as np

from eegtwin.core.channels import is_voltage
from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.formats.options import VOLTS_BY_UNIT, ReadResult, ask_for, volts_in

# Wide enough for a narrow band of bipolar EEG and for strong mains hum, yet a wrong unit, which
# is off by a thousand or more, nearly always falls outside.
_PLAUSIBLE_VOLTS = (1e-7, 3e-3)
_USUAL_VOLTS = 2e-5
# One person differs less between days, and a unit that is a decimal place off differs more.
_MOST_RATIO = 5
_PIECES, _PIECE_SECONDS, _MOST_SAMPLES = 15, 2.0, 500


def short_pieces(signal: Recording | Trials, kinds: tuple[str, ...] = ("eeg",)) -> np.ndarray:
    """(pieces, channels, samples) from all over the signal, too short for drift to matter."""
    rows = np.flatnonzero(np.isin(signal.channels.kinds, kinds))
    data = signal.data if isinstance(signal, Trials) else signal.data[np.newaxis]
    length = min(max(round(_PIECE_SECONDS * signal.sfreq), 16), data.shape[2])
    segments = np.linspace(0, len(data) - 1, _PIECES).astype(int)
    starts = np.linspace(0, data.shape[2] - length, _PIECES).astype(int)
    step = max(length // _MOST_SAMPLES, 1)
    places = dict.fromkeys(zip(segments.tolist(), starts.tolist(), strict=True))
    return np.array([data[at, rows, start : start + length : step] for at, start in places], float)


def channel_levels(signal: Recording | Trials) -> np.ndarray:
    """Each EEG channel's usual standard deviation where it is neither flat nor NaN, or else 0."""
    pieces = short_pieces(signal)
    with np.errstate(invalid="ignore"):
        spreads = (pieces - pieces[..., :1]).std(axis=2).T
    return np.array([np.median(row[row > 0]) if (row > 0).any() else 0.0 for row in spreads])


def eeg_level(signal: Recording | Trials) -> float | None:
    """The standard deviation of the median EEG channel in volts; None without EEG channels."""
    if "eeg" not in signal.channels.kinds:
        return None
    levels = channel_levels(signal)
    if not levels.any():  # The pieces may all have fallen on gaps.
        rows = np.moveaxis(signal.data, -2, 0)[np.array(signal.channels.kinds) == "eeg"]
        given = (row[np.isfinite(row)] for row in rows)
        levels = np.array([(row - row[0]).std(dtype=float) for row in given if len(row)])
    return float(np.median(levels[levels > 0])) if levels.any() else 0.0


def implausible_level(signal: Recording | Trials, volts: float | None = None) -> str | None:
    """What is wrong with the signal's size, if it cannot be EEG.

    ``volts`` is the size of the unit that the file's numbers were taken in, if that is known.
    """
    level = eeg_level(signal)
    if level is None or _is_plausible(level):
        return None
    if not level:
        return "every channel is flat, which cannot be EEG: use another recording"
    problem = f"a typical channel varies by {level * 1e6:.3g} µV, which cannot be EEG"
    if volts is None:
        return f"{problem}: check the unit"
    unit = min(
        VOLTS_BY_UNIT, key=lambda u: abs(np.log(level / volts * VOLTS_BY_UNIT[u] / _USUAL_VOLTS))
    )
    fits = level / volts * VOLTS_BY_UNIT[unit]
    hint = f" ('{unit}' would give {fits * 1e6:.3g} µV)" if _is_plausible(fits) else ""
    return f"{problem}: {ask_for('unit', 'the unit of its numbers')}{hint}"


def unlike_level(level: float | None, other: float | None, other_name: str) -> str | None:
    """What is doubtful about two of one person's `eeg_level`, if they lie far apart."""
    if not level or not other or max(level / other, other / level) <= _MOST_RATIO:
        return None
    return (
        f"a typical channel varies by {level * 1e6:.3g} µV, but by {other * 1e6:.3g} µV in "
        f"{other_name}: if their units differ, {ask_for('unit', 'each')}"
    )


def in_volts(found: ReadResult, unit: str | None) -> ReadResult:
    """Scaled from the stated ``unit``, or else the file's, or else the likelier of µV and V."""
    notes, problems = list(found.notes), list(found.warnings)
    if unit is not None:
        if not is_voltage(found.signal.channels).any():
            raise InputError("no channel is a voltage: drop the option 'unit'")
        volts = volts_in(unit)
        notes.append(f"in {unit}, as stated")
    elif (volts := found.volts) is not None:
        notes += [
            f"in {name}" for name, size in VOLTS_BY_UNIT.items() if np.isclose(size / volts, 1)
        ]
    else:
        level = eeg_level(found.signal) or 0.0
        name = "V" if _is_plausible(level) else "uV"
        if _is_plausible(level * (volts := VOLTS_BY_UNIT[name])):
            problems.append(
                f"the file states no unit, and is taken to be in {name}: {ask_for('unit', 'it')}"
            )
    assert volts is not None
    is_scaled = unit is None and found.volts is not None
    signal = found.signal if is_scaled else scaled(found.signal, volts / (found.volts or 1))
    return replace(found, signal=signal, volts=volts, notes=notes, warnings=problems)


def scaled(signal: Recording | Trials, factor: float) -> Recording | Trials:
    """With its voltages multiplied. Triggers and auxiliary channels stay as they are."""
    if factor == 1:
        return signal
    factors = np.where(is_voltage(signal.channels), factor, 1).astype(np.float32)
    return replace(signal, data=signal.data * factors[:, np.newaxis])


def _is_plausible(level: float) -> bool:
    return _PLAUSIBLE_VOLTS[0] <= level <= _PLAUSIBLE_VOLTS[1]
