"""Ongoing brain activity: noise with a real person's cross-spectrum."""

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np
from pydantic import Field
from scipy import fft

from eegtwin.simulator.component import Context, Course, Signal
from eegtwin.simulator.components.resting import FromRestSpectra, OnSensors
from eegtwin.simulator.modulation import Modulation
from eegtwin.simulator.noise import (
    Draw,
    broadband_frames,
    frame_length,
    hop_length,
    spectral_draws,
)
from eegtwin.simulator.settings import Share
from eegtwin.simulator.signals import Noise

# Sweat, which differs tenfold between people, would otherwise decide the level of all the rest.
_BRAIN_ABOVE = 1.0


class Background(FromRestSpectra):
    """Noise with a real cross-spectrum, moving between eyes open and eyes closed."""

    kind = "background"

    eyes_closed: Share = 0.0
    """The share of the eyes-closed cross-spectrum. The rest is the eyes-open one."""
    eyes_closed_during: dict[str, Share] = Field(default_factory=dict)
    """That share while an event of each name lasts."""
    transition: float = Field(3.0, ge=0, le=600)
    """Seconds over which the share moves to a new value."""
    fluctuation: float = Field(1.0, ge=0, le=3)
    """A factor on the fitted wander of each band's power. At 0 the noise is Gaussian."""
    change: float = Field(1.0, ge=0, le=10)
    """A factor on the fitted change from one recording to the next."""

    def named_events(self) -> Mapping[str, tuple[str, ...]]:
        return {"eyes_closed_during": tuple(self.eyes_closed_during)}

    def start(self, context: Context) -> Signal:
        person, gain = self.person(context, lowest=_BRAIN_ABOVE)
        sfreq = context.sfreq

        @cache
        def draws(state: str) -> Draw:
            spectrum = person.eyes_closed if state == "closed" else person.eyes_open
            return spectral_draws(spectrum, sfreq, context.random.child(state), gain, extend=True)

        share = context.timeline.level(self.eyes_closed_during, self.eyes_closed, self.transition)
        blend = partial(_blend, draws, share, sfreq)
        return Noise(broadband_frames(blend, sfreq, self._modulation(person, context)))

    def _modulation(self, person: OnSensors, context: Context) -> Modulation | None:
        fitted = person.rest.fluctuations
        if fitted is None or self.fluctuation == self.change == 0:
            return None
        level = fitted.level(context.recording, self.change, context.shared_random)[..., None]
        spread = self.fluctuation * fitted.spread[..., None]
        wander = fitted.wander(context.shared_random)
        return Modulation(
            (person.weights @ fitted.patterns).astype(np.float32),
            person.source_filters(),
            fitted.edges,
            lambda times: np.exp(level + spread * wander(times)),
        )


def _blend(draws: Callable[[str], Draw], share: Course, sfreq: float, index: int) -> np.ndarray:
    """A frame of √(1 - s) x₁ + √s x₂, whose cross-spectrum is (1 - s) C₁ + s C₂."""
    hop = hop_length(sfreq)
    length = frame_length(hop)
    closed = share((index * hop + np.arange(length)) / sfreq).astype(np.float32)
    states = {"open": 1 - closed, "closed": closed}
    parts = [(draws(state)(index), np.sqrt(part)) for state, part in states.items() if part.any()]
    if len(parts) == 1:
        return parts[0][0]
    if np.ptp(closed) == 0:
        return np.add(*(frame * weights[0] for frame, weights in parts))
    return fft.rfft(sum(fft.irfft(frame, length) * weights for frame, weights in parts))
