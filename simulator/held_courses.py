"""A response that is a fixed course, for a task that is given up early or kept up for longer."""

import numpy as np

from eegtwin.simulator.component import Course
from eegtwin.simulator.pulses import smooth_step

_GLIDE_SECONDS = 1.0
_PLATEAU = np.linspace(0.25, 1, 16)  # the shares of a task over which its level is averaged


def held(
    course: Course, times: np.ndarray, duration: float, usual: float | None, end: float
) -> np.ndarray:
    """(rows, samples) of a course c that was made for a task of ``usual`` seconds T.

    Past T it glides to its mean over the last three quarters of the task (or of what comes before
    its ``end``) and stays there. s seconds after a stop at d, it is r c(T + s) with
    r = min(d / T, 1), and the jump to that fades out. So d = T gives c, as does a ``usual`` of
    None, and no value depends on a later stop.
    """
    if usual is None or times.max(initial=-np.inf) <= min(duration, usual):
        return course(times)
    marks = course(np.append(_PLATEAU * min(usual, end), usual))
    plateau, at_usual = marks[:, :-1].mean(axis=1, keepdims=True), marks[:, -1:]
    during, after = np.minimum(times, duration), np.maximum(times - duration, 0)
    kept_up = course(np.minimum(during, usual))
    kept_up += (plateau - at_usual) * smooth_step(during - usual, _GLIDE_SECONDS)
    reached = min(duration / usual, 1)
    jump = (kept_up - reached * at_usual) * (1 - smooth_step(after, _GLIDE_SECONDS))
    return reached * course(usual + after) + jump


def held_length(durations: np.ndarray, usual: float | None, end: float) -> np.ndarray:
    """The seconds from each cue after which `held` is 0."""
    if usual is None:
        return np.full(len(durations), end)
    return durations + max(end - usual, _GLIDE_SECONDS)
