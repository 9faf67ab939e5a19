"""A test recording as windows that slide over it, so that no output can depend on its events."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Recording
from eegtwin.evaluate.pipelines.inputs import Inputs
from eegtwin.evaluate.pipelines.windows import Signal, Windows


@dataclass(frozen=True, eq=False)
class SlidingTest:
    """Window i has ended before sample ``ready[i]`` of the recording's ``n_samples``."""

    windows: Windows
    ready: np.ndarray
    n_samples: int

    @classmethod
    def of(cls, test: Recording, inputs: Inputs, length: int, step: float) -> Self:
        windows = slide(inputs.signal(test, reused=False), inputs.channels, length, step)
        if not len(windows):
            raise InputError(
                f"a test recording is too short: give at least {length / inputs.sfreq:.3g} s"
            )
        return cls(windows, (windows.starts + length) * inputs.factor, test.n_samples)

    def held(self, first: float, outputs: np.ndarray) -> np.ndarray:
        """(samples,) ``first``, and then each window's output from when it is ready."""
        durations = np.diff(self.ready, prepend=0, append=self.n_samples)
        return np.repeat(np.insert(outputs, 0, first), durations)


def slide(signal: Signal, channels: Channels, length: int, step: float) -> Windows:
    """Windows of ``length`` samples, one every ``step`` seconds."""
    starts = np.arange(0, signal.data.shape[2] - length + 1, max(round(step * signal.sfreq), 1))
    return Windows.sliding(signal, channels, starts, length)
