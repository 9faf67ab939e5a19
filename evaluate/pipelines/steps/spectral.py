"""Features of each channel's spectrum, by Fourier transform or by wavelets."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.signal import fftconvolve, get_window

from eegtwin.evaluate.pipelines.steps.base import Step
from eegtwin.evaluate.pipelines.steps.features import log_power
from eegtwin.evaluate.pipelines.windows import Windows

_PACKET_WIDTH = 4.0  # hertz
_MORLET_CYCLES = 5


def centred(data: np.ndarray) -> np.ndarray:
    return data - data.mean(axis=-1, keepdims=True)


class FourierPowers(Step):
    """(windows, channels · bands) log powers from low up to high hertz, by Welch's method.

    Segments last 1 s, overlap by half and have a Hann taper.
    """

    def __init__(self, bands: Sequence[tuple[float, float]]) -> None:
        self.bands = bands

    def transform(self, X: Windows) -> np.ndarray:
        size = round(X.sfreq)
        length = min(size, X.length)
        taper = get_window("hann", length)
        frequencies = rfftfreq(size, 1 / X.sfreq).round()[:, None]
        lows, highs = np.transpose(self.bands)
        members = ((lows <= frequencies) & (frequencies < highs)).astype(float)
        needed = members.any(axis=1)
        # One matrix removes the mean, tapers, and gives the two parts of each frequency needed.
        waves = rfft(centred(np.eye(length)) * taper, size)[:, needed]
        waves, members = np.hstack([waves.real, waves.imag]), np.tile(members[needed], (2, 1))

        def powers(data: np.ndarray) -> np.ndarray:
            rows = (data - data[..., :1]).reshape(-1, X.length)  # a flat channel gives exactly 0
            starts = range(0, X.length - length + 1, max(1, length // 2))
            squares = sum((rows[:, start : start + length] @ waves) ** 2 for start in starts)
            return squares @ members / len(starts)

        return log_power(X.measure(powers)).reshape(len(X), -1)


class WaveletPackets(Step):
    """(windows, channels · packets) log powers of the db4 packets that overlap a band.

    The tree is as deep as brings a packet's width nearest 4 Hz.
    """

    def __init__(self, low: float, high: float) -> None:
        self.low = low
        self.high = high

    def transform(self, X: Windows) -> np.ndarray:
        from pywt import WaveletPacket

        depth = max(1, round(np.log2(X.sfreq / 2 / _PACKET_WIDTH)))
        width = X.sfreq / 2 / 2**depth
        kept = slice(min(int(self.low / width), 2**depth - 1), int(np.ceil(self.high / width)))

        def powers(data: np.ndarray) -> np.ndarray:
            tree = WaveletPacket(centred(data), "db4", "periodization", maxlevel=depth)
            packets = tree.get_level(depth, order="freq")[kept]
            return np.stack([np.mean(packet.data**2, axis=2) for packet in packets], axis=2)

        return log_power(X.measure(powers)).reshape(len(X), -1)


class MorletAmplitudes(Step):
    """(windows, frequencies · channels) logs of the mean amplitude under wavelets of 5 cycles."""

    def __init__(self, frequencies: Sequence[float]) -> None:
        self.frequencies = frequencies

    def transform(self, X: Windows) -> np.ndarray:
        wavelets = [morlet(frequency, X.sfreq)[None, None] for frequency in self.frequencies]

        def amplitudes(data: np.ndarray) -> np.ndarray:
            outputs = (fftconvolve(centred(data), each, "same", axes=2) for each in wavelets)
            return np.hstack([np.abs(output).mean(axis=2) for output in outputs])

        return log_power(X.measure(amplitudes) ** 2) / 2


def morlet(frequency: float, sfreq: float) -> np.ndarray:
    """Scaled so that a sine at ``frequency`` gives its own amplitude."""
    spread = _MORLET_CYCLES / (2 * np.pi * frequency)
    reach = int(np.ceil(4 * spread * sfreq))
    times = np.arange(-reach, reach + 1) / sfreq
    envelope = np.exp(-0.5 * (times / spread) ** 2)
    return 2 * envelope / envelope.sum() * np.exp(2j * np.pi * frequency * times)
