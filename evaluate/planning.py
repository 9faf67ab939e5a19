"""What a sweep of subsets tells whoever plans a study: how many trials, and which electrodes."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import isotonic_regression

from eegtwin.evaluate.curves import Curve, crossing, crossing_interval, main_curves
from eegtwin.evaluate.stats import bootstrap_interval

TRIALS_KEY, CHANNELS_KEY = "subset.trials", "subset.channels"
EVERYONE = "(all)"

TRAININGS = ("own trials", "pretraining and own trials", "own trials and twin")

_DRAWS = 1000
_ACCURACIES = (0.6, 0.7, 0.8, 0.9)


def trials_needed(results: xr.Dataset) -> list[dict[str, Any]]:
    """For each pipeline and accuracy, the training trials at which the subjects' mean reaches it.

    They are infinite if it never does. ``subjects_reaching`` counts those who get there at all.
    """
    curve = _curve(results, TRIALS_KEY)
    if curve is None or not curve.is_numeric or results.attrs["metric"] != "accuracy":
        return []
    levels, rows = curve.results["level"].to_numpy(), []
    for name in curve.pipelines:
        for accuracy in _ACCURACIES:
            lacking = (accuracy - curve.scores(name)).round(12)
            low, high = crossing_interval(levels, lacking)
            rows.append(
                {"pipeline": name, "accuracy": accuracy}
                | {"trials": crossing(levels, lacking.mean(axis=1))}
                | {"interval_low": low, "interval_high": high}
                | {"subjects_reaching": int((lacking <= 0).any(axis=0).sum())}
            )
    return rows


def trials_in_words(trials: float, results: xr.Dataset) -> str:
    """Says so where the answer lies outside the levels that were tried."""
    fewest, most = (int(edge) for edge in np.sort(results[TRIALS_KEY])[[0, -1]])
    if np.isnan(trials):
        return "failed"
    return f"over {most}" if trials > most else f"{trials:.0f}{' or fewer' * (trials == fewest)}"


def trials_saved(curves: xr.DataArray) -> xr.Dataset:
    """How many more own trials would give what pretraining gives, at each number of them.

    That is read off the subjects' mean curve of own trials alone, made to rise. It is at most the
    largest number that was tried, less the present one. The interval is by bootstrap.
    """
    counts, n = curves["own_trials"].to_numpy(), curves.sizes["subject"]
    alone, helped = (
        curves.sel(training=name).transpose("pipeline", "subject", "own_trials").to_numpy()
        for name in TRAININGS[:2]
    )

    def saved(own: np.ndarray, pretrained: np.ndarray) -> np.ndarray:
        known = ~np.isnan(own).any(axis=0)
        rising = isotonic_regression(own[:, known].mean(axis=0)).x + 1e-9 * np.arange(known.sum())
        return np.interp(pretrained.mean(axis=0), rising, counts[known]) - counts

    draws = np.random.default_rng(0).integers(n, size=(_DRAWS, n))
    values, limits = np.full((len(alone), len(counts)), np.nan), []
    for row, (own, pretrained) in enumerate(zip(alone, helped, strict=True)):
        values[row] = saved(own, pretrained)
        again = np.array([saved(own[each], pretrained[each]) for each in draws])
        pairs = zip(values[row], again.T, strict=True)
        limits.append(np.array([bootstrap_interval(*pair, n) for pair in pairs]).T)
    bounded = np.clip(limits, -counts, counts[-1] - counts)
    return xr.Dataset(
        {
            "trials_saved": (("pipeline", "own_trials"), values),
            "trials_saved_interval": (("pipeline", "bound", "own_trials"), bounded),
        },
        {"pipeline": curves["pipeline"], "own_trials": counts},
    )


def channels_to_keep(results: xr.Dataset) -> list[dict[str, Any]]:
    """For each number of channels, those chosen most often: for all, and for each subject.

    The scores are those of each training's own choice, and not of the list for all.
    """
    curve = _curve(results, CHANNELS_KEY)
    if curve is None or "channel_kept" not in results:
        return []
    rows = []
    kept = curve.results["channel_kept"].transpose("level", "subject", "channel").to_numpy()
    for label, shares in zip(curve.labels, kept, strict=True):
        if not label.isdigit() or np.isnan(shares).any():
            continue
        subjects = zip(results["subject"].to_numpy().tolist(), shares, strict=True)
        for subject, own in [(EVERYONE, shares.mean(axis=0)), *subjects]:
            best = np.argsort(-own, kind="stable")[: int(label)]
            names = " ".join(results["channel"].to_numpy()[best])
            share = float(own[best].mean())
            rows.append(
                {"count": int(label), "subject": subject, "channels": names, "share": share}
            )
    return rows


def _curve(results: xr.Dataset, key: str) -> Curve | None:
    return next((curve for curve in main_curves(results) if curve.key == key), None)
