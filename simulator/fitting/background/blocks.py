"""Spectra of consecutive blocks of about 2 s, in which power is taken to be steady."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eegtwin.simulator.fitting.background.spectra import density_taper
from eegtwin.simulator.fitting.observed import Observed

_BLOCK_SECONDS = 2.0

_FRAME_SECONDS = 1.0
_SLOW = 0.4
_EDGES = np.array([0.1, 0.75, 3.5, 7.5, 12.5, 19.5, 29.5, 44.5, 80.0])


@dataclass(frozen=True, eq=False)
class Blocks:
    """``coefficients`` is (channels, blocks, frames, bins), and their squares are a density.

    Block i lasts ``seconds`` from sample ``starts[i]`` of the segment ``segments[i]`` in the run
    ``runs[i]``.
    """

    coefficients: np.ndarray
    frequencies: np.ndarray
    runs: np.ndarray
    segments: np.ndarray
    starts: np.ndarray
    seconds: float

    def edges(self) -> np.ndarray:
        """Edges in Hz of the usual bands, less those that no bin would fall in."""
        firsts = np.searchsorted(self.frequencies, _EDGES)
        starts = np.flatnonzero(np.diff(firsts))
        return _EDGES[[*starts, starts[-1] + 1]]

    def log_powers(self) -> np.ndarray:
        """(blocks, channels, bands) natural logarithm of the mean density."""
        density = np.mean(np.abs(self.coefficients).astype(float) ** 2, axis=2)
        bins = pairwise(np.searchsorted(self.frequencies, self.edges()))
        powers = np.stack([density[..., low:high].mean(axis=2) for low, high in bins], axis=2)
        least = 1e-3 * np.median(powers, axis=1, keepdims=True) + np.finfo(float).tiny
        return np.log(powers + least).swapaxes(0, 1)


def block_spectra(observed: Observed) -> Blocks:
    """Each block has Hann frames of 1 s that overlap by half, up to 80 Hz.

    The first bin holds how the frames' means differ, and stands for what is slower than they are.
    """
    sfreq = observed.sfreq
    length = min(round(_BLOCK_SECONDS * sfreq), *(run.data.shape[2] for run in observed.runs))
    frame = min(round(_FRAME_SECONDS * sfreq), length)
    frequencies = fft.rfftfreq(frame, 1 / sfreq)
    frequencies = frequencies[frequencies < min(_EDGES[-1], sfreq / 2)]
    frequencies[0] = _SLOW if length > 1.5 * frame else 0
    taper = density_taper(frame, sfreq)

    coefficients, places = [], []
    for number, run in enumerate(observed.runs):
        n_segments, n_channels, n_samples = run.data.shape
        count = n_samples // length
        blocks = run.data[..., : count * length].swapaxes(0, 1).reshape(n_channels, -1, length)
        frames = sliding_window_view(blocks, frame, axis=2)[:, :, :: frame // 2]
        means = frames.mean(axis=3)
        spectra = fft.rfft((frames - means[..., None]) * taper)[..., : len(frequencies)]
        spectra[..., 0] = means - means.mean(axis=2, keepdims=True)
        coefficients.append(spectra)
        places += [(number, each, i * length) for each in range(n_segments) for i in range(count)]
    runs, segments, starts = np.array(places).T
    joined = np.concatenate(coefficients, axis=1)
    return Blocks(joined, frequencies, runs, segments, starts, length / sfreq)
