"""The amplifier's recursive filters, as (sections, 6) second-order sections in SciPy's layout.

scipy.signal has them all. It takes a second to import, though, and filters sample by sample where
matrix products are four times as fast. The tests compare the two.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

_RUN = 64


def highpass(corner: float, sfreq: float) -> np.ndarray:
    """First-order Butterworth."""
    warped = np.tan(np.pi * corner / sfreq)
    return np.array([[1, -1, 0, 1 + warped, warped - 1, 0]]) / (1 + warped)


def butterworth_lowpass(order: int, corner: float, sfreq: float) -> np.ndarray:
    """``order`` is even."""
    poles = np.tan(np.pi * corner / sfreq) * 1j * np.exp(1j * _angles(order))
    return _lowpass(np.full(len(poles), -1.0), _bilinear(poles))


def chebyshev_lowpass(order: int, decibels: float, stop: float, sfreq: float) -> np.ndarray:
    """Type II, of even ``order``, which is ``decibels`` down from the frequency ``stop`` on."""
    angles, warped = _angles(order), np.tan(np.pi * stop / sfreq)
    spread = np.arcsinh(np.sqrt(10 ** (decibels / 10) - 1)) / order
    poles = warped / (1j * np.cosh(spread) * np.cos(angles) - np.sinh(spread) * np.sin(angles))
    return _lowpass(_bilinear(1j * warped / np.cos(angles)), _bilinear(poles))


def notch(centre: float, width: float, sfreq: float) -> np.ndarray:
    """Second order, and 3 dB down over ``width`` hertz."""
    gain, middle = 1 / (1 + np.tan(np.pi * width / sfreq)), -2 * np.cos(2 * np.pi * centre / sfreq)
    return np.array([[gain, gain * middle, gain, 1, gain * middle, 2 * gain - 1]])


def _angles(order: int) -> np.ndarray:
    return np.pi * np.arange(1, order, 2) / (2 * order)


def _bilinear(roots: np.ndarray) -> np.ndarray:
    return (1 + roots) / (1 - roots)


def _lowpass(zeros: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """A section with a gain of 1 at 0 Hz for each root and its conjugate."""
    above, below = (
        np.column_stack([np.ones(len(roots)), -2 * roots.real, np.abs(roots) ** 2])
        for roots in (zeros, poles)
    )
    return np.hstack([above * (below.sum(axis=1) / above.sum(axis=1))[:, None], below])


class _Run(NamedTuple):
    """What a filter does to a run of samples x from the state s, with both as rows.

    The output is x ``direct`` + s ``ring`` ``shapes``, and the next state x ``sense`` ``charge`` +
    s ``decay``. ``sense`` and ``shapes`` are orthonormal, so single precision loses nothing there.
    """

    direct: np.ndarray
    ring: np.ndarray
    shapes: np.ndarray
    sense: np.ndarray
    charge: np.ndarray
    decay: np.ndarray


class BlockFilter:
    """Filters consecutive (channels, samples) blocks, and keeps its state from one to the next."""

    def __init__(self, sections: np.ndarray, n_channels: int) -> None:
        self._run = cache(lambda length: _describe_run(sections, length))
        self._state = np.zeros((n_channels, 2 * len(sections)))

    def __call__(self, block: np.ndarray) -> np.ndarray:
        whole = block.shape[1] - block.shape[1] % _RUN
        parts = [part for part in (block[:, :whole], block[:, whole:]) if part.size]
        filtered = [self._in_runs(part, min(part.shape[1], _RUN)) for part in parts]
        return filtered[0] if len(filtered) == 1 else np.hstack(filtered)

    def _in_runs(self, block: np.ndarray, length: int) -> np.ndarray:
        run, rows, kind = self._run(length), block.reshape(-1, length), block.dtype
        n_channels, order = self._state.shape
        sensed = (rows @ run.sense.astype(kind)).reshape(n_channels, -1, run.sense.shape[1])
        charges = sensed.swapaxes(0, 1).reshape(len(rows), -1) @ run.charge
        # Each pass doubles the number of earlier runs that a state has taken in.
        states, decay, reach = np.vstack([self._state, charges]), run.decay, n_channels
        while reach < len(states):
            states[reach:] += states[:-reach] @ decay
            decay, reach = decay @ decay, 2 * reach
            decay[np.abs(decay) < 1e-100] = 0  # Numbers near the smallest are slow to multiply.
        self._state = states[-n_channels:]
        before = states[:-n_channels].reshape(-1, n_channels, order).swapaxes(0, 1)
        ringing = (before.reshape(-1, order) @ run.ring).astype(kind)
        filtered = rows @ run.direct.astype(kind)
        filtered += ringing @ run.shapes.astype(kind)
        return filtered.reshape(block.shape)


def _describe_run(sections: np.ndarray, length: int) -> _Run:
    """By running the transposed direct form on each unit sample and each unit state."""
    units = np.eye(length + 2 * len(sections))
    signal, state = units[:, :length], units[:, length:]
    for index, (b0, b1, b2, _, a1, a2) in enumerate(sections):
        first, second = state[:, 2 * index], state[:, 2 * index + 1]
        for sample in signal.T:
            output = b0 * sample + first
            first[:], second[:] = b1 * sample - a1 * output + second, b2 * sample - a2 * output
            sample[:] = output
    shapes, ring = np.linalg.qr(signal[length:].T)
    return _Run(signal[:length], ring.T, shapes.T, *np.linalg.qr(state[:length]), state[length:])
