"""From a classifier's noisy evidence to a steady output, with a hidden Markov chain.

State 0 is rest, and the others are the classes. Rest lies between any two spells of imagery.
"""

from dataclasses import dataclass

import numpy as np

_DWELLS = (2.0, 4.0, 8.0)
_WEIGHTS = (0.03, 0.06, 0.1, 0.15, 0.22, 0.33, 0.5, 0.7, 1.0)
# The best of many trackers reaches a z² of about 2 on noise, and seldom more than this.
_LUCKY_Z_SQUARED = 6.0


@dataclass(frozen=True)
class Tracker:
    """``dwell`` is the mean number of steps in a state.

    ``weight`` scales the evidence, which overlapping windows count several times over. ``gain``
    scales the output, and is 0 where the training data shows no skill.
    """

    dwell: float
    weight: float
    gain: float

    def outputs(self, evidence: np.ndarray, values: np.ndarray) -> np.ndarray:
        """(steps,) expected value of the state, from (steps, states) log likelihoods."""
        beliefs = forward_filter(evidence, np.array([self.dwell]), np.array([self.weight]))
        return self.gain * beliefs[:, 0] @ values


def forward_filter(evidence: np.ndarray, dwells: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(steps, trackers, states) P(state | evidence so far), for each dwell with its weight."""
    n_states = evidence.shape[1]
    switch = np.zeros((n_states, n_states))
    switch[0, 1:] = 1 / (n_states - 1)
    switch[1:, 0] = 1
    rates = 1 / dwells[:, None]
    relative = evidence - evidence.max(axis=1, keepdims=True)
    beliefs = np.exp(weights[:, None] * relative[:, None, :])
    belief = np.tile((switch[0] + switch[1]) / 2, (len(dwells), 1))
    for updated in beliefs:
        updated *= belief + rates * (belief @ switch - belief)
        updated /= updated.sum(axis=1, keepdims=True)
        belief = updated
    return beliefs


def fit_tracker(
    evidence: np.ndarray, values: np.ndarray, targets: np.ndarray, trials: np.ndarray, step: float
) -> Tracker:
    """The tracker with the least squared error, given out-of-fold ``evidence``.

    ``targets`` is (steps,), NaN where unscored, ``trials`` numbers each step's trial, and steps
    are ``step`` seconds apart. The gain is shrunk by max(0, 1 - 6 / z²), where z tests over the
    trials whether output and target agree, so that luck is not taken for skill.
    """
    dwells, weights = (grid.ravel() for grid in np.meshgrid(np.divide(_DWELLS, step), _WEIGHTS))
    scored = ~np.isnan(targets)
    outputs = forward_filter(evidence, dwells, weights)[scored] @ values
    truth = targets[scored, None]
    energies = np.maximum(np.sum(outputs**2, axis=0), np.finfo(float).tiny)
    gains = np.clip(np.sum(outputs * truth, axis=0), 0, energies) / energies
    best = np.argmin(np.sum((gains * outputs - truth) ** 2, axis=0))

    agreements = np.bincount(trials[scored], (outputs * truth)[:, best])
    # If the classes were drawn by a coin, each trial's agreement would have either sign.
    z_squared = agreements.sum() ** 2 / max(np.sum(agreements**2), np.finfo(float).tiny)
    trust = 1 - _LUCKY_Z_SQUARED / max(z_squared, _LUCKY_Z_SQUARED)
    # Even a flawless decoder reaches only z² = trials, and must not be shrunk for that.
    flawless = 1 - _LUCKY_Z_SQUARED / max(int(np.count_nonzero(agreements)), 2 * _LUCKY_Z_SQUARED)
    gain = gains[best] * min(1.0, trust / flawless)
    return Tracker(float(dwells[best]), float(weights[best]), float(gain))
