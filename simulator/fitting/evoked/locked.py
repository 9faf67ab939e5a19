"""The waveforms and scalp patterns that are locked to events at known times."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from eegtwin.simulator.fitting.observed import Observed, relative_to

# Fits are to x(t) - LAG_WEIGHT x(t - LAG_SECONDS), so that slow drifts do not decide them.
LAG_SECONDS = 0.08
LAG_WEIGHT = 0.85

_RIDGE = 1e-3
_MOST_PARTS = 3
_LEAST_EVIDENCE = 0.7


def hats(
    times: np.ndarray, phase: np.ndarray, sizes: np.ndarray, rows: np.ndarray, count: int
) -> sparse.csr_array:
    """(samples, inner knots): the trace that a value of 1 at each knot would give."""
    place = np.interp(phase, times, np.arange(len(times)))
    lower = np.minimum(place.astype(int), len(times) - 2)
    weights = np.r_[sizes * (lower + 1 - place), sizes * (place - lower)]
    where = (np.r_[rows, rows], np.r_[lower, lower + 1])
    return sparse.csr_array((weights, where), (count, len(times)))[:, 1:-1]


def locked_parts(
    observed: Observed, design: sparse.csr_array
) -> tuple[np.ndarray, np.ndarray, Observed]:
    """(parts, knots) waveforms, (parts, channels) patterns, and the data without them.

    This is a regression of reduced rank on the events' `hats`. Only parts above chance are kept.
    """
    lag, n_knots = max(round(LAG_SECONDS * observed.sfreq), 1), design.shape[1]
    edges = observed.run_edges
    designs = [
        design[start:stop].astype(np.float32).toarray().reshape(len(run.data), -1, n_knots).mT
        for run, (start, stop) in zip(observed.runs, pairwise(edges), strict=True)
    ]
    products = np.zeros((n_knots + len(observed.channels),) * 2)
    for run, each in zip(observed.runs, designs, strict=True):
        both = np.concatenate([each, run.data], axis=1)
        both = both[..., lag:] - LAG_WEIGHT * both[..., :-lag]
        both -= both.mean(axis=2, keepdims=True)
        rows = (
            both[..., :: max(lag // 16, 1)].swapaxes(0, 1).reshape(len(products), -1).astype(float)
        )
        products += rows @ rows.T
    size = np.sqrt(np.diag(products))
    inverse = relative_to(1, size)
    products *= np.outer(inverse, inverse)
    root = np.linalg.cholesky(products[:n_knots, :n_knots] + _RIDGE * np.eye(n_knots))
    left, strengths, right = np.linalg.svd(
        np.linalg.solve(root, products[:n_knots, n_knots:]), full_matrices=False
    )
    # By chance each knot explains about one lag's worth of a direction's power.
    power = np.sum(right @ products[n_knots:, n_knots:] * right, axis=1)
    chance = power * n_knots * lag / edges[-1]
    kept = np.flatnonzero((strengths**2 > _LEAST_EVIDENCE * chance + 1e-9)[:_MOST_PARTS])
    courses = np.linalg.solve(root.T, left[:, kept] * strengths[kept]).T * inverse[:n_knots]
    peaks = np.abs(courses).max(axis=1, keepdims=True)
    courses, patterns = courses / peaks, right[kept] * size[n_knots:] * peaks
    mixing = (patterns.T @ courses).astype(np.float32)
    rest = (run.data - mixing @ each for run, each in zip(observed.runs, designs, strict=True))
    return np.pad(courses, ((0, 0), (1, 1))), patterns, observed.with_data(rest)
