"""The rate of a signal and its lost samples, from time stamps that may come late and in bursts."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.formats.options import ask_for

_LOWEST_RATE, _HIGHEST_RATE = 20.0, 10_100.0
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 600, 1000, 1024, 2048)
_CLOCK_ERROR = 0.003
_MOST_DISAGREEMENT = 0.03
_LONGEST_LAG = 500  # samples
_SETTLING_SECONDS = 2.0
_LONGEST_GAP = 10.0  # seconds: a longer pause is shortened, so that it takes no memory
_FEWEST_STAMPS = 8
_LEAST_AGREEMENT = 0.6


class Timing(NamedTuple):
    """``samples`` numbers each stored sample, and skips the numbers of those that were lost."""

    sfreq: float
    samples: np.ndarray
    note: str
    problems: list[str]


def timing(
    count: int,
    seconds: np.ndarray | None,
    *,
    stated: float | None,
    declared: float | None,
    lost: np.ndarray | None = None,
) -> Timing:
    """The user's ``stated`` rate comes first, then the file's ``declared`` one, then the stamps.

    ``lost`` is how many samples a counter shows to be missing after each but the last.
    """
    missing, measured = np.zeros(max(count - 1, 0), int) if lost is None else lost, None
    if seconds is not None and np.count_nonzero(is_given := np.isfinite(seconds)) > 1:
        rows = np.flatnonzero(is_given)
        usual = np.arange(count) * _slope(rows, seconds[rows])
        seconds = usual + np.interp(np.arange(count), rows, (seconds - usual)[rows])
    if seconds is not None and (period := _typical_period(seconds)):
        counted, missing = missing, np.maximum(missing, _missing(seconds, period))
        measured = _rate(seconds, missing)
        least = (count - 1) / np.ptp(seconds) * (1 - _CLOCK_ERROR)
        likelier = [r for r in ([declared] if declared else _USUAL_RATES) if 1 < r / least < 1.35]
        for rate in [] if _is_usual(measured, declared) else likelier:
            other = np.maximum(counted, _lost_packets(seconds, 1 / rate))
            if _is_usual(_rate(seconds, other), rate):
                missing, measured = other, _rate(seconds, other)
                break
    if measured and not stated:
        _check_rate(measured, declared)
    sfreq = stated or declared or (measured and _nominal(measured))
    if not sfreq:
        raise InputError(
            f"neither a header nor time stamps give the rate: {ask_for('sfreq', 'it')}"
        )
    missing = np.minimum(missing, round(_LONGEST_GAP * sfreq))
    if missing.sum() > 10 * count + _LONGEST_GAP * sfreq:
        raise InputError("by the time stamps, nearly all samples are lost: correct or remove them")
    source = "as stated" if stated else "from the header" if declared else "from the time stamps"
    check = f" (they measure {measured:.6g} Hz)" if measured and not (stated or declared) else ""
    share = missing.sum() / max(count + missing.sum(), 1)
    losses = f"; {share:.0%} of the samples are lost" * bool(share >= 0.005)
    is_odd = bool(check) and sfreq not in _USUAL_RATES and bool(sfreq % 25 and sfreq % 32)
    problems = [
        f"the time stamps give the odd rate of {sfreq:g} Hz, as they would if samples were lost: "
        + ask_for("sfreq", "the amplifier's rate")
    ] * is_odd
    samples = np.r_[0, np.cumsum(missing + 1)][:count]
    return Timing(float(sfreq), samples, f"rate {source}{check}{losses}", problems)


def _rate(seconds: np.ndarray, missing: np.ndarray) -> float:
    return 1 / _slope(np.r_[0, np.cumsum(missing + 1)], seconds)


def _is_usual(rate: float, declared: float | None) -> bool:
    rates = np.array([declared] if declared else _USUAL_RATES)
    return bool((np.abs(rate / rates - 1) < _CLOCK_ERROR).any())


def _lost_packets(seconds: np.ndarray, period: float) -> np.ndarray:
    """As `_missing`, where losses are frequent, and smaller than the delays.

    A packet that is less late than all after it came with little delay. If ``period`` is right,
    those are later than each other by whole packets, which were lost. Otherwise none is given.
    """
    steps, missing = np.diff(seconds), np.zeros(len(seconds) - 1, int)
    ends = np.flatnonzero(steps > 0.5 * steps.mean())
    if len(ends) < _FEWEST_STAMPS:
        return missing
    size, lateness = int(np.median(np.diff(ends))), seconds[ends] - period * ends
    is_prompt = lateness <= np.minimum.accumulate(lateness[::-1])[::-1]
    turns = lateness[is_prompt] / (size * period)
    agreement = np.exp(2j * np.pi * turns).mean()
    if abs(agreement) < _LEAST_AGREEMENT:
        return missing
    # A delay only ever adds, so more than half a packet of it is allowed for.
    packets = np.diff(np.floor(turns - np.angle(agreement) / (2 * np.pi) + 0.25))
    for (first, last), count in zip(pairwise(ends[is_prompt]), packets, strict=True):
        missing[first + steps[first:last].argmax()] = min(count * size, 2**40)
    return missing


def smoothed(seconds: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The stamps without their jitter: a straight line between each two losses."""
    breaks = np.flatnonzero(np.diff(samples) > 1) + 1
    lines = []
    for part in np.split(seconds, breaks):
        steps = np.arange(len(part)) - (len(part) - 1) / 2
        lines.append(part.mean() + steps * _slope(steps, part) if len(part) > 1 else part)
    return np.concatenate(lines)


