"""Bursts of muscle activity (EMG)."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import fft

from eegtwin.core.errors import InputError
from eegtwin.core.units import MICROVOLT
from eegtwin.forward.sensors.sites import locate
from eegtwin.simulator.component import Context
from eegtwin.simulator.components.disturbance import TransientDisturbance
from eegtwin.simulator.dsp.noise import Frames, frame_length, hop_length, interpolated, shaped_noise
from eegtwin.simulator.dsp.pulses import (
    Knots,
    curve,
    log_normal,
    plateau,
    plateau_train,
    pulse_train,
)
from eegtwin.simulator.patterns import Pattern, pattern_on_sensors
from eegtwin.simulator.settings import Trait, between
from eegtwin.simulator.signals import Source, SourceSignal

_SITES = {
    "jaw": ("FT7", "FT8", "T7", "T8", "FT9", "FT10"),
    "brow": ("Fp1", "Fp2", "AF7", "AF8", "AF3", "AF4"),
    "neck": ("O1", "O2", "PO9", "PO10", "I1", "I2"),
}
_GENERATORS_PER_SITE = 4
_GENERATOR_SPREAD = 0.010
_HALF_DISTANCE = 0.020
_EDGE_SECONDS = 0.05
_EMG: Knots = ((0, 0), (10, 0.15), (25, 0.7), (50, 1), (100, 0.6), (200, 0.12), (400, 0))
# These follow one person's clenches: see docs/validation.md.
_OF_A_CLENCH: Knots = (
    (0, 0),
    (5, 0.25),
    (12, 0.4),
    (32, 1),
    (60, 0.8),
    (110, 0.55),
    (200, 0.15),
    (400, 0),
)
_REACH_OF_A_CLENCH = 0.045
_FIRING_HZ, _IN_STEP, _SPIKE_SCATTER = 25.0, 0.35, 0.4
_SLOW, _SETTLING = -8.0, 1.0


def _pull(times: np.ndarray, length: float) -> np.ndarray:
    """A dip as the jaw closes, a level while it is held, and a swing back as it opens."""
    dip, back = (
        np.exp(-(((times - at) / width) ** 2))
        for at, width in ((0.06, 0.035), (length + 0.3, 0.18))
    )
    return plateau(times - 0.06, length, 0.15) - 1.2 * dip - 0.7 * back


class Muscle(TransientDisturbance):
    """Bursts of broadband noise from the muscles of the jaw, the brow or the neck.

    A group is 24 independent generators, each fading as 1 / (1 + d² / (20 mm)²) with the distance
    d. They lie around FT7, T7 and FT9 for the jaw, Fp1, AF7 and AF3 for the brow, and O1, PO9 and
    I1 for the neck, on both sides. The spectrum peaks at 50 Hz and ends at 400 Hz, so a low sfreq
    records only part of the amplitude.
    """

    kind = "muscle"

    group: Literal["jaw", "brow", "neck"] = "jaw"
    """Which muscles tense, on both sides."""
    shape: Literal["noise", "clench"] = "noise"
    """"noise" is slight tension. A "clench" has spikes, a slow part and more reach."""
    slow: Annotated[Trait, between(0, 100)] = 1.0
    """A factor on a clench's slow part, from skin and electrodes that move."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] = 30.0
    """A mean burst's RMS over the muscle, or at a weight of 1, with all of its spectrum."""
    scatter: float = Field(0.3, ge=0, le=2)
    """Standard deviation of the log amplitude from burst to burst."""
    unevenness: float = Field(0.3, ge=0, le=2)
    """The same for each generator's share, so that no two bursts have one pattern."""
    duration: float = Field(0.8, ge=_EDGE_SECONDS, le=60)
    """A burst's mean length in seconds."""
    duration_scatter: float = Field(0.5, ge=0, le=2)
    """Standard deviation of the log of that length."""
    spectrum: Knots = _EMG
    """Relative power density, as [Hz, value] pairs. What lies above sfreq / 2 is left out."""
    patterns: dict[str, Pattern] = Field(default_factory=dict)
    """Independent generators by name, each with its channels' weights, in place of the group."""

    def start(self, context: Context) -> SourceSignal:
        amplitude = context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT
        patterns = {
            name: pattern_on_sensors(pattern, context) for name, pattern in self.patterns.items()
        } or self._group_patterns(context)
        onsets, marks = self.occurrences(context, 2 + len(patterns))
        lengths = self.duration * log_normal(marks[0], self.duration_scatter)
        shares = np.sqrt(log_normal(marks[2:], 2 * self.unevenness))
        sizes = log_normal(marks[1], self.scatter) * shares
        envelope = plateau_train(onsets, lengths, sizes, _EDGE_SECONDS)
        is_clench = self.shape == "clench"
        noise = (self._spikes if is_clench else self._noise)(len(patterns), context)

        def courses(times: np.ndarray) -> np.ndarray:
            gains = envelope(times)
            return gains * noise(times) if gains.any() else gains

        sources = tuple(Source(name, amplitude * pattern) for name, pattern in patterns.items())
        events = self.events(context, onsets, lengths + _EDGE_SECONDS)
        if not is_clench:
            return SourceSignal(sources, courses, context.sfreq, events)
        pull = _SLOW * context.trait("slow", self.slow) * np.mean(list(patterns.values()), axis=0)
        sizes = log_normal(marks[1], self.scatter)[None]
        slow = pulse_train(onsets, lengths + _SETTLING, sizes, lambda e, t: _pull(t, lengths[e]))
        return SourceSignal(
            (*sources, Source("slow", amplitude * pull)),
            lambda times: np.vstack([courses(times), slow(times)]),
            context.sfreq,
            self.events(context, onsets, lengths + _SETTLING),
        )

    def _spikes(self, rows: int, context: Context) -> Callable[[np.ndarray], np.ndarray]:
        """As `_noise`, but each generator is a train of biphasic spikes, some of them in step."""
        hop, sfreq = hop_length(context.sfreq), context.sfreq
        length = frame_length(hop)
        spectrum = _OF_A_CLENCH if self.spectrum == _EMG else self.spectrum
        step = sfreq / length
        power = np.maximum(curve(spectrum)(np.arange(step, spectrum[-1][0], step)), 0)
        shape = np.sqrt(power / max(2 * power.sum(), 1e-30))[: (length - 1) // 2]
        count = round(_FIRING_HZ * length / sfreq)

        def draw(index: int) -> np.ndarray:
            random = context.random.generator("spikes", index)
            own, shared = random.random((rows, count)), random.random(count)
            places = np.where(random.random((rows, count)) < _IN_STEP, shared, own) * length
            sizes = np.exp(_SPIKE_SCATTER * random.standard_normal((rows, count)))
            trains = np.array(
                [np.bincount(p.astype(int), s, length) for p, s in zip(places, sizes, strict=True)]
            )
            trains = trains / np.linalg.norm(trains, axis=1, keepdims=True)
            spectra = fft.rfft(trains)[:, 1 : len(shape) + 1] * 1j * shape
            return np.pad(spectra.astype(np.complex64), ((0, 0), (1, 0)))

        return interpolated(Frames(draw, hop), sfreq)

    def _group_patterns(self, context: Context) -> dict[str, np.ndarray]:
        """Generators scattered about the group's sites, each fading as 1 / (1 + d² / r²)."""
        from scipy.spatial.distance import cdist  # It is slow to import.

        context.sensors.require_positions()
        sites = locate(_SITES[self.group])
        places = sites.repeat(_GENERATORS_PER_SITE, axis=0)
        places += context.subject_random.generator("places").normal(
            0, _GENERATOR_SPREAD, places.shape
        )

        def gains(electrodes: np.ndarray) -> np.ndarray:
            reach = _REACH_OF_A_CLENCH if self.shape == "clench" else _HALF_DISTANCE
            return 1 / (1 + (cdist(electrodes, places) / reach) ** 2)

        alike = _IN_STEP**2 * np.exp(-(_SPIKE_SCATTER**2)) * (self.shape == "clench")
        powers = (1 - alike) * np.sum(gains(sites) ** 2, axis=1) + alike * gains(sites).sum(
            axis=1
        ) ** 2
        over_muscle = np.sqrt(powers.mean())
        field = (
            context.sensors.derivation @ gains(context.sensors.electrode_positions) / over_muscle
        )
        return {f"{self.group}_{number}": each for number, each in enumerate(field.T, 1)}

    def _noise(self, rows: int, context: Context) -> Callable[[np.ndarray], np.ndarray]:
        """Independent noises whose whole spectrum, also past sfreq / 2, has a variance of 1."""
        highest = self.spectrum[-1][0]
        noise = shaped_noise(rows, curve(self.spectrum), highest, context.sfreq, context.random)
        if noise is None:
            raise InputError(
                f"{context.component}.spectrum has no power: give it a positive value above 0 Hz"
            )
        return noise
