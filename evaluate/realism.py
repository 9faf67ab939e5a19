"""How real a synthetic recording is: the measures, and their table over subjects."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy import fft
from scipy.signal import get_window
from sklearn import config_context
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cut_trials, match_channels
from eegtwin.core.workers import spare_threads
from eegtwin.evaluate.pipelines.inputs import BRAIN_KINDS
from eegtwin.forward.sensors.base import si_unit

BANDS = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45))

_WINDOW, _SEGMENT, _BLOCK = 2.0, 1.0, 30.0
_FOLDS, _TREES = 5, 100
_WINDOWS_AT_ONCE = 32
_TINY = 1e-60


class NothingSharedError(InputError):
    """Real and synthetic data have no channel of the same name."""


@dataclass(frozen=True, eq=False)
class Profile:
    """The statistics of some recordings' windows.

    ``spectrum`` is the mean density (channels, frequencies) in V²/Hz, and ``coherency`` is complex
    (bands, channels, channels). ``features`` is (windows, channels, bands + 2): the natural log of
    each band's mean density, the skew and the excess kurtosis. ``blocks`` numbers each window's
    30 s block.
    """

    channels: tuple[str, ...]
    bands: tuple[tuple[int, int], ...]
    frequencies: np.ndarray
    spectrum: np.ndarray
    coherency: np.ndarray
    features: np.ndarray
    blocks: np.ndarray

    @property
    def feature_names(self) -> tuple[str, ...]:
        return (*(f"{low}-{high} Hz" for low, high in self.bands), "skew", "kurtosis")

    def shared_with(self, other: Self) -> Self:
        """Only the channels and bands that ``other`` has too, in the order of their names."""
        names = tuple(sorted(set(self.channels) & set(other.channels)))
        rows = np.array([self.channels.index(name) for name in names], int)
        count = min(len(self.bands), len(other.bands))
        return replace(
            self,
            channels=names,
            bands=self.bands[:count],
            spectrum=self.spectrum[rows],
            coherency=self.coherency[:count, rows][:, :, rows],
            features=self.features[:, rows][..., [*range(count), -2, -1]],
        )


@dataclass(frozen=True, eq=False)
class Detection:
    """``auc`` is 0.5 where real and twin cannot be told apart, and NaN with under two blocks.

    ``importances`` is (channels, features), and adds up to 1.
    """

    auc: float
    importances: np.ndarray


@dataclass(frozen=True, eq=False)
class Realism:
    """Both profiles, on the channels and bands that they share, and their differences."""

    real: Profile
    twin: Profile
    spectrum_error: float
    coherence_error: float
    detection: Detection


def measure_realism(
    real: Sequence[Recording | Trials], twin: Sequence[Recording | Trials], seed: int = 0
) -> Realism:
    """Every measure. Where the real data are epochs, continuous ``twin`` data are cut alike."""
    first, second = profile(real), profile([cut_like(signal, real[0]) for signal in twin])
    first, second = first.shared_with(second), second.shared_with(first)
    if not first.channels:
        raise NothingSharedError("real and synthetic data share no channel: name them alike")
    return Realism(
        first,
        second,
        spectrum_error(first, second),
        coherence_error(first, second),
        detect(first, second, seed),
    )


def cut_like(signal: Recording | Trials, model: Recording | Trials) -> Recording | Trials:
    """``signal``, cut to the span of ``model`` if that is epochs."""
    if isinstance(model, Recording):
        return signal
    return cut_trials(signal, (model.tmin, model.tmin + model.data.shape[2] / model.sfreq))


def profile(signals: Sequence[Recording | Trials]) -> Profile:
    """Of the brain channels that are not flat. Spectra are Welch's, from 1 s Hann segments."""
    first = signals[0]
    is_alive = np.ptp(first.data, axis=-1).reshape(-1, len(first.channels)).any(axis=0)
    rows = np.flatnonzero(np.isin(first.channels.kinds, BRAIN_KINDS) & is_alive)
    length = min(round(_WINDOW * first.sfreq), *(signal.data.shape[-1] for signal in signals))
    segment = min(round(_SEGMENT * first.sfreq), length)
    frequencies = fft.rfftfreq(segment, 1 / first.sfreq)
    bands = tuple(band for band in BANDS if band[1] <= first.sfreq / 2)
    # Where a short epoch's bins are wider than a band, the next bin stands for it.
    edges = np.searchsorted(frequencies, np.reshape(bands, (-1, 2)) - 1e-6)
    bins = [slice(low, max(high, low + 1)) for low, high in edges]

    spectrum = np.zeros((len(rows), len(frequencies)))
    cross = np.zeros((len(bands), len(rows), len(rows)), complex)
    features, blocks = [], []
    for windows, numbers in _windows(signals, length):
        data = windows[:, rows].astype(float)
        coefficients = _fourier(data, segment, first.sfreq)
        density = np.mean(np.abs(coefficients) ** 2, axis=2)
        spectrum += density.sum(axis=0)
        for matrix, band in zip(cross, bins, strict=True):
            flat = coefficients[..., band].swapaxes(0, 1).reshape(len(rows), -1)
            matrix += flat @ flat.conj().T
        levels = [np.log(density[..., band].mean(axis=-1) + _TINY) for band in bins]
        features.append(np.stack([*levels, *_shape(data)], axis=-1))
        blocks.append(numbers)
    scale = np.sqrt(np.einsum("bii->bi", cross).real + _TINY)
    return Profile(
        channels=tuple(first.channels.names[row] for row in rows),
        bands=bands,
        frequencies=frequencies,
        spectrum=spectrum / sum(map(len, blocks)),
        coherency=cross / scale[:, :, None] / scale[:, None, :],
        features=np.concatenate(features),
        blocks=np.concatenate(blocks),
    )


