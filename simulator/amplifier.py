"""The way from the scalp's potentials to stored samples: filters, decimation and converter."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator
from scipy import fft

from eegtwin.forward.errors import InputError
from eegtwin.forward.sensors import modality_of
from eegtwin.simulator import filters
from eegtwin.simulator.component import MICROVOLT
from eegtwin.simulator.settings import Settings

_KERNEL_TAPS = 160
_NOTCH_WIDTH = 4.0


class Amplifier(Settings):
    """Filters, decimation and quantisation. A step whose key is absent is left out."""

    highpass: PositiveFloat | None = None
    """Corner of a first-order high-pass filter, in Hz."""
    lowpass: PositiveFloat | None = None
    """Corner of a fourth-order Butterworth low-pass filter, in Hz."""
    notch: float | None = Field(None, gt=_NOTCH_WIDTH)
    """Centre of a second-order notch filter that is 4 Hz wide, in Hz."""
    native_sfreq: PositiveFloat | None = Field(None, le=100_000)
    """The converter's rate in Hz. A lower sfreq is decimated from it as in the competition."""
    resolution_uv: PositiveFloat | None = None
    """The converter's step."""
    range_uv: PositiveFloat | None = None
    """The largest magnitude that the converter gives."""
    eog_range_uv: PositiveFloat | None = None
    """That of the EOG channels, if it is another. Their step grows in proportion."""

    @model_validator(mode="after")
    def _passes_something(self) -> Self:
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise ValueError("highpass must lie below lowpass")
        return self

    def check(self, sfreq: float) -> None:
        if self.highpass and self.highpass >= sfreq / 2:
            raise InputError(
                f"amplifier.highpass is {self.highpass:g} Hz: it must lie below half of sfreq"
            )

    def wired_to(self, kinds: Sequence[str], range_uv: float | None = None) -> "Amplifier":
        """The amplifier for channels of these kinds, and with this range in place of its own."""
        settings = self.model_dump() | ({"range_uv": range_uv} if range_uv else {})
        in_volts = [key for key, value in settings.items() if key.endswith("_uv") and value]
        if in_volts and modality_of(kinds) == "MEG":
            raise InputError(
                f"{in_volts[0]} is in microvolts, and MEG is in teslas: remove the key"
            )
        return (
            _Wired(**settings, kinds=tuple(kinds)) if self.eog_range_uv else Amplifier(**settings)
        )

    def record(self, blocks: Iterable[np.ndarray], sfreq: float) -> Iterator[np.ndarray]:
        """Consecutive (channels, samples) blocks in volts, as the amplifier gives them out."""
        factor = max(round((self.native_sfreq or sfreq) / sfreq), 1)
        sections, lowpass = [], []
        if self.highpass and self.highpass < sfreq / 2:
            sections.append(filters.highpass(self.highpass, sfreq))
        if self.notch and self.notch < sfreq / 2:
            sections.append(filters.notch(self.notch, _NOTCH_WIDTH, sfreq))
        if self.lowpass and self.lowpass < sfreq * factor / 2:
            lowpass.append(filters.butterworth_lowpass(4, self.lowpass, sfreq * factor))
        if factor > 1:
            blocks = _convolved(blocks, _decimation_kernel(factor, lowpass))
        else:
            sections += lowpass
        if sections:
            blocks = _filtered(blocks, np.concatenate(sections))
        return map(self._converted, blocks)

    def _converted(self, block: np.ndarray) -> np.ndarray:
        if self.resolution_uv:
            step = self.resolution_uv * MICROVOLT
            block = block / step
            np.rint(block, out=block)
            block *= step
        if self.range_uv:
            block = block.clip(-self.range_uv * MICROVOLT, self.range_uv * MICROVOLT)
        return block.astype(np.float32, copy=False)


class _Wired(Amplifier):
    """An amplifier that knows which of its channels have the EOG's range."""

    kinds: tuple[str, ...]

    def _converted(self, block: np.ndarray) -> np.ndarray:
        assert self.eog_range_uv
        ratio = self.eog_range_uv / (self.range_uv or self.eog_range_uv)
        step = self.resolution_uv and self.resolution_uv * ratio
        eyes = Amplifier(resolution_uv=step, range_uv=self.eog_range_uv)
        is_eog = np.array(self.kinds)[:, None] == "eog"
        return np.where(is_eog, eyes._converted(block), super()._converted(block))


def _decimation_kernel(factor: int, lowpass: Sequence[np.ndarray]) -> np.ndarray:
    """The filter at the low rate that does what ``lowpass`` and decimation do at the high one.

    The competition's decimation is a Chebyshev II low-pass (order 10, 50 dB down from 0.49 of
    the new rate) and then means of ``factor`` samples. Next to nothing passes above the new
    Nyquist frequency, so its response to an impulse describes it, and the signal need never be
    made at the high rate.
    """
    sections = np.concatenate([*lowpass, filters.chebyshev_lowpass(10, 50, 0.49, factor)])
    response = filters.BlockFilter(sections, 1)(np.eye(1, _KERNEL_TAPS * factor))
    return response.reshape(_KERNEL_TAPS, factor).sum(axis=1).astype(np.float32)


def _convolved(blocks: Iterable[np.ndarray], kernel: np.ndarray) -> Iterator[np.ndarray]:
    history, reach = None, len(kernel) - 1
    for block in blocks:
        if history is None:
            history = np.pad(block, ((0, 0), (reach, 0)), "reflect")[:, :reach]
        joined = np.concatenate([history, block], axis=1)
        history, size = joined[:, block.shape[1] :], fft.next_fast_len(joined.shape[1], real=True)
        circular = fft.irfft(fft.rfft(joined, size) * fft.rfft(kernel, size), size)
        yield circular[:, reach : joined.shape[1]]


def _filtered(blocks: Iterable[np.ndarray], sections: np.ndarray) -> Iterator[np.ndarray]:
    apply = None
    for block in blocks:
        if apply is None:
            # The amplifier was on before the recording began: the block's mirror image settles it.
            apply = filters.BlockFilter(sections, len(block))
            apply(block[:, ::-1])
        yield apply(block)
