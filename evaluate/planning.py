"""What a sweep of subsets tells whoever plans a study: how many trials, and which electrodes."""

from typing import Any

import numpy as np
import xarray as xr

from eegtwin.evaluate.curves import Curve, crossing, crossing_interval, main_curves

TRIALS_KEY, CHANNELS_KEY = "subset.trials", "subset.channels"
EVERYONE = "(all)"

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
