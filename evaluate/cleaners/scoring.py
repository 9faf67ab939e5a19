"""How well a cleaner does, judged against the same signal without its artifacts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.signal import csd, welch

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import all_trials, cut_trials
from eegtwin.evaluate.cleaners.baselines import ABOVE_DRIFT
from eegtwin.evaluate.cleaners.catalogue import Cleaner
from eegtwin.evaluate.cleaners.first_step import FittedCleaner
from eegtwin.evaluate.cleaners.libraries import Components, Repair
from eegtwin.evaluate.cleaners.offline import repaired
from eegtwin.evaluate.pipelines.filtering import Band, band_pass
from eegtwin.evaluate.pipelines.inputs import Inputs, Terms, choose_inputs, serving
from eegtwin.evaluate.pipelines.steps.spatial import motor_channels


class CleaningMetric(NamedTuple):
    label: str
    unit: str
    higher_is_better: bool


CLEANING_METRICS: Mapping[str, CleaningMetric] = {
    "residual": CleaningMetric("Residual artifact", "share of the artifact's RMS", False),
    "distortion": CleaningMetric("Distortion", "share of the clean signal's RMS", False),
    "erd_preserved": CleaningMetric("ERD preserved", "share of the class contrast", True),
    "correlation": CleaningMetric("Correlation", "mean over channels", True),
    "rrmse": CleaningMetric("RRMSE in time", "share of the clean signal's RMS", False),
    "rrmse_spectrum": CleaningMetric(
        "RRMSE of the spectrum", "share of the clean one's RMS", False
    ),
    "snr_gain_db": CleaningMetric("SNR gain", "number of decibels", True),
    **{
        f"{what}_{measure}": CleaningMetric(f"{measure.title()} for {what}s", "share", True)
        for what in ("channel", "trial", "component")
        for measure in ("precision", "recall")
    },
}

_BRAIN_BAND = Band(1, 40)
_ERD_BAND = Band(8, 30)
_MOTOR_CHANNELS = 12
_NO_POWER = 1e-24  # (1 pV)², so that a wiped signal has a logarithm
_SEGMENT_SECONDS = 16.0
_PASSES = 0.7
_BAD_TRIAL_VOLTS = 100e-6
_MOST_SAMPLES = 20_000


def score_cleaner(
    cleaner: Cleaner,
    train: Sequence[Recording | Trials],
    test: Recording | Trials,
    clean: Recording | Trials,
    window: tuple[float, float],
) -> dict[str, float]:
    """Fit the cleaner C on ``train``, and apply it to x = ``test`` and to s = ``clean``.

    r is s in the cleaner's own reference and band, and P a mean spectrum.

    residual        RMS(C(x) - C(s)) / RMS(x - s), or NaN without artifacts
    distortion      RMS(C(s) - r) / RMS(r), at 1-40 Hz
    erd_preserved   1 - |1 - b|, for the slope b of the class contrast of C(x) on that of r
    correlation     of C(x) with r
    rrmse           RMS(C(x) - r) / RMS(r)
    rrmse_spectrum  RMS(P(C(x)) - P(r)) / RMS(P(r)), from 1 Hz up
    snr_gain_db     20 log RMS(x - s) / RMS(C(x) - r), from 1 Hz up

    Precision and recall are NaN unless the cleaner says what it found bad.
    """
    if test.data.shape != clean.data.shape:
        raise InputError("the test and the clean signal differ in shape: make both from one seed")
    if any(isinstance(each, Trials) for each in train):
        train = [all_trials(train, window)]
    with serving(Terms(keeps_rate=cleaner.offline is not None)):
        inputs = choose_inputs(train)
    x, s = inputs.signal(test), inputs.signal(clean)
    if cleaner.offline:
        found, needless = (repaired(cleaner, each, window) for each in (test, clean))
        of_x, of_s = inputs.take(found.recording), inputs.take(needless.recording)
        detection = _detection(found, x.data, s.data, inputs, window)
    else:
        fitted = FittedCleaner(cleaner.build, inputs.joined(train), inputs.channels)
        of_x, of_s = fitted.clean(x).data, fitted.clean(s).data
        detection = _of_components(fitted.components, x.data, s.data, inputs.sfreq)
    r, y, z = _in_own_terms(s.data, of_x, of_s, inputs.sfreq)
    error, brain = (band_pass(data, _BRAIN_BAND, inputs.sfreq) for data in (z - r, r))
    kept, true = (_class_contrast(data, clean, inputs, window) for data in (y, r))
    frequencies, spectra = welch(
        np.array([y, r]), inputs.sfreq, nperseg=min(round(inputs.sfreq), y.shape[2])
    )
    left, wanted = spectra.astype(float).mean(axis=1)[..., frequencies >= _BRAIN_BAND.low]
    # Below 1 Hz the brain's own drift would decide, and most cleaners leave that band out.
    errors = x.data - s.data, y - r
    before, after = (_rms(band_pass(each, ABOVE_DRIFT, inputs.sfreq)) for each in errors)
    return (
        dict.fromkeys(CLEANING_METRICS, np.nan)
        | detection
        | {
            "residual": _ratio(_rms(of_x - of_s), _rms(x.data - s.data)),
            "distortion": _ratio(_rms(error), _rms(brain)),
            "erd_preserved": 1 - abs(1 - _ratio(np.sum(kept * true), np.sum(true**2))),
            "correlation": _correlation(y, r),
            "rrmse": _ratio(_rms(y - r), _rms(r)),
            "rrmse_spectrum": _ratio(np.linalg.norm(left - wanted), np.linalg.norm(wanted)),
            "snr_gain_db": -20 * np.log10(np.maximum(_ratio(after, before), 1e-6)),
        }
    )


def _in_own_terms(
    s: np.ndarray, of_x: np.ndarray, of_s: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The clean signal and the cleaner's two outputs, in its reference and band.

    If most of what it changes is common to all channels, all three get the average reference. Its
    band is the response that it has in all channels alike, without any gain or any notch.
    """
    if (of_s == s).all():
        return s, of_x, of_s
    change = band_pass(of_s - s, Band(4, 40), sfreq)
    if s.shape[1] > 2 and _rms(change.mean(axis=1, keepdims=True)) > 0.8 * _rms(change):
        referenced = [each - each.mean(axis=1, keepdims=True) for each in (s, of_x, of_s)]
        if _rms(referenced[2] - referenced[0]) < _rms(of_s - s):
            s, of_x, of_s = referenced
    length = min(round(_SEGMENT_SECONDS * sfreq), s.shape[2])
    frequencies, cross = csd(s, of_s, sfreq, nperseg=length)
    response = cross.mean(axis=(0, 1)) / (welch(s, sfreq, nperseg=length)[1].mean((0, 1)) + 1e-36)
    size = np.abs(response)
    if size.max() < _PASSES:
        return s, of_x, of_s
    hull = np.minimum(np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1])
    own = np.minimum(hull / size.max() / 0.97, 1) * np.exp(1j * np.angle(response))
    own[0] = own[0] if size[1] > _PASSES else 0
    padded = np.pad(s, ((0, 0), (0, 0), (length, length)), "edge")
    count = fft.next_fast_len(padded.shape[2], real=True)
    gains = np.interp(fft.rfftfreq(count, 1 / sfreq), frequencies, own).astype(np.complex64)
    filtered = fft.irfft(fft.rfft(padded, count) * gains, count)[..., length:][..., : s.shape[2]]
    return filtered, of_x, of_s


