"""Accuracy and information transfer rate (ITR) against the length of the window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.evaluate.metrics import bits_per_minute
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.runner import Evaluation, evaluate
from eegtwin.evaluate.splitters import Fold

GAZE_SHIFT = 0.5
"""Seconds between selections that the rate allows for finding the next target."""


def by_window(
    dataset: Dataset,
    folds: Sequence[Fold],
    pipelines: Mapping[str, Pipeline],
    lengths: Sequence[float],
    whole: Evaluation,
) -> xr.DataArray:
    """(pipeline, window_length, measure), each trained anew on that much of the window.

    A selection takes from the cue to the window's end, and `GAZE_SHIFT`. The last length is the
    ``whole`` window's.
    """
    start, stop = dataset.window
    shorter = [length for length in lengths if length < stop - start - 1e-6]
    results = [
        evaluate(replace(dataset, window=(start, start + length)), folds, pipelines)
        for length in shorter
    ]
    spans = np.array([*shorter, round(stop - start, 6)])
    right = np.hstack([each.table(list(pipelines), ["accuracy"]) for each in (*results, whole)])
    assert whole.truth.y_true is not None
    count = len(set(whole.truth.y_true))
    rates = np.vectorize(bits_per_minute, [float])(right, count, max(start, 0) + spans + GAZE_SHIFT)
    coords = {
        "pipeline": list(pipelines),
        "window_length": spans,
        "measure": ["accuracy", "bits_per_minute"],
    }
    return xr.DataArray(np.stack([right, rates], axis=-1), coords)
