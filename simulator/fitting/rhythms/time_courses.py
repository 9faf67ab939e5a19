"""The course of a rhythm's log power after the cue, smoothed as far as the trials' noise asks."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from eegtwin.simulator.dsp.pulses import smooth_step
from eegtwin.simulator.fitting.observed import Observed

STEP = 0.25
"""Seconds between the knots of a course."""

_AFTER_TASK = 2.5
_BASELINE = 1.25
_AVERAGED = 0.4
_CORRELATION_TIME = 0.6
_DEPARTURES = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0)


@dataclass(frozen=True, eq=False)
class Knots:
    """The ``times`` of a course, the ``usual`` ERD at them, and which are ``inside`` the window.

    ``before`` are the times that stand for rest.
    """

    times: np.ndarray
    usual: np.ndarray
    inside: np.ndarray
    before: np.ndarray


def choose_knots(observed: Observed, task: float, period: float) -> Knots:
    """For a task of so many seconds, with cues at least ``period`` seconds apart."""
    first, last = observed.window
    start = min(first, 0.0)
    stop = max(last, min(task + _AFTER_TASK, start + period - _BASELINE - STEP))
    before = start - np.arange(2 * STEP, _BASELINE + 1e-6, STEP)
    if observed.epochs:
        stop = min(stop, observed.epochs[1])
        before = np.maximum(before, observed.epochs[0] + STEP / 2)
    times = np.arange(start, stop + 1e-6, STEP)
    usual = smooth_step(times - 0.2, 0.6) if last > 1 else np.ones(len(times))
    usual = usual * (1 - smooth_step(times - max(task, last) - 0.2, 0.8))
    inside = (times >= first - 1e-6) & (times <= last + 1e-6)
    return Knots(times, usual / usual[inside].mean(), inside, before)


def trial_courses(
    observed: Observed, source: int, frequencies: np.ndarray, weights: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """(trials, times) log power of a source, whose spectrum is weighted at ``frequencies``."""
    courses = []
    for run in observed.runs:
        n_samples = run.data.shape[2]
        margin = min(round(observed.sfreq), n_samples - 1)
        padded = np.pad(run.data[:, source], ((0, 0), (margin, margin)), "reflect")
        size = fft.next_fast_len(padded.shape[1])
        gains = np.interp(fft.rfftfreq(size, 1 / observed.sfreq), frequencies, weights, right=0)
        analytic = fft.ifft(fft.rfft(padded, size) * np.sqrt(gains), size)
        power = np.abs(analytic[:, margin : margin + n_samples]) ** 2
        power = uniform_filter1d(power, max(round(_AVERAGED * observed.sfreq), 1))
        samples = run.onsets[:, None] + np.rint(times * observed.sfreq).astype(int)
        values = power[run.segments[:, None], samples.clip(0, n_samples - 1)]
        courses.append(np.log(values + 1e-3 * power.mean()))
    return np.concatenate(courses)


def smooth_course(trials: np.ndarray, knots: Knots) -> np.ndarray:
    """The mean of (trials, knots) courses, drawn towards a multiple of the usual one.

    This is Gaussian-process regression, with the size of the departures that is most likely.
    """
    mean = trials.mean(axis=0)
    noise = np.atleast_2d(np.cov(trials.T)) / len(trials)
    noise = 0.8 * noise + (0.2 * np.diag(noise).mean() + 1e-9) * np.eye(len(mean))
    nearness = np.exp(-(((knots.times[:, None] - knots.times) / _CORRELATION_TIME) ** 2) / 2)
    priors = [np.outer(knots.usual, knots.usual) + size**2 * nearness for size in _DEPARTURES]

    def surprise(prior: np.ndarray) -> float:
        return mean @ np.linalg.solve(prior + noise, mean) + np.linalg.slogdet(prior + noise)[1]

    prior = min(priors, key=surprise)
    return prior @ np.linalg.solve(prior + noise, mean)
