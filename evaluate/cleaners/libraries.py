"""The cleaners that people use, through their own libraries, which the extra "cleaning" brings.

Each takes one whole recording at its recorded rate, looks ahead in it, and learns from nothing
else. That is how they are used on files, and none of it could run live.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import welch

from eegtwin.core.dataset import Window
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.recording import Recording
from eegtwin.core.trials import cut_trials, trial_starts, with_channels

_DRIFT_HZ = 1.0
_LINE_PROMINENCE = 2.0
_ICA_COMPONENTS, _ICA_SAMPLES = 25, 30_000
_SURE = 0.5
_FEWEST_FOR_RANSAC = 32
_FEWEST_LOCATED = 8


class Components(NamedTuple):
    """(components, EEG channels) weights, and the (components,) mask of those that were removed."""

    unmixing: np.ndarray
    removed: np.ndarray


@dataclass(frozen=True)
class Repair:
    """A cleaned recording, with what was found bad, as far as the cleaner looks for that.

    ``bad_trials`` is a mask of the trials that the window gives. They stay in the recording.
    """

    recording: Recording
    bad_channels: tuple[str, ...] | None = None
    bad_trials: np.ndarray | None = None
    components: Components | None = None


def require(*modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise InputError(
                f'this cleaner needs {module}: run pip install ".[cleaning]" in eegtwin\'s folder'
            )


def asr(recording: Recording, window: Window) -> Repair:
    from mne_denoise.asr import ASR

    with _as_raw(recording) as raw:
        raw.filter(_DRIFT_HZ, None)
        return Repair(_put_back(ASR(sfreq=recording.sfreq).fit(raw).transform(raw), recording))


def zapline(recording: Recording, window: Window) -> Repair:
    from mne_denoise.zapline import ZapLine

    if (line := line_frequency(recording)) is None:
        message = "zapline finds no line at 50 or 60 Hz below half the rate, and changes nothing"
        warnings.warn(message, InputWarning, stacklevel=2)
        return Repair(recording)
    with _as_raw(recording) as raw:
        return Repair(_put_back(ZapLine(recording.sfreq, line).fit_transform(raw), recording))


def iclabel(recording: Recording, window: Window) -> Repair:
    """Removes each component that is more likely one kind of artifact than anything else."""
    from mne.preprocessing import ICA
    from mne_icalabel import label_components

    with _as_raw(recording, located=True) as raw:
        raw.filter(_DRIFT_HZ, 100 if recording.sfreq > 250 else None).set_eeg_reference("average")
        stride = -(-raw.n_times // _ICA_SAMPLES)
        sizes = np.linalg.svd(raw.get_data()[:, ::stride], compute_uv=False)
        count = min(_ICA_COMPONENTS, int(np.sum(sizes > 1e-5 * sizes[0])))
        terms = {"method": "picard", "fit_params": {"ortho": False, "extended": True}}
        ica = ICA(count, random_state=0, max_iter=100, **terms).fit(raw, decim=stride)
        found = label_components(raw, ica, method="iclabel")
        removed = ~np.isin(found["labels"], ("brain", "other")) & (found["y_pred_proba"] > _SURE)
        cleaned = _put_back(ica.apply(raw, exclude=np.flatnonzero(removed).tolist()), recording)
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:count] / ica.pre_whitener_.T
    return Repair(
        cleaned, components=Components(unmixing - unmixing.mean(1, keepdims=True), removed)
    )


def autoreject(recording: Recording, window: Window) -> Repair:
    """Repairs channels trial by trial. What lies between the trials is only high-passed."""
    from autoreject import AutoReject

    if not recording.cues:
        raise InputError("autoreject needs cued trials: choose another cleaner for this task")
    with _as_raw(recording, located=True) as raw:
        filtered = _put_back(raw.filter(_DRIFT_HZ, None), recording)
        epochs = cut_trials(with_channels(filtered, raw.ch_names), window).to_mne()
        rejecter = AutoReject(cv=min(10, len(epochs)), random_state=0, verbose=False).fit(epochs)
        repaired, log = rejecter.transform(epochs, return_log=True)
    rows = [recording.channels.names.index(name) for name in raw.ch_names]
    starts = trial_starts(recording, window)[~log.bad_epochs]
    for start, trial in zip(starts, repaired.get_data() if len(starts) else (), strict=True):
        filtered.data[rows, start : start + trial.shape[1]] = trial
    return Repair(filtered, bad_trials=np.asarray(log.bad_epochs, bool))


def prep(recording: Recording, window: Window) -> Repair:
    """A robust average reference, with bad channels interpolated."""
    from pyprep import PrepPipeline

    line = line_frequency(recording)
    lines = np.arange(line, recording.sfreq / 2, line) if line else np.empty(0)
    logging.getLogger("pyprep").setLevel(logging.ERROR)  # It warns of its own arguments.
    with _as_raw(recording, located=True) as raw:
        settings = {"ref_chs": "eeg", "reref_chs": "eeg", "line_freqs": lines}
        ransac = len(raw.ch_names) >= _FEWEST_FOR_RANSAC
        done = PrepPipeline(raw, settings, raw.get_montage(), ransac=ransac, random_state=0).fit()
        bad = tuple(name for name in raw.ch_names if name in done.interpolated_channels)
        return Repair(_put_back(done.raw, recording), bad_channels=bad)


def line_frequency(recording: Recording) -> float | None:
    """50 or 60 Hz, whichever stands out more of the EEG's spectrum, if one does."""
    eeg = recording.data[np.array(recording.channels.kinds) == "eeg"]
    length = min(round(2 * recording.sfreq), recording.n_samples)
    frequencies, power = welch(eeg, recording.sfreq, nperseg=length)
    heights = {}
    for line in (line for line in (50.0, 60.0) if line + 1 < recording.sfreq / 2):
        distance = np.abs(frequencies - line)
        around = np.median(power[:, (distance > 1.5) & (distance < 5)], axis=1)
        heights[line] = power[:, distance < 0.6].max(axis=1).sum() / max(around.sum(), 1e-40)
    best = max(heights, key=heights.__getitem__, default=None)
    return best if best and heights[best] > _LINE_PROMINENCE else None


@contextmanager
def _as_raw(recording: Recording, located: bool = False) -> Iterator[Any]:
    """Its EEG for MNE, which keeps quiet meanwhile."""
    import mne

    channels = recording.channels
    eeg = np.array(channels.kinds) == "eeg"
    if not eeg.any() or (located and eeg.sum() < _FEWEST_LOCATED):
        raise InputError(
            f"this cleaner needs {_FEWEST_LOCATED if located else 1} or more EEG channels"
        )
    if located and len(lost := np.flatnonzero(eeg & np.isnan(channels.positions).any(axis=1))):
        raise InputError(
            f"this cleaner needs the position of {channels.names[lost[0]]}: give it a 10-05 name"
        )
    names = [name for name, is_eeg in zip(channels.names, eeg, strict=True) if is_eeg]
    with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
        yield replace(with_channels(recording, names), events=()).to_mne()


def _put_back(raw: Any, recording: Recording) -> Recording:
    data = recording.data.copy()
    data[[recording.channels.names.index(name) for name in raw.ch_names]] = raw.get_data()
    return replace(recording, data=data)