def spectrum_error(real: Profile, twin: Profile) -> float:
    """The RMS of the mean spectra's difference in dB, over channels and the bands' frequencies."""
    within = (real.frequencies >= real.bands[0][0]) & (real.frequencies <= real.bands[-1][1])
    other = [np.interp(real.frequencies[within], twin.frequencies, row) for row in twin.spectrum]
    difference = 10 * np.log10((np.array(other) + _TINY) / (real.spectrum[:, within] + _TINY))
    return float(np.sqrt(np.mean(difference**2)))


def coherence_error(real: Profile, twin: Profile) -> float:
    """The RMS of |difference of complex coherency| over bands and pairs. NaN for one channel."""
    pairs = np.triu(np.ones(real.coherency.shape[1:], bool), 1)
    difference = np.abs(real.coherency - twin.coherency)[:, pairs]
    return float(np.sqrt(np.mean(difference**2))) if pairs.any() else np.nan


def power_spread(windows: Profile) -> np.ndarray:
    """(bands,) standard deviation of ln power between windows, as the mean over channels."""
    return windows.features[..., :-2].std(axis=0).mean(axis=0)


def excess_kurtosis(windows: Profile) -> float:
    """The mean over windows and channels. Gaussian noise has about 0."""
    return float(windows.features[..., -1].mean())


def detect(real: Profile, twin: Profile, seed: int = 0) -> Detection:
    """A random forest's mean AUC over five folds, each of which holds whole blocks of both."""
    blocks = [np.unique(each.blocks, return_inverse=True)[1] for each in (real, twin)]
    folds = min(_FOLDS, *(int(each.max()) + 1 for each in blocks))
    shape = real.features.shape[1:]
    if folds < 2:
        return Detection(np.nan, np.full(shape, np.nan))
    fold_of = np.concatenate(blocks) % folds
    X = np.concatenate([real.features, twin.features]).reshape(len(fold_of), -1)
    is_twin = np.arange(len(X)) >= len(real.features)

    def tested(fold: int) -> tuple[float, np.ndarray]:
        out = fold_of == fold
        with config_context(skip_parameter_validation=True):  # It would check each tree's.
            forest = RandomForestClassifier(_TREES, random_state=seed).fit(X[~out], is_twin[~out])
            auc = roc_auc_score(is_twin[out], forest.predict_proba(X[out])[:, 1])
            return auc, forest.feature_importances_

    with ThreadPoolExecutor(spare_threads()) as pool:
        aucs, importances = zip(*pool.map(tested, range(folds)), strict=True)
    return Detection(float(np.mean(aucs)), np.mean(importances, axis=0).reshape(shape))


