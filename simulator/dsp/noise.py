"""Endless Gaussian noise with a given spectrum, of which any stretch can be made alone.

Noise is drawn in the frequency domain, one frame at a time, and neighbouring frames are
cross-faded at constant power. A frame has its own random stream and lasts a fixed time, and its
numbers are drawn from the lowest frequency up. So a stretch depends neither on what was read
before it nor, below the Nyquist frequency, on the sampling rate.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from scipy import fft
from scipy.special import ndtri

from eegtwin.core.random_streams import RandomStreams
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum

HOP_SECONDS = 16.0
"""The time from one frame of broadband noise to the next."""
KNOTS_PER_WIDTH = 32
"""The sampling rate of slow noise, as a multiple of its width."""

Draw: TypeAlias = Callable[[int], np.ndarray]
"""Gives the spectrum of the frame with that index."""
Modulate: TypeAlias = Callable[[np.ndarray, float, float], None]
"""Changes a frame's (channels, bins) spectrum in place, given its start and duration in seconds."""

_FADE_SHARE = 0.25
_SLOW_HOP = 4096
_LOOKED_UP_AT_ONCE = 2**16  # so that the indices stay in the processor's cache


class Frames:
    """Joins frames into one signal. ``draw(index)`` gives a frame's (rows, bins) spectrum."""

    def __init__(self, draw: Draw, hop: int) -> None:
        self._draw = draw
        self._hop = hop
        self._length = frame_length(hop)
        fade = self._length - hop
        angles = np.arange(fade) * (np.pi / 2 / fade)
        self._fade_in = np.sin(angles).astype(np.float32)
        self._fade_out = np.cos(angles).astype(np.float32)
        # Bound to copies: a cycle would keep the frames until a full garbage collection.
        self._frame = lru_cache(maxsize=2)(copy(self)._make_frame)
        self._piece = lru_cache(maxsize=2)(copy(self)._make_piece)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Samples ``start`` to ``stop`` as (rows, samples), float32. Not to be written to."""
        first, last = start // self._hop, (stop - 1) // self._hop
        pieces = [self._piece(index) for index in range(first, last + 1)]
        joined = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
        return joined[:, start - first * self._hop : stop - first * self._hop]

    def _make_frame(self, index: int) -> np.ndarray:
        return fft.irfft(self._draw(index), self._length, norm="forward")

    def _make_piece(self, index: int) -> np.ndarray:
        tail = self._frame(index - 1)[:, self._hop :]
        piece = self._frame(index)[:, : self._hop].copy()
        piece[:, : tail.shape[1]] *= self._fade_in
        piece[:, : tail.shape[1]] += tail * self._fade_out
        piece.flags.writeable = False
        return piece


def white_noise(generator: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Standard normal float32 numbers, looked up among 65536 quantiles.

    This is several times as fast as drawing them, and each sample of a signal sums thousands of
    them, so nothing of the steps remains.
    """
    count = math.prod(shape)
    indices = generator.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]
    numbers = np.empty(count, np.float32)
    for start in range(0, count, _LOOKED_UP_AT_ONCE):
        piece = slice(start, start + _LOOKED_UP_AT_ONCE)
        _quantiles().take(indices[piece], mode="wrap", out=numbers[piece])
    return numbers.reshape(shape)


@cache
def _quantiles() -> np.ndarray:
    quantiles = ndtri((np.arange(2**16) + 0.5) / 2**16)
    return (quantiles / quantiles.std()).astype(np.float32)


def hop_length(sfreq: float) -> int:
    """The samples from one frame of broadband noise to the next. The engine's blocks match it."""
    return round(HOP_SECONDS * sfreq)


def frame_length(hop: int) -> int:
    return hop + round(hop * _FADE_SHARE)


def cross_spectral_noise(
    spectrum: CrossSpectrum, sfreq: float, random: RandomStreams, modulate: Modulate | None = None
) -> Frames:
    """Noise with the cross-spectrum ``spectrum``, in volts."""
    return broadband_frames(spectral_draws(spectrum, sfreq, random), sfreq, modulate)


def broadband_frames(draw: Draw, sfreq: float, modulate: Modulate | None) -> Frames:
    """The signal whose frames have the (channels, bins) spectra that ``draw`` gives."""
    hop = hop_length(sfreq)

    def modulated(index: int) -> np.ndarray:
        frame = draw(index)
        if modulate:
            modulate(frame, index * hop / sfreq, frame_length(hop) / sfreq)
        return frame

    return Frames(modulated, hop)


