"""Losses between the electrodes and the file: clipping, coarse steps and dropped samples."""

from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from eegtwin.core.units import MICROVOLT
from eegtwin.simulator.component import Alteration, Context, Reader
from eegtwin.simulator.components.disturbance import Altering, Stage, TransientDisturbance
from eegtwin.simulator.components.hardware.electrodes import eeg_rows
from eegtwin.simulator.dsp.noise import hop_length
from eegtwin.simulator.dsp.pulses import log_normal
from eegtwin.simulator.settings import Trait, between

_MOST_PROBES = 24
_PROBED_RATE = 100.0


class Clipping(Altering):
    """The amplifier's range is too small, so the largest values are cut off."""

    kind = "clipping"

    percent: Annotated[Trait, between(0, 99)] = 2.0
    """Percent of the EEG samples that lie outside the range, which all channels share."""
    range_uv: PositiveFloat | None = None
    """The largest magnitude, in place of one found from percent. A percent of 0 is still none."""

    def start(self, context: Context) -> Alteration:
        percent = context.trait("percent", self.percent)

        @cache
        def limit(read: Reader) -> float:
            found = self.range_uv or _magnitude_exceeded_by(percent, read, context) / MICROVOLT
            context.parameters[f"range_uv in {context.recording}"] = found
            return found * MICROVOLT

        def clip(block: np.ndarray, read: Reader) -> np.ndarray:
            return block.clip(-limit(read), limit(read)) if percent else block

        return self.alteration(clip, Stage.RANGE, context)


class Quantisation(Altering):
    """A coarse converter, which rounds each sample to a step."""

    kind = "quantisation"

    step_uv: Annotated[Trait, between(0, 1e4)] = 4.0
    """The converter's step."""

    def start(self, context: Context) -> Alteration:
        step = context.trait("step_uv", self.step_uv) * MICROVOLT

        def rounded(block: np.ndarray, _: Reader) -> np.ndarray:
            return np.rint(block.astype(float) / step) * step if step else block

        return self.alteration(rounded, Stage.CONVERTER, context)


class DroppedSamples(TransientDisturbance):
    """A wireless link loses packets, and the receiver fills the gap in all channels."""

    kind = "dropped_samples"

    duration: float = Field(0.2, ge=0.001, le=5)
    """A gap's mean length in seconds. It is one sample at least."""
    duration_scatter: float = Field(0.5, ge=0, le=1)
    """Standard deviation of the log of that length."""
    fill: Literal["hold", "zero"] = "hold"
    """"hold" repeats the last sample that arrived, and "zero" gives 0 V."""

    def start(self, context: Context) -> Alteration:
        firsts, ends = self._gaps(context)

        def block(read: Reader, start: int, stop: int) -> np.ndarray:
            filled = read(start, stop).copy()
            for gap in np.flatnonzero((firsts < stop) & (ends > start)):
                first, end = int(firsts[gap]), int(ends[gap])
                value = read(first - 1, first) if self.fill == "hold" and first else 0
                filled[:, max(first - start, 0) : end - start] = value
            return filled

        events = self.events(context, firsts / context.sfreq, (ends - firsts) / context.sfreq)
        return Alteration(block, Stage.LINK, events)

    def _gaps(self, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """The first and the one-past-last sample of each gap. Gaps that touch are joined."""
        onsets, (size,) = self.occurrences(context, 1)
        lengths = np.rint(self.duration * log_normal(size, self.duration_scatter) * context.sfreq)
        firsts = np.floor(onsets * context.sfreq)
        ends = np.maximum.accumulate(firsts + np.maximum(lengths, 1))
        is_new = firsts > np.append(-1, ends)[:-1]
        return firsts[is_new], ends[np.roll(is_new, -1)]


def _magnitude_exceeded_by(percent: float, read: Reader, context: Context) -> float:
    """Measured on blocks spread over the recording, so that a long one need not be made twice."""
    size = hop_length(context.sfreq)
    n_samples = context.timeline.n_samples(context.sfreq)
    starts = np.unique(np.linspace(0, (n_samples - 1) // size, _MOST_PROBES).round()) * size
    rows, stride = eeg_rows(context.sensors), max(int(context.sfreq / _PROBED_RATE), 1)
    probes = [
        np.abs(read(start, min(start + size, n_samples))[rows, ::stride])
        for start in map(int, starts)
    ]
    return float(np.nanpercentile(np.hstack(probes), 100 - percent))