def spread_out(data: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """(channels, samples) float32, with NaN for the samples that were lost."""
    if samples[-1] + 1 == len(samples):
        return np.ascontiguousarray(data, np.float32)
    whole = np.full((len(data), samples[-1] + 1), np.nan, np.float32)
    whole[:, samples] = data
    return whole


def _slope(x: np.ndarray, y: np.ndarray) -> float:
    centred = x - x.mean()
    return float(centred @ (y - y[0]) / (centred @ centred))


def _typical_period(seconds: np.ndarray) -> float | None:
    """None if the stamps tell nothing, as after a spreadsheet has rounded them."""
    if len(seconds) < _FEWEST_STAMPS or not np.isfinite(seconds).all():
        return None
    steps = np.diff(seconds)
    low, middle, high = np.quantile(steps, [0.1, 0.5, 0.9])
    is_bursty = middle < 0.1 * np.minimum(steps, np.quantile(steps, 0.99)).mean()
    if low > 0 and high < 1.5 * low and not is_bursty:  # regular, however many samples are lost
        period = steps[(steps > 0) & (steps < 1.5 * middle)].mean()
    else:
        lag = min(len(seconds) // 4, _LONGEST_LAG)
        period = np.median(seconds[lag:] - seconds[:-lag]) / lag or steps.mean()
    if (back := steps.min()) < -max(0.25, 2 * abs(period)):
        raise InputError(
            f"time runs back by {-back:.3g} s after sample {steps.argmin() + 1}: "
            "give one uncut recording a file, in the order of time"
        )
    return float(period) if period > 0 else None


def _missing(seconds: np.ndarray, period: float) -> np.ndarray:
    """After a delay the stamps catch up, and after a loss they stay late."""
    lateness = seconds - seconds[0] - period * np.arange(len(seconds))
    width = int(np.clip(_SETTLING_SECONDS / period, 2, len(seconds) // 4))
    blocks = lateness[: len(seconds) // width * width].reshape(-1, width)
    jumps = np.diff(lateness)
    # A loss never takes the stamps back, so the jumps that do tell how far jitter alone goes.
    back = -jumps[jumps < -0.5 * period]
    jitter = 0.0
    if len(back) > 2:
        jitter = max(float(np.median(np.ptp(blocks, axis=1))), float(np.quantile(back, 0.99)))
    least = max(0.6 * period, 2 * jitter)
    missing = np.zeros(len(jumps), int)
    for at in np.flatnonzero(jumps > least):
        before, after = lateness[max(at + 1 - width, 0) : at + 1], lateness[at + 1 : at + 1 + width]
        if (shift := min(after.min() - before.min(), jumps[at])) > least:
            missing[at] = round(min(shift / period, 2**40))
    return missing


def _check_rate(measured: float, declared: float | None) -> None:
    if declared and abs(measured / declared - 1) > _MOST_DISAGREEMENT:
        raise InputError(
            f"the header gives {declared:g} Hz, and the time stamps {measured:.4g} Hz: "
            + ask_for("sfreq", "the right one")
        )
    if not declared and measured > _HIGHEST_RATE:
        raise InputError(
            f"the time stamps give {measured:.6g} Hz, which is too fast for EEG: name their unit, "
            f"as in 'time (min)', or {ask_for('sfreq', 'the rate')}"
        )
    if not declared and measured < _LOWEST_RATE:
        raise InputError(
            f"the time stamps give {measured:.3g} Hz, which is too slow for EEG: "
            f"record every raw sample, or {ask_for('sfreq', 'the rate')}"
        )


def _nominal(measured: float) -> float:
    """An amplifier's clock and a computer's never quite agree."""
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    if abs(measured / usual - 1) < _CLOCK_ERROR:
        return float(usual)
    return float(
        round(measured) if abs(measured / round(measured) - 1) < 2e-4 else f"{measured:.5g}"
    )