def _detection(
    found: Repair, x: np.ndarray, s: np.ndarray, inputs: Inputs, window: tuple[float, float]
) -> dict[str, float]:
    """A channel is bad if it is flat, or has an artifact of its own as large as its own signal.

    A trial is, if an artifact exceeds 100 µV in a channel that is not bad.
    """
    artifact, brain = (band_pass(data, _BRAIN_BAND, inputs.sfreq)[0] for data in (x - s, s))
    few = artifact[:, :: -(-artifact.shape[1] // _MOST_SAMPLES)].astype(float)
    covariance = np.atleast_2d(np.cov(few))
    loading = 1e-6 * np.trace(covariance) / len(few) + _NO_POWER
    alone = 1 / np.diag(np.linalg.inv(covariance + loading * np.eye(len(few))))
    is_bad = (alone > (brain - brain.mean(axis=0)).var(axis=1)) | (np.ptp(x[0], axis=1) == 0)
    scores = _of_components(found.components, x, s, inputs.sfreq)
    if found.bad_channels is not None:
        scores |= _hits("channel", np.isin(inputs.channels.names, found.bad_channels), is_bad)
    if found.bad_trials is not None:
        peaks = np.abs(cut_trials(replace(found.recording, data=artifact[~is_bad]), window).data)
        scores |= _hits("trial", found.bad_trials, peaks.max((1, 2), initial=0) > _BAD_TRIAL_VOLTS)
    return scores


def _of_components(
    found: Components | None, x: np.ndarray, s: np.ndarray, sfreq: float
) -> dict[str, float]:
    """A component is bad if artifacts make up most of its power at 1-40 Hz."""
    if found is None or found.unmixing.shape[1] != x.shape[1]:
        return {}
    artifact, brain = (
        band_pass(found.unmixing @ data, _BRAIN_BAND, sfreq).var(axis=(0, 2)) for data in (x - s, s)
    )
    return _hits("component", found.removed, artifact > brain)


def _hits(what: str, found: np.ndarray, true: np.ndarray) -> dict[str, float]:
    both = np.sum(found & true)
    return {
        f"{what}_precision": _ratio(both, found.sum()),
        f"{what}_recall": _ratio(both, true.sum()),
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


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """The mean over channels, in which a flat one counts as 0."""
    a, b = (each - each.mean(axis=(0, 2), keepdims=True, dtype=float) for each in (first, second))
    sizes = np.sqrt(np.sum(a**2, axis=(0, 2)) * np.sum(b**2, axis=(0, 2)))
    return float(np.mean(np.sum(a * b, axis=(0, 2)) / np.maximum(sizes, 1e-300)))


def _rms(data: np.ndarray) -> float:
    """About each channel's mean over all segments, since a fixed offset carries nothing."""
    return float(np.sqrt(data.var(axis=(0, 2), dtype=float).mean()))


def _ratio(part: float | np.floating, whole: float | np.floating) -> float:
    return float(part / whole) if whole > 0 else np.nan
