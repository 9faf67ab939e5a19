"""Things that happen now and then: when they happen, and the sum of their waveforms."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator
from scipy.special import ndtri

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.patterns import Pattern
from eegtwin.simulator.settings import Settings

HIGHEST_RATE = 150.0
"""The most events per minute."""

DEAD_TIME = 0.3
"""The usual seconds after an event in which no other starts."""

_MOST_DEAD_SHARE = 0.75
_CANDIDATE_RATE = 10.0


def _rising(knots: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(knots) < 2 or any(first[0] >= second[0] for first, second in pairwise(knots)):
        raise ValueError("give two or more pairs whose first numbers rise, as [[0, 0], [0.3, 1]]")
    return knots


Knots = Annotated[tuple[tuple[float, float], ...], AfterValidator(_rising)]
"""A curve, as pairs of a time (or a frequency) and the value there."""


class Part(Settings):
    """One scalp pattern of an event, and its course."""

    pattern: Pattern
    """Each channel's weight."""
    waveform: Knots
    """The course as [seconds, value] pairs. The first pair lies at the event's start."""


def curve(knots: Knots | np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The smooth curve through the knots that never overshoots them. It is 0 outside them."""
    from scipy.interpolate import PchipInterpolator  # It is slow to import.

    through = PchipInterpolator(*np.transpose(knots), extrapolate=False)

    def at(places: np.ndarray) -> np.ndarray:
        values = through(places)
        return np.where(np.isnan(values), 0.0, values)

    return at


class Occurrences(NamedTuple):
    """``onsets`` is (events,) in seconds. ``marks`` is (marks, events), standard normal."""

    onsets: np.ndarray
    marks: np.ndarray


def occurrences(
    per_minute: Callable[[np.ndarray], np.ndarray],
    duration: float,
    n_marks: int,
    random: RandomStreams,
    dead_time: float = DEAD_TIME,
) -> Occurrences:
    """Poisson events at a rate that depends on time, at least ``dead_time`` seconds apart.

    They are thinned from one dense set of candidates, so a higher rate mostly adds events to
    those of a lower one, and each keeps its marks. The dead time shrinks where the rate needs it.
    """
    expected = duration * _CANDIDATE_RATE
    count = int(expected + 8 * np.sqrt(expected) + 20)
    gaps, heights, *marks = random.generator("occurrences").random((count, 2 + n_marks)).T
    times = np.cumsum(-np.log1p(-gaps)) / _CANDIDATE_RATE
    rate = np.minimum(per_minute(times), HIGHEST_RATE) / 60
    dead = np.minimum(dead_time, _MOST_DEAD_SHARE / np.maximum(rate, 1e-9))
    rate_before_dead_time = rate / (1 - rate * dead)
    chosen = (heights * _CANDIDATE_RATE < rate_before_dead_time) & (times < duration)

    kept: list[int] = []
    for index in np.flatnonzero(chosen):
        if not kept or times[index] - times[kept[-1]] >= dead[index]:
            kept.append(int(index))
    return Occurrences(times[kept], ndtri(np.array(marks)[:, kept]))


def pulse_train(
    onsets: np.ndarray,
    durations: np.ndarray,
    weights: np.ndarray,
    waveform: Callable[[int, np.ndarray], np.ndarray],
) -> Callable[[np.ndarray], np.ndarray]:
    """The function from rising times to Σₑ weights[:, e] · waveform(e, t - onsets[e]).

    ``weights`` is (rows, events), and the result (rows, samples). A waveform is evaluated only
    within its duration, and may have a row of its own for each row.
    """
    ends = onsets + durations

    def at(times: np.ndarray) -> np.ndarray:
        total = np.zeros((len(weights), len(times)))
        for event in np.flatnonzero((onsets <= times[-1]) & (ends > times[0])):
            span = slice(*np.searchsorted(times, [onsets[event], ends[event]]))
            elapsed = times[span] - onsets[event]
            total[:, span] += weights[:, event, None] * waveform(int(event), elapsed)
        return total

    return at


def plateau(times: np.ndarray, length: float, edge: float) -> np.ndarray:
    """Rises to 1 from time 0 and falls to 0 from ``length``, each within ``edge`` seconds."""
    return smooth_step(times, edge) - smooth_step(times - length, edge)


def plateau_train(
    onsets: np.ndarray, lengths: np.ndarray, weights: np.ndarray, edge: float
) -> Callable[[np.ndarray], np.ndarray]:
    """The `pulse_train` of a `plateau` for each event."""
    return pulse_train(
        onsets, lengths + edge, weights, lambda event, times: plateau(times, lengths[event], edge)
    )


def smooth_step(times: np.ndarray, length: float) -> np.ndarray:
    """0 before time 0, 1 from ``length`` on, and half a cosine between."""
    if length == 0:
        return (times >= 0).astype(float)
    steps = np.array(times >= length, float)
    between = (times > 0) & (times < length)
    steps[between] = np.sin(np.pi / 2 * times[between] / length) ** 2
    return steps


def log_normal(normal: np.ndarray, spread: float) -> np.ndarray:
    """Factors with a mean of 1, whose logarithm has the standard deviation ``spread``."""
    return np.exp(spread * normal - spread**2 / 2)
