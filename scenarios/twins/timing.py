"""The protocols that repeat the trial timing of real recordings."""

import math
from collections import Counter

import numpy as np

from eegtwin.scenarios.protocols.imagery import Cued
from eegtwin.simulator.fitting.evoked.overlapping import overlap
from eegtwin.simulator.fitting.observed import Observed, Run

_BREAK_RATIO = 1.8
_PAUSE_BETWEEN_EPOCHS = (1.5, 2.0)
_UNEQUAL = 1.2
_LONGEST = 3600.0


def fit_protocol(run: Run, observed: Observed) -> Cued:
    """As many trials as ``run`` has and, if it is continuous, as many samples."""
    trials, ratio = len(run.labels), _ratio(observed)
    if observed.epochs:
        # Epochs say nothing of the time between them, which only has to keep them apart.
        first, last = observed.epochs
        return Cued(
            role="train",
            trials=trials,
            ratio=ratio,
            fixation=math.ceil(max(-first, 0)),
            imagery=max(math.ceil(last), 1),
            pause=_PAUSE_BETWEEN_EPOCHS,
            lead_out=1.0,
        )
    onsets, length = run.onsets / observed.sfreq, run.data.shape[2] / observed.sfreq
    gaps = np.diff(onsets) if trials > 1 else np.array([length])
    is_break = gaps > _BREAK_RATIO * np.median(gaps)
    task = float(np.median(run.durations)) or max(observed.window[1], 0.05)
    task = min(task, gaps.min() / 2) if overlap(observed) else task
    task = max(math.floor(1000 * min(task, gaps.min(), length - onsets[0])) / 1000, 0.05)
    # The quartiles of a uniform distribution span half of it.
    lower, upper = np.quantile(gaps[~is_break] - task, [0.25, 0.75])
    limits = np.clip([1.5 * lower - 0.5 * upper, 1.5 * upper - 0.5 * lower], 0, _LONGEST)
    pause = limits.round(3 if overlap(observed) else 2)
    n_breaks = int(is_break.sum())
    spare = np.sum(gaps[is_break] - np.median(gaps))
    every = math.ceil(trials / (n_breaks + 1)) if n_breaks else None
    lead_in = min(max(onsets[0], 0), _LONGEST)
    free = length - lead_in - trials * task - spare
    return Cued(
        role="train",
        trials=trials,
        ratio=ratio,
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


def _ratio(observed: Observed) -> dict[str, float] | None:
    """The classes' counts, unless they are as near to equal as a balanced design leaves them."""
    counts = Counter(label for run in observed.runs for label in run.labels.tolist())
    if max(counts.values()) <= _UNEQUAL * min(counts.values()):
        return None
    return {name: float(counts[name]) for name in observed.classes}
