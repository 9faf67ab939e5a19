"""From estimates to the rounded numbers that a scenario states."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import binomtest

from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.dsp.pulses import DEAD_TIME, HIGHEST_RATE, Knots, Part
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.patterns import Pattern

_LARGEST_AMPLITUDE = 1e4 * MICROVOLT
_TASK_LEVEL = 0.05
_SHORT_GAPS = 0.1
_LONGEST_DEAD_TIME = 3.0


def rounded(value: float, digits: int = 3) -> float:
    """To significant digits, since teslas and volts lie many powers of ten apart."""
    return float(f"{value:.{digits}g}")


def stated_knots(places: np.ndarray, values: np.ndarray) -> Knots:
    return tuple(zip(places.round(4).tolist(), (values.round(4) + 0.0).tolist(), strict=True))


def stated_patterns(names: Sequence[str], patterns: np.ndarray) -> tuple[list[Pattern], float]:
    """Tables of the (sources, channels) patterns, and the ``amplitude_uv`` that they share."""
    peak = rounded(min(np.abs(patterns).max(), _LARGEST_AMPLITUDE))
    tables = [
        {name: rounded(weight / peak, 5) for name, weight in zip(names, pattern, strict=True)}
        for pattern in patterns
    ]
    return tables, rounded(peak / MICROVOLT)


def stated_parts(tables: list[Pattern], times: np.ndarray, courses: np.ndarray) -> dict[str, Part]:
    return {
        f"part_{number}": Part(pattern=table, waveform=stated_knots(times, course))
        for number, (table, course) in enumerate(zip(tables, courses, strict=True), 1)
    }


def log_spread(values: np.ndarray, most: float) -> float:
    """The ``scatter`` of log-normal factors that vary as much about their mean as ``values``."""
    return round(min(float(np.sqrt(np.log1p(values.var() / values.mean() ** 2))), most), 2)


def stated_rate(observed: Observed, onsets: np.ndarray) -> tuple[float, dict[str, float]]:
    """``rate`` and ``rate_during`` of events at these samples of all segments laid end to end.

    The classes get one factor, and only where the rate clearly changes with the task, so that
    chance counts never tell the classes apart.
    """
    rate, during = 60 * len(onsets) / observed.duration, {}
    in_task = np.concatenate([_in_task(observed, run) for run in range(len(observed.runs))])
    share, count = in_task.mean(), int(in_task[np.maximum(onsets, 0)].sum())
    if len(onsets) and 0 < share < 1 and binomtest(count, len(onsets), share).pvalue < _TASK_LEVEL:
        seen = (count + share) / (len(onsets) + 1)
        rate *= (1 - seen) / (1 - share)
        during = dict.fromkeys(
            observed.classes, rounded(seen / share * (1 - share) / (1 - seen), 2)
        )
    return rounded(min(rate, HIGHEST_RATE)), during


def _in_task(observed: Observed, number: int) -> np.ndarray:
    run = observed.runs[number]
    mask = np.zeros((len(run.data), run.data.shape[2]), bool)
    for segment, onset, duration in zip(run.segments, run.onsets, run.durations, strict=True):
        mask[segment, max(onset, 0) : max(onset + round(duration * observed.sfreq), 0)] = True
    return mask.ravel()


def stated_dead_time(onsets: np.ndarray, sfreq: float) -> float:
    """The dead time of a Poisson process whose gaps have the same mean and lowest tenth."""
    gaps = np.diff(onsets) / sfreq
    wait = -np.log1p(-_SHORT_GAPS)
    dead_time = (np.quantile(gaps, _SHORT_GAPS) - wait * gaps.mean()) / (1 - wait)
    return round(float(np.clip(dead_time, DEAD_TIME, _LONGEST_DEAD_TIME)), 2)
