"""A linear model for each state of behaviour, and an estimate of the state that weighs them."""

from dataclasses import replace
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import savgol_coeffs
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, Ridge, lasso_path
from sklearn.preprocessing import StandardScaler

from eegtwin.core.errors import InputError
from eegtwin.evaluate.pipelines.filtering import reduce_rate
from eegtwin.evaluate.pipelines.models.wiener import training_part
from eegtwin.evaluate.pipelines.steps.temporal import burg
from eegtwin.evaluate.pipelines.windows import Signal, Windows

_RATE = 250.0
_AR_ORDER = 2
_AR_SECONDS = 0.32
_SMOOTH_SECONDS = 0.4
_SMOOTH_ORDER = 3
_STATE_WINDOWS = 13  # Half a second, which bridges the gaps between flexions.
_MOVING_SHARE = 0.35
_SPARSITIES = np.geomspace(0.5, 0.01, 7)
_CLEAR = 0.9
_RIDGES = np.geomspace(1e-2, 1e2, 5)


class SwitchingLinear(RegressorMixin, BaseEstimator):
    """From sliding windows, in order of time, to (windows, traces).

    The state is rest, or the trace that moves. A group lasso finds it from each channel's
    autoregressive coefficients, and each state's ridge regression gives the traces from the
    smoothed signal. Both penalties are chosen on the last third of the windows. Unless one state
    is clear, the regressions are weighed by their probabilities: the likeliest is mostly rest.
    """

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        cut, traces = training_part(len(X)), y.reshape(len(y), -1)
        states = moving_trace(traces)
        spectral, slow = _features(X)
        self.scalers_ = StandardScaler().fit(spectral), StandardScaler().fit(slow)
        spectral, slow = self.scalers_[0].transform(spectral), self.scalers_[1].transform(slow)

        self.states_ = np.unique(states)
        marks = (states[:, None] == self.states_).astype(float)
        tried = _group_lasso(spectral[:cut], marks[:cut], _SPARSITIES)
        errors = [np.mean((spectral[cut:] @ w + b - marks[cut:]) ** 2) for w, b in tried]
        self.switch_ = _group_lasso(spectral, marks, _SPARSITIES[: np.argmin(errors) + 1])[-1]
        weights, intercepts = self.switch_
        self.odds_ = (
            LogisticRegression(C=100, max_iter=1000) if len(self.states_) > 1 else DummyClassifier()
        )
        self.odds_.fit(spectral @ weights + intercepts, states)
        self.models_ = [_ridge(slow[states == s], traces[states == s]) for s in self.states_]
        return self

    def predict(self, X: Windows) -> np.ndarray:
        spectral, slow = (s.transform(f) for s, f in zip(self.scalers_, _features(X), strict=True))
        weights, intercepts = self.switch_
        chances = self.odds_.predict_proba(spectral @ weights + intercepts)
        is_clear = chances.max(axis=1) > _CLEAR
        chances[is_clear] = chances[is_clear].round()
        outputs = np.array([model.predict(slow).reshape(len(X), -1) for model in self.models_])
        return np.einsum("ws,swt->wt", chances, outputs)


def moving_trace(traces: np.ndarray) -> np.ndarray:
    """For each row of (windows, traces), the trace that is furthest from rest, or -1 for none."""
    levels = uniform_filter1d(np.abs(traces - np.median(traces, axis=0)), _STATE_WINDOWS, axis=0)
    levels /= np.maximum(np.quantile(levels, 0.98, axis=0), np.finfo(float).eps)
    return np.where(levels.max(axis=1) > _MOVING_SHARE, levels.argmax(axis=1), -1)


def _features(X: Windows) -> tuple[np.ndarray, np.ndarray]:
    """The autoregressive coefficients of each stretch of a window, and the smoothed signal."""
    X = _slowed(X)
    stretch, smooth = (round(seconds * X.sfreq) for seconds in (_AR_SECONDS, _SMOOTH_SECONDS))
    if X.length < smooth:
        raise InputError(f"the window is too short to smooth: make it {_SMOOTH_SECONDS} s or more")

    # Windows overlap, so most stretches belong to several.
    starts = X.starts[:, None] + np.arange(X.length % stretch, X.length, stretch)
    places = np.column_stack([X.segments.repeat(starts.shape[1]), starts.ravel()])
    distinct, rows = np.unique(places, axis=0, return_inverse=True)
    stretches = replace(X, segments=distinct[:, 0], starts=distinct[:, 1], length=stretch)
    coefficients = stretches.measure(
        lambda data: burg(data - data.mean(axis=2, keepdims=True), _AR_ORDER)[0]
    )

    positions = smooth // 2, 3 * smooth // 4, smooth - 1
    kernels = [savgol_coeffs(smooth, _SMOOTH_ORDER, pos=each, use="dot") for each in positions]
    smoothed = X.crop(X.length - smooth, X.length).measure(lambda d: d @ np.transpose(kernels))
    return coefficients[rows].reshape(len(X), -1), smoothed.reshape(len(X), -1)


def _slowed(X: Windows) -> Windows:
    factor = max(int(X.sfreq // _RATE), 1)
    data = X.signal.read(X.bands, X.weights, slice(None))
    slowed = np.stack([reduce_rate(channel, factor) for channel in data.swapaxes(0, 1)], axis=1)
    length = X.length // factor
    return replace(
        X,
        signal=Signal(slowed, X.sfreq / factor, reused=False),
        starts=(X.starts + X.length) // factor - length,
        length=length,
        bands=(),
        weights=None,
    )


def _group_lasso(
    features: np.ndarray, targets: np.ndarray, sparsities: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """(features, targets) weights and intercepts, at each share of the penalty that keeps none."""
    centre, means = features.mean(axis=0), targets.mean(axis=0)
    # The triangular factor poses the same least squares in far fewer rows.
    factor = np.linalg.qr(np.hstack([features - centre, targets - means]), mode="r")
    design, goals = np.hsplit(factor, [features.shape[1]])
    strongest = np.linalg.norm(design.T @ goals, axis=1).max() / len(design)
    if strongest == 0:
        return [(np.zeros((len(centre), len(means))), means)] * len(sparsities)
    _, path, _ = lasso_path(design, goals, alphas=strongest * sparsities, tol=1e-3, max_iter=5000)
    return [(weights, means - centre @ weights) for weights in path.T]


def _ridge(features: np.ndarray, traces: np.ndarray) -> Ridge:
    def error(strength: float, cut: int = 2 * len(traces) // 3) -> float:
        model = Ridge(strength * cut).fit(features[:cut], traces[:cut])
        return np.mean(
            (model.predict(features[cut:]).reshape(traces[cut:].shape) - traces[cut:]) ** 2
        )

    strength = min(_RIDGES, key=error) if len(traces) > 1 else _RIDGES[-1]
    return Ridge(strength * len(traces)).fit(features, traces)