def spectral_draws(
    spectrum: CrossSpectrum,
    sfreq: float,
    random: RandomStreams,
    gain: float = 1.0,
    extend: bool = False,
) -> Draw:
    """Each frame's (channels, bins) spectrum, for noise with the cross-spectrum ``spectrum``.

    Between two nodes, y(f) = √(1 - u) A₁ x₁(f) + √u A₂ x₂(f), where A is the Hermitian root of a
    node's matrix, x is white and u goes from 0 to 1. Its cross-spectrum is (1 - u) C₁ + u C₂.
    ``gain`` multiplies it. With ``extend`` it goes on past the last node, as `extended` does.
    """
    hop = hop_length(sfreq)
    length = frame_length(hop)
    step = sfreq / length
    bins = np.arange(1, (length + 1) // 2) * step
    bins, tail = np.split(bins, [np.searchsorted(bins, spectrum.frequencies[-1])])
    tail = tail if extend else tail[:0]
    tail_weights = np.sqrt(np.interp(tail, *spectrum.fall(sfreq / 2)))[:, None].astype(np.float32)

    used = min(int(np.searchsorted(spectrum.frequencies, sfreq / 2)) + 1, len(spectrum.frequencies))
    nodes = np.concatenate([[0], spectrum.frequencies[:used]])
    roots = spectrum.roots[[0, *range(used)]]
    # A bin and its mirror image each carry half the power, in two real draws each.
    mixers = np.ascontiguousarray(roots.swapaxes(1, 2) * (gain * np.sqrt(step / 4)), np.complex64)
    n_channels = mixers.shape[1]

    edges = np.searchsorted(bins, nodes)
    lower = np.searchsorted(nodes, bins, side="right") - 1
    upper_share = (bins - nodes[lower]) / (nodes[lower + 1] - nodes[lower])
    weights = np.sqrt([1 - upper_share, upper_share]).T[..., None].astype(np.float32)

    def draw(index: int) -> np.ndarray:
        generator = random.generator(index)
        white = white_noise(generator, (len(bins), 2, 2 * n_channels))
        white *= weights
        pairs = white.view(np.complex64).reshape(len(bins), 2 * n_channels)
        frame = np.zeros((n_channels, length // 2 + 1), np.complex64)
        for node in range(len(nodes) - 1):
            first, last = edges[node], edges[node + 1]
            mixer = mixers[node : node + 2].reshape(2 * n_channels, n_channels)
            np.matmul(mixer.T, pairs[first:last].T, out=frame[:, first + 1 : last + 1])
        white = white_noise(generator, (len(tail), 2 * n_channels))
        white *= tail_weights
        beyond = frame[:, len(bins) + 1 :][:, : len(tail)]
        np.matmul(mixers[-1].T, white.view(np.complex64).T, out=beyond)
        return frame

    return draw


def shaped_noise(
    rows: int,
    density: Callable[[np.ndarray], np.ndarray],
    highest: float,
    sfreq: float,
    random: RandomStreams,
) -> Callable[[np.ndarray], np.ndarray] | None:
    """Independent noises with the power ``density(f)``, or None if that is 0 throughout.

    The whole spectrum up to ``highest`` Hz has a variance of 1. What lies above sfreq / 2 is left
    out, as an amplifier would.
    """
    hop = hop_length(sfreq)
    length = frame_length(hop)
    step = sfreq / length
    power = np.maximum(density(np.arange(step, highest, step)), 0)
    if not power.any():
        return None
    amplitudes = np.sqrt(power / (4 * power.sum()))[: (length - 1) // 2].astype(np.float32)

    def draw(index: int) -> np.ndarray:
        white = white_noise(random.generator("noise", index), (len(amplitudes), 2 * rows))
        return np.pad(white.view(np.complex64).T * amplitudes, ((0, 0), (1, 0)))

    return interpolated(Frames(draw, hop), sfreq)


def slow_noise(
    rows: int,
    shape: Callable[[np.ndarray], np.ndarray],
    width: float,
    random: RandomStreams,
    knots: int = KNOTS_PER_WIDTH,
) -> Callable[[np.ndarray], np.ndarray]:
    """Independent noises of unit variance, as a function from times to (rows, samples).

    Their spectrum is proportional to ``shape(f / width)``, which must be small past a few widths.
    They are straight lines between so many ``knots`` in 1 / width seconds.
    """
    return _slow_noises(rows, shape, width, [random], knots)


def _slow_noises(
    rows: int,
    shape: Callable[[np.ndarray], np.ndarray],
    width: float,
    randoms: Sequence[RandomStreams],
    knots: int = KNOTS_PER_WIDTH,
) -> Callable[[np.ndarray], np.ndarray]:
    """``rows`` from each of the streams, one below the other."""
    length = frame_length(_SLOW_HOP)
    power = shape(fft.rfftfreq(length, 1 / knots))
    power[[0, -1]] = 0
    amplitudes = np.sqrt(power / (4 * power.sum())).astype(np.float32)

    def draw(index: int) -> np.ndarray:
        white = [white_noise(each.generator(index), (rows, 2 * len(power))) for each in randoms]
        return np.vstack(white).view(np.complex64) * amplitudes

    return interpolated(Frames(draw, _SLOW_HOP), width * knots)


def wanders(
    names: Iterable[str], seconds: float, random: RandomStreams
) -> Callable[[np.ndarray], np.ndarray]:
    """For each name, a slow noise of unit variance that stays correlated for so many seconds."""
    randoms = [random.child(name, "wander") for name in names]
    return _slow_noises(1, lambda f: 1 / (1 + f**2), 1 / (2 * np.pi * seconds), randoms)


def interpolated(frames: Frames, rate: float) -> Callable[[np.ndarray], np.ndarray]:
    """Frames sampled at ``rate`` Hz as a function of rising times, linear between samples."""

    def at(times: np.ndarray) -> np.ndarray:
        places = times * rate
        before = np.floor(places).astype(int)
        knots = frames.read(int(before[0]), int(before[-1]) + 2)
        offsets = before - before[0]
        if np.array_equal(places, before):
            return knots.take(offsets, axis=1)
        counts = np.bincount(offsets)
        values = np.diff(knots).repeat(counts, axis=1)
        values *= (places - before).astype(np.float32)
        values += knots[:, :-1].repeat(counts, axis=1)
        return values

    return at
