"""How well a cleaner does, judged against the same signal without its artifacts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import all_trials, cut_trials
from eegtwin.evaluate.cleaners.catalogue import Cleaner
from eegtwin.evaluate.cleaners.first_step import FittedCleaner
from eegtwin.evaluate.pipelines.filtering import Band, band_pass
from eegtwin.evaluate.pipelines.inputs import Inputs, choose_inputs
from eegtwin.evaluate.pipelines.steps.spatial import motor_channels


class CleaningMetric(NamedTuple):
    label: str
    unit: str
    higher_is_better: bool


CLEANING_METRICS: Mapping[str, CleaningMetric] = {
    "residual": CleaningMetric("Residual artifact", "share of the artifact's RMS", False),
    "distortion": CleaningMetric("Distortion", "share of the clean signal's RMS", False),
    "erd_preserved": CleaningMetric("ERD preserved", "share of the class contrast", True),
}

_BRAIN_BAND = Band(1, 40)
_ERD_BAND = Band(8, 30)
_MOTOR_CHANNELS = 12
_NO_POWER = 1e-24  # (1 pV)², so that a wiped signal has a logarithm


def score_cleaner(
    cleaner: Cleaner,
    train: Sequence[Recording | Trials],
    test: Recording | Trials,
    clean: Recording | Trials,
    window: tuple[float, float],
) -> dict[str, float]:
    """Fit the cleaner C on ``train``, and apply it to x = ``test`` and to s = ``clean``.

    residual       RMS(C(x) - C(s)) / RMS(x - s), or NaN without artifacts
    distortion     RMS(C(s) - s) / RMS(s), at 1-40 Hz
    erd_preserved  1 - |1 - b|, for the slope b of the class contrast of C(x) on that of s

    In this order, doing nothing scores 1, 0 and what the artifacts leave, a perfect cleaner
    0, 0 and 1, and wiping the signal 0, 1 and 0.
    """
    if test.data.shape != clean.data.shape:
        raise InputError("the test and the clean signal differ in shape: make both from one seed")
    if any(isinstance(each, Trials) for each in train):
        train = [all_trials(train, window)]
    inputs = choose_inputs(train)
    fitted = FittedCleaner(cleaner.build, inputs.joined(train), inputs.channels)
    disturbed, truth = inputs.signal(test), inputs.signal(clean)
    repaired, needlessly = fitted.clean(disturbed).data, fitted.clean(truth).data
    error, brain = (
        band_pass(data, _BRAIN_BAND, inputs.sfreq) for data in (needlessly - truth.data, truth.data)
    )
    kept, true = (_class_contrast(data, clean, inputs, window) for data in (repaired, truth.data))
    return {
        "residual": _ratio(_rms(repaired - needlessly), _rms(disturbed.data - truth.data)),
        "distortion": _ratio(_rms(error), _rms(brain)),
        "erd_preserved": 1 - abs(1 - _ratio(np.sum(kept * true), np.sum(true**2))),
    }


def _class_contrast(
    data: np.ndarray, model: Recording | Trials, inputs: Inputs, window: tuple[float, float]
) -> np.ndarray:
    """(classes, motor channels) mean log power at 8-30 Hz, less the mean of the classes."""
    rows = motor_channels(inputs.channels.positions, _MOTOR_CHANNELS)
    filtered = band_pass(data[:, rows], _ERD_BAND, inputs.sfreq)
    if isinstance(model, Recording):
        trials = cut_trials(replace(model, data=filtered[0], sfreq=inputs.sfreq), window)
        samples, labels = trials.data, trials.labels
    else:
        first, stop = (round((edge - model.tmin) * inputs.sfreq) for edge in window)
        samples, labels = filtered[..., max(first, 0) : stop], model.labels
    powers = np.log(np.mean(np.square(samples, dtype=float), axis=2) + _NO_POWER)
    means = np.array([powers[labels == name].mean(axis=0) for name in np.unique(labels)])
    return means - means.mean(axis=0)


def _rms(data: np.ndarray) -> float:
    """About each channel's mean over all segments, since a fixed offset carries nothing."""
    return float(np.sqrt(data.var(axis=(0, 2), dtype=float).mean()))


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else np.nan
