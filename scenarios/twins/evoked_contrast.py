"""Setting a twin's cue-locked class difference by cross-validation within the training trials.

Real slow noise depends on the moment, since people keep their eyes still during the task. A twin's
does not, so the same microvolts would not be as easy to decode.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from eegtwin.core.trials import cut_trials
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.brain.evoked import Evoked
from eegtwin.simulator.fitting.evoked.overlapping import overlap
from eegtwin.simulator.fitting.observed import Observed

_SIZED = "evoked"
_CONTRASTS = 2 ** np.linspace(-1, 1.25, 10)
_STRETCHES = 6
_FAST_STRETCHES = 16
_FAST_REPEATS = 3
_LEAST_TRIALS = 90
_DRAWS = 12
_RIDGE = 0.3


def evoked_contrast(twin: Scenario, observed: Observed) -> float | None:
    """The ``evoked.contrast`` at which a ridge regression does as well as on the real trials.

    None where the twin has no cue-locked difference.
    """
    evoked = twin.components.get(_SIZED)
    if not isinstance(evoked, Evoked) or not any(
        s.response or s.waveforms for s in evoked.sources.values()
    ):
        return None
    real = observed.cut(*twin.window)
    is_fast = overlap(observed)
    features_of = partial(_features, is_fast=is_fast)
    count = max(_LEAST_TRIALS, len(real.labels) * (_FAST_REPEATS if is_fast else 1))
    longer = {"trials": count, "run_length": None} | ({"lead_out": 5.0} if is_fast else {})
    protocol = twin.recordings["test"].model_copy(update=longer)
    whole, alike = (
        assemble(each.model_copy(update={"recordings": {"pilot": protocol}}), 0, "pilot")
        for each in (twin, load_scenario(twin, {f"{_SIZED}.contrast": 0}))
    )
    made = cut_trials(whole.stream().load(), twin.window)
    with_difference, without = (
        features_of(
            cut_trials(
                replace(each, signals={_SIZED: each.signals[_SIZED]}).stream().load(), twin.window
            ).data
        )
        for each in (whole, alike)
    )
    features, difference = features_of(made.data), with_difference - without

    random = np.random.default_rng(0)
    draws = [
        random.permutation(len(features))[: len(real.labels)]
        for _ in range(_DRAWS if count > len(real.labels) else 1)
    ]
    if is_fast:  # Neighbours share samples, so they stay together as the real ones are.
        draws = np.array_split(np.arange(len(features)), _FAST_REPEATS)
    skills = [
        np.mean(
            [
                _skill((features + (contrast - 1) * difference)[rows], made.labels[rows])
                for rows in draws
            ]
        )
        for contrast in _CONTRASTS
    ]
    wanted = _skill(features_of(real.data), real.labels)
    return round(float(np.interp(wanted, np.maximum.accumulate(skills), _CONTRASTS)), 2)


def _features(trials: np.ndarray, is_fast: bool) -> np.ndarray:
    """(trials, channels, stretches) means over stretches of the window."""
    count = min(_FAST_STRETCHES if is_fast else _STRETCHES, trials.shape[2])
    stretches = np.array_split(trials.astype(float), count, axis=2)
    means = np.stack([each.mean(axis=2) for each in stretches], axis=2)
    return means - is_fast * means.mean(axis=2, keepdims=True)


def _skill(features: np.ndarray, labels: np.ndarray) -> float:
    """The correlation of the classes with a ridge regression's leave-one-out predictions."""
    flat = features.reshape(len(features), -1)
    flat = (flat - flat.mean(axis=0)) / np.maximum(flat.std(axis=0), np.finfo(float).tiny)
    targets = (labels[:, None] == np.unique(labels)).astype(float)
    targets -= targets.mean(axis=0)
    directions, sizes, _ = np.linalg.svd(flat / np.sqrt(flat.shape[1]), full_matrices=False)
    shrunk = directions * (sizes**2 / (sizes**2 + _RIDGE))
    own = np.sum(shrunk * directions, axis=1, keepdims=True)
    predicted = (shrunk @ (directions.T @ targets) - own * targets) / (1 - own)
    return float(np.corrcoef(predicted.ravel(), targets.ravel())[0, 1])
