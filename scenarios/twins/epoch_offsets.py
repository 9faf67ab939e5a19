"""Giving a twin the offsets of DC-coupled epochs.

Spectra of short epochs cannot see them. Without them a twin's level would give the class away.
"""

import numpy as np

from eegtwin.core.trials import cut_trials
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.hardware.offsets import Offsets, OffsetSource
from eegtwin.simulator.fitting.observed import Observed
from eegtwin.simulator.fitting.rounding import stated_patterns

_LEAST_SHARE = 1e-5  # of the largest variance


def missing_offsets(twin: Scenario, observed: Observed) -> Offsets | None:
    """The covariance of the real epochs' means, as far as it exceeds that of the twin's.

    None unless most channels vary more between epochs than within them.
    """
    if not observed.epochs:
        return None
    real = observed.cut(*observed.epochs)
    seen = _covariance_of_means(real.data, real.labels)
    if np.mean(np.diag(seen) > real.data.var(axis=2).mean(axis=0)) <= 0.5:
        return None
    made = cut_trials(record(twin, 0, "test"), observed.epochs)
    variances, directions = np.linalg.eigh(seen - _covariance_of_means(made.data, made.labels))
    kept = variances > _LEAST_SHARE * np.abs(variances).max()
    if not kept.any():
        return None
    patterns = (directions[:, kept] * np.sqrt(variances[kept])).T[::-1]
    tables, amplitude = stated_patterns(observed.channels.names, patterns)
    sources = {f"level_{n}": OffsetSource(pattern=table) for n, table in enumerate(tables, 1)}
    return Offsets(amplitude_uv=amplitude, span=observed.epochs, sources=sources)


def _covariance_of_means(trials: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(channels, channels), within the classes."""
    means = trials.mean(axis=2, dtype=float)
    for label in np.unique(labels):
        means[labels == label] -= means[labels == label].mean(axis=0)
    return means.T @ means / len(means)
