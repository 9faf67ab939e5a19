"""Causal filters along the last axis. Each starts as if the first sample had always been there."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import convolution_matrix
from scipy.signal import butter, firwin, minimum_phase, sosfilt, sosfilt_zi

from eegtwin.simulator.dsp.filters import BlockFilter

_ORDER = 3  # a band 4 Hz wide comes out 0.16 s late; a steeper filter would be later still
_TAPS_PER_OUTPUT = 16
_LONG = 20_000  # samples, from which matrix products repay the time that it takes to set them up
_VALUES_AT_ONCE = 2**17
_SHORTEST_BLOCK = 256


class Band(NamedTuple):
    """Edges in hertz. A ``low`` of 0 makes a low-pass."""

    low: float
    high: float


def band_pass(data: np.ndarray, band: Band, sfreq: float) -> np.ndarray:
    """Butterworth filter, in float32. Whatever of the band lies above Nyquist is simply empty."""
    if band.low >= sfreq / 2:
        return np.zeros_like(data)
    if band.low <= 0 and band.high >= sfreq / 2:
        return data
    sections, steady_state = _design(band, sfreq)
    if data.shape[-1] < _LONG:
        state = np.moveaxis(data[..., 0, None, None] * steady_state, -2, 0)
        return sosfilt(sections, data, zi=state)[0]
    changes = _filter_changes(sections, data.reshape(-1, data.shape[-1])).reshape(data.shape)
    return changes + data[..., :1] if band.low <= 0 else changes


def _filter_changes(sections: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row less its first sample, filtered in blocks that stay in the processor's cache."""
    filtered = np.empty(rows.shape, np.result_type(rows, np.float32))
    first = rows[:, :1].astype(filtered.dtype)
    step = BlockFilter(sections.astype(float), len(rows))
    size = _SHORTEST_BLOCK * max(1, _VALUES_AT_ONCE // (_SHORTEST_BLOCK * len(rows)))
    for start in range(0, rows.shape[1], size):
        block = np.s_[:, start : start + size]
        filtered[block] = step(rows[block] - first)
    return filtered


@cache
def _design(band: Band, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    if band.low <= 0:
        sections = butter(_ORDER, band.high, "lowpass", fs=sfreq, output="sos")
    elif band.high >= sfreq / 2:
        sections = butter(_ORDER, band.low, "highpass", fs=sfreq, output="sos")
    else:
        sections = butter(_ORDER, band, "bandpass", fs=sfreq, output="sos")
    return sections.astype(np.float32), sosfilt_zi(sections).astype(np.float32)


def reduce_rate(data: np.ndarray, factor: int) -> np.ndarray:
    """One sample for every whole block of ``factor``, from that block and those before it.

    The low-pass is flat up to 0.38 of the new rate, and 50 dB down from 0.6 of it.
    """
    if factor == 1:
        return data
    first, n_outputs = data[..., :1], data.shape[-1] // factor
    n_runs = -(-n_outputs // _TAPS_PER_OUTPUT)
    own, later = _run_weights(factor)
    changes = np.zeros((*data.shape[:-1], n_runs * len(own)), np.result_type(data, own))
    np.subtract(data[..., : n_outputs * factor], first, out=changes[..., : n_outputs * factor])
    # A run is as long as the low-pass, so it has a share in its own outputs and the next run's.
    runs = changes.reshape(*data.shape[:-1], n_runs, len(own))
    reduced = runs @ own
    reduced[..., 1:, :] += runs[..., :-1, :] @ later
    return first + reduced.reshape(*data.shape[:-1], n_runs * _TAPS_PER_OUTPUT)[..., :n_outputs]


@cache
def _run_weights(factor: int) -> np.ndarray:
    """(this run and the next, samples, outputs) weights of a minimum-phase low-pass."""
    length = _TAPS_PER_OUTPUT * factor
    taps = minimum_phase(firwin(length - 1, 0.96 / factor), half=False)
    every_output = convolution_matrix(taps / taps.sum(), length + 2)[:, :length]
    kept = every_output[factor - 1 :: factor].reshape(2, _TAPS_PER_OUTPUT, length)
    return np.ascontiguousarray(kept.mT, np.float32)
