"""A recording at another rate, with its events where they were."""

from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from eegtwin.formats.recording import Recording, Trials

Signal = TypeVar("Signal", bound=Recording | Trials)

_MOST_PHASES = 20_000


def resampled(signal: Signal, sfreq: float) -> Signal:
    """By a polyphase filter without delay, which removes what the new rate cannot hold."""
    from scipy.signal import resample_poly

    ratio = Fraction(sfreq / signal.sfreq).limit_denominator(_MOST_PHASES)
    data = np.empty((*signal.data.shape[:-1], -(-signal.data.shape[-1] * ratio // 1)), np.float32)
    for row in range(len(signal.channels)):
        samples = signal.data[..., row, :].astype(float)
        # The filter's slight ripple would turn an electrode's large offset into a tone.
        offset = np.median(samples, axis=-1, keepdims=True)
        up, down = ratio.as_integer_ratio()
        data[..., row, :] = offset + resample_poly(
            samples - offset, up, down, axis=-1, window=("kaiser", 8.0), padtype="antireflect"
        )
    return replace(signal, data=data, sfreq=sfreq)
