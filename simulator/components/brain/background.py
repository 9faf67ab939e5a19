"""Ongoing brain activity and baseline drifts: noise with a real person's cross-spectrum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import fft

from eegtwin.core.errors import InputError
from eegtwin.core.random_streams import RandomStreams
from eegtwin.core.units import MICROVOLT
from eegtwin.forward.sensors.base import Sensors
from eegtwin.simulator.background.rest_spectra import SHIPPED_FOLDER, RestSpectra, read_rest_spectra
from eegtwin.simulator.background.transfer import kriging_weights, transfer
from eegtwin.simulator.component import (
    Component,
    Context,
    Course,
    Signal,
    Stationary,
    TrialModulation,
)
from eegtwin.simulator.components.disturbance import ContinuousDisturbance
from eegtwin.simulator.dsp.cross_spectrum import CrossSpectrum
from eegtwin.simulator.dsp.modulation import Modulation
from eegtwin.simulator.dsp.noise import (
    Draw,
    broadband_frames,
    frame_length,
    hop_length,
    interpolated,
    spectral_draws,
)
from eegtwin.simulator.patterns import standard_cap
from eegtwin.simulator.settings import POPULATION, Share, Trait, between
from eegtwin.simulator.signals import Noise

_ALL_SHIPPED = "physionet"
_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class OnSensors:
    """``rest`` as other channels record it. ``weights`` (new, old) give its predictable part."""

    rest: RestSpectra
    weights: np.ndarray
    move: Callable[[CrossSpectrum], CrossSpectrum]

    @cached_property
    def eyes_open(self) -> CrossSpectrum:
        return self.move(self.rest.eyes_open)

    @cached_property
    def eyes_closed(self) -> CrossSpectrum:
        return self.move(self.rest.eyes_closed)

    @cached_property
    def source_filters(self) -> np.ndarray:
        """(bands, sources, channels): each fluctuating source, by regression on these channels."""
        fluctuations = self.rest.fluctuations
        assert fluctuations is not None
        filters = []
        for low, high in pairwise(fluctuations.edges):
            old, new = (s.covariance(low, high) for s in (self.rest.eyes_open, self.eyes_open))
            size = np.sqrt(np.maximum(np.diag(new), np.finfo(np.float32).tiny))
            inverse = np.linalg.pinv(new / np.outer(size, size), _RANK_TOLERANCE, hermitian=True)
            filters.append((fluctuations.filters @ old @ self.weights.T / size) @ inverse / size)
        return np.array(filters, np.float32)


class FromRestSpectra(Component):
    source: str = _ALL_SHIPPED
    """"population", "physionet" (nine people in turn), one such as "physionet-S001", or a file."""
    amplitude_uv: Annotated[Trait, between(0, 1e4)] | None = None
    """Trace-normalised amplitude with open eyes (a background's above 1 Hz), or as recorded."""

    def person(self, context: Context, lowest: float) -> tuple[OnSensors, float]:
        """The subject's spectra, and the gain for the wanted amplitude from ``lowest`` Hz up."""
        if self.source == POPULATION:
            rest = context.virtual_person("source").background
        else:
            path = self._file(context)
            context.parameters["person"] = path.stem
            rest = read_rest_spectra(path)
        person = _on_sensors(rest, context.sensors)
        if self.amplitude_uv is None:
            return person, 1.0
        standard = _on_sensors(rest, standard_cap()) if rest.located.any() else person
        own = np.sqrt(standard.eyes_open.variance(lowest).mean())
        return person, context.trait("amplitude_uv", self.amplitude_uv) * MICROVOLT / own

    def _file(self, context: Context) -> Path:
        shipped = {path.stem: path for path in sorted(SHIPPED_FOLDER.glob("*.nc"))}
        if self.source == _ALL_SHIPPED:
            # One order for all components, so that a subject's drifts are their own.
            people = list(shipped.values())
            order = RandomStreams((context.seed,)).generator("people").permutation(len(people))
            return people[order[context.subject_index % len(people)]]
        path = shipped.get(self.source, Path(self.source))
        if not path.is_file():
            raise InputError(
                f"{context.component}.source is '{self.source}', which is not a file: "
                f"give a file, '{_ALL_SHIPPED}' or one of {', '.join(shipped)}"
            )
        return path


@lru_cache(maxsize=4)
def _on_sensors(rest: RestSpectra, sensors: Sensors) -> OnSensors:
    rows = np.eye(len(rest.channels))
    if sensors.as_recorded and set(sensors.names) <= set(rest.channels.names):
        weights = rows[[rest.channels.names.index(name) for name in sensors.names]]
        return OnSensors(rest, weights, lambda state: state.mixed(weights))
    if not rest.located.any():
        raise InputError(
            "the background has no EEG electrodes at known sites, so it cannot move to other "
            "channels: keep those that it was fitted on"
        )
    sensors.require_positions()
    rows, recorded = rows[rest.located], rest.channels.positions[rest.located]
    wanted = sensors.electrode_positions

    def move(state: CrossSpectrum) -> CrossSpectrum:
        located = state if rest.located.all() else state.mixed(rows)
        return transfer(located, recorded, wanted).mixed(sensors.derivation)

    return OnSensors(rest, sensors.derivation @ kriging_weights(recorded, wanted) @ rows, move)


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
    run_share: Share = 0.0
    """The share of that change's variance which is drawn anew for each run of a recording."""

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
        modulation = self._modulation(person, context)

        def stationary(times: np.ndarray) -> Stationary | None:
            if np.ptp(closed := share(times)):
                return None
            matrices = gain**2 * (1 - closed[0]) * person.eyes_open.matrices
            if closed[0]:
                matrices += gain**2 * closed[0] * person.eyes_closed.matrices
            spectrum = CrossSpectrum(person.eyes_open.frequencies, matrices).extended(sfreq / 2)
            if modulation is None:
                return Stationary(spectrum)
            gains = partial(self._trial_gains, person, context)
            return Stationary(
                spectrum,
                TrialModulation(modulation.patterns, modulation.filters, modulation.edges, gains),
            )

        return Noise(broadband_frames(blend, sfreq, modulation), stationary)

    @property
    def _changes(self) -> tuple[float, float]:
        """The factors for each recording, and for each run."""
        return self.change * (1 - self.run_share) ** 0.5, self.change * self.run_share**0.5

    def _trial_gains(
        self,
        person: OnSensors,
        context: Context,
        count: int,
        seconds: float,
        generator: np.random.Generator,
    ) -> np.ndarray:
        """Of trials that count as one run."""
        fitted = person.rest.fluctuations
        assert fitted is not None
        level = fitted.level(context.recording, self._changes[0], context.shared_random)
        level += fitted.departure(self._changes[1], generator)
        return np.exp(level + fitted.in_trials(count, seconds, self.fluctuation, generator))

    def _modulation(self, person: OnSensors, context: Context) -> Modulation | None:
        fitted = person.rest.fluctuations
        if fitted is None or self.fluctuation == self.change == 0:
            return None
        level = fitted.level(context.recording, self._changes[0], context.shared_random)[..., None]
        spread = self.fluctuation * fitted.spread[..., None]
        wander = fitted.wander(context.shared_random)
        starts = context.timeline.run_starts

        def levels(times: np.ndarray) -> np.ndarray:
            if not self.run_share:
                return level
            runs, places = np.unique(np.searchsorted(starts, times), return_inverse=True)
            draws = (context.random.generator("run", int(run)) for run in runs)
            own = np.stack([fitted.departure(self._changes[1], each) for each in draws], axis=2)
            return level + own[..., places]

        return Modulation(
            (person.weights @ fitted.patterns).astype(np.float32),
            person.source_filters,
            fitted.edges,
            lambda times: np.exp(levels(times) + spread * wander(times)),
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


# Well above the content, so that straight lines between samples add no power of their own.
_RATE_BEFORE_SLOWING = 1000.0


class Drift(ContinuousDisturbance, FromRestSpectra):
    """A baseline drift: eyes-open background noise, slowed down.

    It is new noise y with the eyes-open cross-spectrum: d(t) = y(t / slowdown).
    """

    kind = "drift"
    is_artifact = True

    slowdown: float = Field(150.0, ge=10, le=10_000)
    """How many times slower than the background it is."""

    def start(self, context: Context) -> Signal:
        person, gain = self.person(context, lowest=0.0)
        spectrum, level = person.eyes_open, self.level(context) if self.level_during else None

        @cache
        def draws() -> Draw:
            return spectral_draws(spectrum, _RATE_BEFORE_SLOWING, context.random, gain)

        noise = broadband_frames(lambda index: draws()(index), _RATE_BEFORE_SLOWING, None)
        slowed = interpolated(noise, _RATE_BEFORE_SLOWING / self.slowdown)
        if level:
            return _Slowed(lambda times: slowed(times) * level(times).astype(np.float32), context)
        matrices = gain**2 * self.slowdown * spectrum.matrices
        return _Slowed(
            slowed, context, CrossSpectrum(spectrum.frequencies / self.slowdown, matrices)
        )


@dataclass
class _Slowed(Signal):
    at: Course
    context: Context
    spectrum: CrossSpectrum | None = None

    def block(self, start: int, stop: int) -> np.ndarray:
        return self.at(self.context.times(start, stop))

    def stationary(self, times: np.ndarray) -> Stationary | None:
        return None if self.spectrum is None else Stationary(self.spectrum)