def _windows(
    signals: Sequence[Recording | Trials], length: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A few windows (windows, channels, samples) at a time, with their blocks' numbers."""
    first_block = 0
    for signal in signals:
        data = match_channels(signal, signals[0]).data
        pieces = data if isinstance(signal, Trials) else _without_padding(data)[None]
        n_samples = pieces.shape[2]
        starts = range(0, n_samples - length + 1, length)
        places = [(piece, start) for piece in range(len(pieces)) for start in starts]
        # An epoch stays in one block.
        samples = [piece * n_samples if len(pieces) > 1 else start for piece, start in places]
        blocks = first_block + (np.array(samples) / signal.sfreq // _BLOCK).astype(int)
        for index in range(0, len(places), _WINDOWS_AT_ONCE):
            some = slice(index, index + _WINDOWS_AT_ONCE)
            windows = [pieces[piece, :, start : start + length] for piece, start in places[some]]
            yield np.stack(windows), blocks[some]
        first_block = blocks.max(initial=first_block - 1) + 1


def _without_padding(data: np.ndarray) -> np.ndarray:
    moving = np.flatnonzero((data[:, 1:] != data[:, :-1]).any(axis=0))
    if not len(moving):
        return data
    first, last = moving[0], moving[-1]
    return data[:, first + (first > 0) : last + 1 + (last == data.shape[1] - 2)]


def _fourier(data: np.ndarray, segment: int, sfreq: float) -> np.ndarray:
    """(..., segments, frequencies), scaled so that the squared size is a one-sided density."""
    pieces = np.lib.stride_tricks.sliding_window_view(data, segment, axis=-1)
    pieces = pieces[..., :: max(segment // 2, 1), :]
    taper = get_window("hann", segment)
    taper *= np.sqrt(2 / (sfreq * np.sum(taper**2)))
    return fft.rfft((pieces - pieces.mean(axis=-1, keepdims=True)) * taper)


def _shape(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Skew and excess kurtosis along the last axis."""
    scores = (data - data.mean(axis=-1, keepdims=True)) / (data.std(axis=-1, keepdims=True) + _TINY)
    squares = scores * scores
    return np.mean(squares * scores, axis=-1), np.mean(squares * squares, axis=-1) - 3


_FREQUENCIES = np.arange(1.0, 46.0)
_SINGLE_NUMBERS = ("spectrum_error", "coherence_error", "detector_auc")


def tabulate_realism(
    real: Sequence[Recording | Trials], twin: Sequence[Recording | Trials], seed: int = 0
) -> xr.Dataset | None:
    """None where the two have no channel in common. ``spectrum`` is the channels' mean level."""
    try:
        found = measure_realism(real, twin, seed)
    except NothingSharedError:
        return None
    both, unit = (found.real, found.twin), si_unit(real[0].channels.kinds)
    levels = [10 * np.log10(each.spectrum + 1e-60).mean(axis=0) for each in both]
    spectra = [
        np.interp(_FREQUENCIES, each.frequencies, level, right=np.nan)
        for each, level in zip(both, levels, strict=True)
    ]
    return xr.Dataset(
        {
            "spectrum_error": ((), found.spectrum_error, {"units": "dB"}),
            "coherence_error": found.coherence_error,
            "detector_auc": found.detection.auc,
            "spectrum": (("origin", "frequency"), spectra, {"units": f"dB re 1 {unit}2/Hz"}),
            "power_spread": (("origin", "band"), [power_spread(each) for each in both]),
            "kurtosis": ("origin", [excess_kurtosis(each) for each in both]),
            "importance": ("feature", found.detection.importances.sum(axis=0)),
        },
        coords={
            "origin": ["real", "twin"],
            "frequency": ("frequency", _FREQUENCIES, {"units": "Hz"}),
            "band": list(found.real.feature_names[:-2]),
            "feature": list(found.real.feature_names),
        },
    )


def join_realism(subjects: Mapping[str, Sequence[xr.Dataset]]) -> xr.Dataset:
    """Each subject's mean over their tables, along the new dimension "subject"."""
    widest = max((own[0] for own in subjects.values()), key=lambda table: table.sizes["band"])
    means = [
        xr.concat([table.reindex_like(widest) for table in own], "split").mean(
            "split", keep_attrs=True
        )
        for own in subjects.values()
    ]
    return xr.concat(means, "subject").assign_coords(subject=list(subjects))


def summarise_realism(table: xr.Dataset) -> dict[str, Any]:
    """The means over subjects, as plain numbers."""
    names = [*_SINGLE_NUMBERS, "power_spread", "kurtosis", "importance"]
    mean = table[names].mean("subject")
    return {
        **{name: float(mean[name]) for name in _SINGLE_NUMBERS},
        "power_spread": {
            origin: mean["power_spread"].sel(origin=origin).to_series().to_dict()
            for origin in ("real", "twin")
        },
        "kurtosis": mean["kurtosis"].to_series().to_dict(),
        "importance": mean["importance"].to_series().to_dict(),
    }
