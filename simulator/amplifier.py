"""The way from the scalp's potentials to stored samples: filters, decimation and converter."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from typing import Self, TypeAlias

import numpy as np
from pydantic import Field, PositiveFloat, model_validator
from scipy import fft

from eegtwin.core.errors import InputError
from eegtwin.core.units import MICROVOLT
from eegtwin.forward.sensors.base import modality_of
from eegtwin.simulator.dsp import filters
from eegtwin.simulator.settings import Settings

_KERNEL_TAPS = 160
_NOTCH_WIDTH = 4.0

Stage: TypeAlias = Callable[[np.ndarray], np.ndarray]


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

    def linear(self) -> "Amplifier":
        """Its filters, without the converter."""
        return Amplifier(
            **self.model_dump(include={"highpass", "lowpass", "notch", "native_sfreq"})
        )

    def record(self, blocks: Iterable[np.ndarray], sfreq: float) -> Iterator[np.ndarray]:
        """Consecutive (channels, samples) blocks in volts, as the amplifier gives them out."""
        stages = None
        for block in blocks:
            stages = stages or self.stages(block, sfreq)
            yield through(stages, block)

    def stages(self, first: np.ndarray, sfreq: float) -> list[Stage]:
        """The steps that consecutive blocks go through. A shallow copy of one keeps its state.

        The amplifier was on before the recording began: the first block's mirror image settles it.
        """
        stages: list[Stage] = []
        factor = max(round((self.native_sfreq or sfreq) / sfreq), 1)
        sections, lowpass = [], []
        if self.highpass and self.highpass < sfreq / 2:
            sections.append(filters.highpass(self.highpass, sfreq))
        if self.notch and self.notch < sfreq / 2:
            sections.append(filters.notch(self.notch, _NOTCH_WIDTH, sfreq))
        if self.lowpass and self.lowpass < sfreq * factor / 2:
            lowpass.append(filters.butterworth_lowpass(4, self.lowpass, sfreq * factor))
        if factor > 1:
            stages.append(_Convolution(_decimation_kernel(factor, lowpass), first))
        else:
            sections += lowpass
        if sections:
            recursive = filters.BlockFilter(np.concatenate(sections), len(first))
            recursive(through([copy(stage) for stage in stages], first)[:, ::-1])
            stages.append(recursive)
        return [*stages, self.converted]

    def converted(self, block: np.ndarray) -> np.ndarray:
        """(..., channels, samples) in the converter's steps and range."""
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

    def converted(self, block: np.ndarray) -> np.ndarray:
        assert self.eog_range_uv
        ratio = self.eog_range_uv / (self.range_uv or self.eog_range_uv)
        step = self.resolution_uv and self.resolution_uv * ratio
        eyes = Amplifier(resolution_uv=step, range_uv=self.eog_range_uv)
        is_eog = np.array(self.kinds)[:, None] == "eog"
        return np.where(is_eog, eyes.converted(block), super().converted(block))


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


class _Convolution:
    def __init__(self, kernel: np.ndarray, first: np.ndarray) -> None:
        self._kernel, reach = kernel, len(kernel) - 1
        self._history = np.pad(first, ((0, 0), (reach, 0)), "reflect")[:, :reach]

    def __call__(self, block: np.ndarray) -> np.ndarray:
        joined = np.concatenate([self._history, block], axis=1)
        self._history = joined[:, block.shape[1] :]
        size = fft.next_fast_len(joined.shape[1], real=True)
        circular = fft.irfft(fft.rfft(joined, size) * fft.rfft(self._kernel, size), size)
        return circular[:, len(self._kernel) - 1 : joined.shape[1]]


def through(stages: Iterable[Stage], block: np.ndarray) -> np.ndarray:
    for stage in stages:
        block = stage(block)
    return block
