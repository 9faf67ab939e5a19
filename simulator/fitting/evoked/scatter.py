"""How much a response's size and time vary from trial to trial."""

import numpy as np

_LOADING = 0.1
_MOST_SCATTER, _MOST_JITTER = 0.6, 0.04


def fit_scatter(
    trials: np.ndarray, groups: np.ndarray, responses: np.ndarray, step: float
) -> dict[str, float]:
    """``scatter`` and ``latency_scatter`` of the (groups, channels, knots) ``responses``.

    ``trials`` is (trials, channels, knots), with the knots ``step`` seconds apart, and group 0 has
    no response. A change of size moves a trial along its response s, and a change of time along
    ds/dt. So each shows as the variance in that direction which group 0 lacks.
    """
    noise = trials[groups == 0] - trials[groups == 0].mean(axis=0)
    spatial = _inverse(noise.swapaxes(1, 2).reshape(-1, noise.shape[1]))
    temporal = _inverse(noise.reshape(-1, noise.shape[2]))
    variances = []
    for group in range(1, len(responses)):
        shapes = np.array([responses[group], np.gradient(responses[group], step, axis=1)])
        filters = (spatial @ shapes @ temporal).reshape(2, -1)
        filters = np.linalg.pinv(filters @ shapes.reshape(2, -1).T) @ filters
        values = trials.reshape(len(trials), -1) @ filters.T
        variances.append(_variance(values[groups == group]) - _variance(values[groups == 0]))
    size, time = np.maximum(np.mean(variances, axis=0), 0)
    return {
        "scatter": round(min(float(np.sqrt(np.log1p(size))), _MOST_SCATTER), 2),
        "latency_scatter": round(min(float(np.sqrt(time)), _MOST_JITTER), 3),
    }


def _inverse(rows: np.ndarray) -> np.ndarray:
    covariance = rows.T @ rows / np.sum(rows**2) * rows.shape[1]
    return np.linalg.inv(covariance + _LOADING * np.eye(len(covariance)))


def _variance(values: np.ndarray) -> np.ndarray:
    """Of each column, from its mean absolute deviation, which a few artifacts hardly move."""
    return np.pi / 2 * np.mean(np.abs(values - np.median(values, axis=0)), axis=0) ** 2
