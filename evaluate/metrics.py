"""Mean squared error for a continuous output; accuracy, kappa, ROC-AUC and bit rate for trials."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import xlogy
from scipy.stats import rankdata

from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Targets

SUBMISSION_RATES = (100.0, 1000.0)
_MOST_LENGTH_RATIO = 2.0


def limits_of(metric: str) -> tuple[float, float]:
    """No score, and so no interval of a mean, lies outside these."""
    if metric in ("accuracy", "balanced_accuracy", "roc_auc"):
        return 0.0, 1.0
    return (-1.0, 1.0) if metric in ("kappa", "correlation") else (0.0, np.inf)


def lower_is_better(metric: str) -> bool:
    return metric == "mse"


def mean_squared_error(
    outputs: np.ndarray,
    targets: Targets,
    rates: Sequence[float] = SUBMISSION_RATES,
    source: str = "the output",
) -> float:
    """The mean of (output - target)² over the scored samples. Outputs are not clipped.

    ``outputs`` is (samples,), at whichever of ``rates`` fits its length best. Within a factor of
    two of that length it is padded with 0 or cut, with a warning that names ``source``.
    """
    outputs = np.asarray(outputs)
    if outputs.ndim != 1 or outputs.dtype.kind not in "iuf" or not np.isfinite(outputs).all():
        raise InputError(f"{source} is not a list of finite numbers: give one for each sample")
    lengths = {rate: length_at(targets, rate) for rate in sorted(rates)}
    misfits = {
        rate: max(length, len(outputs)) / max(min(length, len(outputs)), 1)
        for rate, length in lengths.items()
    }
    rate = min(misfits, key=lambda rate: misfits[rate])
    if misfits[rate] > _MOST_LENGTH_RATIO:
        wanted = " or ".join(f"{length} ({rate:g} Hz)" for rate, length in lengths.items())
        raise InputError(f"{source} has {len(outputs)} values: give one a sample, {wanted}")

    truth = targets.at_rate(rate)
    if len(outputs) != len(truth):
        remedy = "padded with 0" if len(outputs) < len(truth) else "cut"
        warnings.warn(
            f"{source} has {len(outputs)} values for {len(truth)} samples at {rate:g} Hz, "
            f"and was {remedy}",
            InputWarning,
            stacklevel=2,
        )
        outputs = np.pad(outputs[: len(truth)], (0, max(len(truth) - len(outputs), 0)))
    scored = ~np.isnan(truth)
    if not scored.any():
        raise InputError(f"the true labels for {source} are all NaN: copy them again")
    return float(np.mean((outputs[scored] - truth[scored]) ** 2))


def length_at(targets: Targets, sfreq: float) -> int:
    """How many outputs at this rate the targets call for."""
    return int(round(len(targets.values) * sfreq / targets.sfreq, 6))


def accuracy(predicted: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean(predicted == truth))


def kappa(predicted: np.ndarray, truth: np.ndarray) -> float:
    """Cohen's (p - e) / (1 - e), where e is the accuracy of the same answers in a random order.

    NaN if both hold one and the same class throughout.
    """
    expected = sum(np.mean(predicted == name) * np.mean(truth == name) for name in np.unique(truth))
    if expected == 1:
        return np.nan
    return float((accuracy(predicted, truth) - expected) / (1 - expected))


def trial_scores(predicted: Sequence[np.ndarray], truth: Sequence[np.ndarray]) -> dict[str, float]:
    """Each metric of trials, as the mean over the splits. Both hold class names for each split."""
    splits = list(zip(predicted, truth, strict=True))
    return {
        "accuracy": float(np.mean([accuracy(*split) for split in splits])),
        "kappa": float(np.mean([kappa(*split) for split in splits])),
        "balanced_accuracy": float(np.mean([balanced_accuracy(*split) for split in splits])),
    }


def balanced_accuracy(predicted: np.ndarray, truth: np.ndarray) -> float:
    """The share of a class's trials that is hit, as the mean over the test's classes."""
    return float(np.mean([np.mean(predicted[truth == name] == name) for name in np.unique(truth)]))


def roc_auc(truth: np.ndarray, decisions: Mapping[Any, np.ndarray]) -> float:
    """The chance that a trial of a class gets a higher value for it than a trial of another does.

    ``decisions`` has each class's (trials,) values. The result is the mean over the classes, each
    against the rest, where one that was never learnt has 0.5. NaN for a test of one class.
    """
    classes = np.unique(truth).tolist()
    if len(classes) < 2 or not decisions or not np.isfinite(list(decisions.values())).all():
        return np.nan
    return float(
        np.mean([_auc(truth == c, decisions[c]) if c in decisions else 0.5 for c in classes])
    )


def placements(truth: np.ndarray, decisions: Mapping[Any, np.ndarray]) -> np.ndarray:
    """(trials,) the share of other classes' trials that each outranks, in its own class's values.

    Their mean in each class, and then over the classes, is `roc_auc` (DeLong et al. 1988).
    """
    shares = np.full(len(truth), 0.5)
    for name in decisions.keys() & set(truth.tolist()):
        own, values = truth == name, np.asarray(decisions[name], float)
        if not own.all():
            shares[own] = (rankdata(values)[own] - rankdata(values[own])) / np.sum(~own)
    return shares


def _auc(is_positive: np.ndarray, values: np.ndarray) -> float:
    """From the rank sum, as Mann and Whitney's U."""
    count = np.count_nonzero(is_positive)
    u = rankdata(values)[is_positive].sum() - count * (count + 1) / 2
    return u / (count * (len(values) - count))


def bits_per_minute(right: float, n_classes: int, pace: float) -> float:
    """Wolpaw's rate for an accuracy p among N classes, at ``pace`` seconds a decision.

    A decision has log₂ N + p log₂ p + (1 - p) log₂((1 - p) / (N - 1)) bits, and none below chance.
    """
    if right <= 1 / n_classes:
        return 0.0
    wrong = 1 - right
    nats = np.log(n_classes) + xlogy(right, right) + xlogy(wrong, wrong / (n_classes - 1))
    return float(nats / np.log(2) * 60 / pace)


def chance_accuracy(truth: Sequence[np.ndarray]) -> float:
    """The accuracy, as the mean over the splits, of always giving the best single answer."""
    return max(
        float(np.mean([np.mean(labels == name) for labels in truth]))
        for name in np.unique(np.concatenate(truth))
    )
