"""Setting a twin's cue-locked class difference by cross-validation within the training trials.

Real slow noise depends on the moment, since people keep their eyes still during the task. A twin's
does not, so the same microvolts would not be as easy to decode.
"""

from dataclasses import replace

import numpy as np

from eegtwin.core.trials import cut_trials
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.brain.evoked import Evoked
from eegtwin.simulator.fitting.observed import Observed

_SIZED = "evoked"
_CONTRASTS = 2 ** np.linspace(-1, 1.25, 10)
_STRETCHES = 6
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
    count = max(_LEAST_TRIALS, len(real.labels))
    protocol = twin.recordings["test"].model_copy(update={"trials": count, "run_length": None})
    whole, alike = (
        assemble(each.model_copy(update={"recordings": {"pilot": protocol}}), 0, "pilot")
        for each in (twin, load_scenario(twin, {f"{_SIZED}.contrast": 0}))
    )
    made = cut_trials(whole.stream().load(), twin.window)
    with_difference, without = (
        _features(
            cut_trials(
                replace(each, signals={_SIZED: each.signals[_SIZED]}).stream().load(), twin.window
            ).data
        )
        for each in (whole, alike)
    )
    features, difference = _features(made.data), with_difference - without

    random = np.random.default_rng(0)
    draws = [
        random.permutation(count)[: len(real.labels)]
        for _ in range(_DRAWS if count > len(real.labels) else 1)
    ]
    skills = [
        np.mean(
            [
                _skill((features + (contrast - 1) * difference)[rows], made.labels[rows])
                for rows in draws
            ]
        )
        for contrast in _CONTRASTS
    ]
    wanted = _skill(_features(real.data), real.labels)
    return round(float(np.interp(wanted, np.maximum.accumulate(skills), _CONTRASTS)), 2)


def _features(trials: np.ndarray) -> np.ndarray:
    """(trials, channels, stretches) means over stretches of the window."""
    stretches = np.array_split(trials.astype(float), min(_STRETCHES, trials.shape[2]), axis=2)
    return np.stack([each.mean(axis=2) for each in stretches], axis=2)


def _skill(features: np.ndarray, labels: np.ndarray) -> float:
    """The correlation of the classes with a ridge regression's leave-one-out predictions."""
    flat = features.reshape(len(features), -1)
    flat = (flat - flat.mean(axis=0)) / np.maximum(flat.std(axis=0), np.finfo(float).tiny)
    targets = (labels[:, None] == np.unique(labels)).astype(float)
    targets -= targets.mean(axis=0)
    kernel = flat @ flat.T / flat.shape[1]
    hat = kernel @ np.linalg.inv(kernel + _RIDGE * np.eye(len(kernel)))
    predicted = (hat @ targets - np.diag(hat)[:, None] * targets) / (1 - np.diag(hat))[:, None]
    return float(np.corrcoef(predicted.ravel(), targets.ravel())[0, 1])
