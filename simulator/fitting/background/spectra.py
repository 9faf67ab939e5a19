"""Estimating a cross-spectrum from stretches of signal."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import detrend
from scipy.signal.windows import tukey

from eegtwin.core.errors import InputError
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum, node_weights
from eegtwin.simulator.fitting.observed import Observed, relative_to

_WINDOW_SECONDS = 2.0
_SLOW_WINDOW_SECONDS = 8.0
_SLOW_BELOW = 2.0
_OUTLIER_RATIO = 6.0
_MAINS = (50.0, 60.0)
_MAINS_HALF_WIDTH = 1.2
_MAINS_PROMINENCE = 1.5
_SHAPE_NEIGHBOURHOOD = 0.35


def typical_spectrum(sources: Observed, nodes: np.ndarray) -> CrossSpectrum:
    """The sources' cross-spectrum with bursts held down, so that none returns as steady noise."""
    stretches = [segment for run in sources.runs for segment in run.data]
    return estimate_cross_spectrum(stretches, sources.sfreq, nodes, outlier_ratio=_OUTLIER_RATIO)


def estimate_cross_spectrum(
    stretches: Sequence[np.ndarray],
    sfreq: float,
    nodes: np.ndarray,
    *,
    outlier_ratio: float = np.inf,
) -> CrossSpectrum:
    """Welch's estimate at ``nodes`` (Hz) from (channels, samples) stretches, without mains.

    Windows last 2 s, and 8 s below 2 Hz, or as long as the stretches allow. Each node averages
    the bins between its neighbours. Where a channel has over ``outlier_ratio`` times its median
    power at a node, it is scaled down to that.
    """
    shortest = min(stretch.shape[1] for stretch in stretches)
    n_channels = len(stretches[0])
    matrices = np.empty((len(nodes), n_channels, n_channels), complex)
    counts = np.empty(len(nodes))
    slow = nodes < _SLOW_BELOW
    for seconds, chosen in ((_SLOW_WINDOW_SECONDS, slow), (_WINDOW_SECONDS, ~slow)):
        length = min(round(seconds * sfreq), shortest)
        bins, coefficients = _short_time_spectra(stretches, sfreq, length)
        usable = (bins > 0) & ~_near_mains(bins, np.mean(np.abs(coefficients) ** 2, axis=(1, 2)))
        for node, weights in zip(
            np.flatnonzero(chosen), node_weights(nodes, bins)[chosen] * usable, strict=True
        ):
            if weights.sum() < 0.25:
                weights = _nearest_bins(bins, usable, nodes[node])
            matrices[node], counts[node] = _average(coefficients, weights, outlier_ratio)
    return _shrunk(CrossSpectrum(nodes, matrices), counts)


def _short_time_spectra(
    stretches: Sequence[np.ndarray], sfreq: float, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """Bins in Hz, and (bins, windows, channels) coefficients whose squares are a density.

    The windows are Hann's, ``length`` samples long, and overlap by half.
    """
    if length < 16:
        raise InputError(f"{length} samples are too few for a spectrum: give longer recordings")
    taper = density_taper(length, sfreq)
    windows = [
        sliding_window_view(stretch, length, axis=1)[:, :: length // 2] for stretch in stretches
    ]
    centred = detrend(np.concatenate(windows, axis=1), type="constant")
    coefficients = fft.rfft(centred * taper)
    return fft.rfftfreq(length, 1 / sfreq), np.ascontiguousarray(coefficients.T)


def density_taper(length: int, sfreq: float, edges: float = 1.0) -> np.ndarray:
    """Tukey's window, which is Hann's where ``edges`` is 1, scaled to give a one-sided density."""
    taper = tukey(length, edges, sym=False)
    return (taper * np.sqrt(2 / (sfreq * np.sum(taper**2)))).astype(np.float32)


def _near_mains(bins: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Which bins belong to a line at 50 or 60 Hz or a harmonic that stands out of ``power``."""
    half_width = max(_MAINS_HALF_WIDTH, 2 * bins[1])
    found = np.zeros(len(bins), bool)
    for mains in _MAINS:
        for line in np.arange(mains, bins[-1], mains):
            distance = np.abs(bins - line)
            inside = distance < half_width
            around = ~inside & (distance < 3 * half_width)
            if power[inside].max() > _MAINS_PROMINENCE * power[around].max():
                found |= inside
    return found


def _nearest_bins(bins: np.ndarray, usable: np.ndarray, frequency: float) -> np.ndarray:
    distance = np.where(usable, np.abs(bins - frequency), np.inf)
    return (distance < distance.min() + bins[1] / 2).astype(float)


def _average(
    coefficients: np.ndarray, weights: np.ndarray, outlier_ratio: float
) -> tuple[np.ndarray, float]:
    """The weighted mean of x xᴴ over bins and windows, and about how many are independent."""
    shares = weights[weights > 0] / weights.sum()
    chosen = coefficients[weights > 0] * np.sqrt(shares)[:, None, None]
    n_windows = chosen.shape[1]
    if np.isfinite(outlier_ratio):
        power = np.sum(np.abs(chosen).astype(float) ** 2, axis=0)
        typical = np.maximum(np.median(power, axis=0), np.finfo(float).tiny)
        chosen = chosen / np.sqrt(np.maximum(power / typical / outlier_ratio, 1))
    rows = chosen.reshape(-1, chosen.shape[2]).astype(complex)
    # Hann windows make neighbouring bins about half redundant.
    return rows.T @ rows.conj() / n_windows, n_windows * max(0.5 / np.sum(shares**2), 1)


def _shrunk(spectrum: CrossSpectrum, counts: np.ndarray) -> CrossSpectrum:
    """Coherences drawn towards those of the nearby frequencies. Each channel keeps its power.

    With about as many channels as independent values, a sample matrix has directions that are
    all but silent. A spatial filter would find them, and the data would be far too easy.
    """
    n_channels = spectrum.matrices.shape[1]
    amplitude = np.sqrt(spectrum.power)
    outer = amplitude[:, :, None] * amplitude[:, None, :]
    coherence = relative_to(spectrum.matrices, outer)
    place = np.log(spectrum.frequencies + _SLOW_BELOW)
    nearness = counts * np.exp(-np.abs(place[:, None] - place) / _SHAPE_NEIGHBOURHOOD)
    smooth = np.tensordot(nearness / nearness.sum(axis=1, keepdims=True), coherence, axes=1)
    share = (n_channels / (n_channels + 2 * counts))[:, None, None]
    return CrossSpectrum(spectrum.frequencies, ((1 - share) * coherence + share * smooth) * outer)
