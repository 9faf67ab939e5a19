"""The protocols that repeat the trial timing of real recordings."""

import math

import numpy as np

from eegtwin.scenarios.protocols.imagery import Cued
from eegtwin.simulator.fitting.observed import Observed, Run

_BREAK_RATIO = 1.8
_PAUSE_BETWEEN_EPOCHS = (1.5, 2.0)
_LONGEST = 3600.0


def fit_protocol(run: Run, observed: Observed) -> Cued:
    """As many trials as ``run`` has and, if it is continuous, as many samples."""
    trials = len(run.labels)
    if observed.epochs:
        # Epochs say nothing of the time between them, which only has to keep them apart.
        first, last = observed.epochs
        return Cued(
            role="train",
            trials=trials,
            fixation=math.ceil(max(-first, 0)),
            imagery=max(math.ceil(last), 1),
            pause=_PAUSE_BETWEEN_EPOCHS,
            lead_out=1.0,
        )
    onsets, length = run.onsets / observed.sfreq, run.data.shape[2] / observed.sfreq
    gaps = np.diff(onsets) if trials > 1 else np.array([length])
    is_break = gaps > _BREAK_RATIO * np.median(gaps)
    task = float(np.median(run.durations)) or max(observed.window[1], 0.05)
    task = max(math.floor(1000 * min(task, gaps.min(), length - onsets[0])) / 1000, 0.05)
    # The quartiles of a uniform distribution span half of it.
    lower, upper = np.quantile(gaps[~is_break] - task, [0.25, 0.75])
    pause = np.clip([1.5 * lower - 0.5 * upper, 1.5 * upper - 0.5 * lower], 0, _LONGEST).round(2)
    n_breaks = int(is_break.sum())
    spare = np.sum(gaps[is_break] - np.median(gaps))
    every = math.ceil(trials / (n_breaks + 1)) if n_breaks else None
    lead_in = min(max(onsets[0], 0), _LONGEST)
    free = length - lead_in - trials * task - spare
    return Cued(
        role="train",
        trials=trials,
        run_length=length,
        lead_in=math.floor(1000 * lead_in) / 1000,
        lead_out=math.floor(100 * np.clip(min(length - onsets[-1] - task, free), 0, _LONGEST))
        / 100,
        fixation=0.0,
        imagery=task,
        pause=(pause[0], pause[1]),
        break_every=every,
        break_length=math.floor(min(spare / ((trials - 1) // every), _LONGEST)) if every else 0,
    )
