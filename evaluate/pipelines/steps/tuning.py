"""A subject's own band and interval, from the training data.

As in Blankertz et al. (2008), both are judged by how well the log power of Laplacian channels over
the sensorimotor cortex follows the class.
"""

from itertools import combinations, pairwise
from typing import Self

import numpy as np
from scipy.fft import rfft, rfftfreq
from sklearn.base import BaseEstimator, ClassifierMixin, clone

from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import log_power
from eegtwin.evaluate.pipelines.steps.spatial import Laplacian, MotorChannels
from eegtwin.evaluate.pipelines.windows import Windows

_BAND_EDGES = list(range(6, 36, 2))
_USUAL_BAND = (8, 30)
_FEWEST_BAND_STEPS = 2
_TRIAL_PARTS = 8
_JUDGED_CHANNELS = 12
# What Akaike's criterion charges for a parameter. With few trials, a smaller gain is mostly luck.
_LEAST_GAIN = 2.0


def separation(features: np.ndarray, labels: np.ndarray) -> float:
    """n η², averaged over (n, features): η² is the share of variance that the class explains."""
    centred = features - features.mean(axis=0)
    members = labels == np.unique(labels)[:, None]
    explained = (1 / members.sum(axis=1)) @ (members @ centred) ** 2
    total = np.sum(centred**2, axis=0)
    return float(len(labels) * np.mean(explained / np.maximum(total, 1e-12)))


def separations(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each feature's own `separation`."""
    return np.array([separation(column[:, None], labels) for column in features.T])


def best_run(
    powers: np.ndarray, labels: np.ndarray, shortest: int, usual: tuple[int, int]
) -> tuple[int, int]:
    """Start and stop of the adjacent bins whose summed power separates the classes best.

    ``powers`` is (bins, windows, channels). The ``usual`` run stands unless clearly beaten.
    """
    scores = {
        (start, stop): separation(log_power(powers[start:stop].sum(axis=0)), labels)
        for start, stop in combinations(range(len(powers) + 1), 2)
        if stop - start >= shortest
    }
    scores[usual] += _LEAST_GAIN
    return max(scores, key=lambda run: scores[run])


def best_band(windows: Windows, labels: np.ndarray) -> Band:
    """A band within 6 to 34 Hz, at least 4 Hz wide."""
    data = np.asarray(motor_laplacians(windows))
    data -= data.mean(axis=2, keepdims=True)
    data *= np.hanning(windows.length).astype(np.float32)
    size = max(windows.length, round(windows.sfreq))
    spectra = np.abs(rfft(data, size)).astype(float) ** 2
    # A frequency on the edge between two bins counts half for each.
    centres = np.add(_BAND_EDGES[:-1], _BAND_EDGES[1:]) / 2
    offsets = np.abs(rfftfreq(size, 1 / windows.sfreq) - centres[:, None])
    powers = np.tensordot(np.clip(1.5 - offsets, 0, 1), spectra, (1, 2))
    usual = _BAND_EDGES.index(_USUAL_BAND[0]), _BAND_EDGES.index(_USUAL_BAND[1])
    start, stop = best_run(powers, labels, _FEWEST_BAND_STEPS, usual)
    return Band(_BAND_EDGES[start], _BAND_EDGES[stop])


def best_crop(trials: Windows, labels: np.ndarray) -> tuple[int, int]:
    """First and last-plus-one sample of the best stretch of the trials, at least half of them."""
    parts = min(_TRIAL_PARTS, trials.length)
    edges = [trials.length * part // parts for part in range(parts + 1)]
    squares = np.asarray(motor_laplacians(trials), float) ** 2
    powers = np.stack([squares[..., start:stop].sum(axis=2) for start, stop in pairwise(edges)])
    start, stop = best_run(powers, labels, parts // 2, (0, parts))
    return edges[start], edges[stop]


def best_delays(windows: Windows, labels: np.ndarray) -> tuple[float, float]:
    """The first and the last delay after the cue at which windows separate half as well as ever."""
    features = log_power(motor_laplacians(windows).powers())
    delays = np.unique(windows.delays)
    groups = [windows.delays == delay for delay in delays]
    scores = np.array([separation(features[group], labels[group]) for group in groups])
    good = delays[scores >= scores.max() / 2 - _LEAST_GAIN]
    return float(good[0]), float(good[-1])


def motor_laplacians(windows: Windows) -> Windows:
    """The channels by which a band or an interval is judged."""
    return MotorChannels(_JUDGED_CHANNELS).transform(Laplacian().transform(windows))


class BestBand(Step):
    """A band-pass to the subject's most telling band."""

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        self.band_ = best_band(X, np.asarray(y))
        return self

    def transform(self, X: Windows) -> Windows:
        return X.band_pass(self.band_)


class OnBestInterval(ClassifierMixin, BaseEstimator):
    """Train ``classifier`` on the subject's most telling time after the cue.

    Trials, which all start at the same delay, are cropped to it. Sliding windows are left whole,
    as the cues of a test are secret: the interval says which of them are learnt from.
    """

    def __init__(self, classifier: BaseEstimator) -> None:
        self.classifier = classifier

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        labels = np.asarray(y)
        self.crop_ = 0, X.length
        if np.ptp(X.delays) > 0:
            first, last = best_delays(X, labels)
            inside = (first <= X.delays) & (X.delays <= last)
            if set(labels[inside]) == set(labels):
                X, labels = X[inside], labels[inside]
        else:
            self.crop_ = best_crop(X, labels)
        X = X.crop(*self.crop_)
        self.interval_ = X.delays.min(), X.delays.max() + X.length / X.sfreq
        self.classifier_ = clone(self.classifier).fit(X, labels)
        self.classes_ = self.classifier_.classes_
        return self

    def predict(self, X: Windows) -> np.ndarray:
        return self.classifier_.predict(X.crop(*self.crop_))

    def predict_proba(self, X: Windows) -> np.ndarray:
        return self.classifier_.predict_proba(X.crop(*self.crop_))
