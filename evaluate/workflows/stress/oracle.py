"""A reference pipeline that is told where the rhythms come from, and in which bands."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline, make_union

from eegtwin.evaluate.pipelines.families.common import lda
from eegtwin.evaluate.pipelines.filtering import Band
from eegtwin.evaluate.pipelines.steps.base import SpatialFilter
from eegtwin.evaluate.pipelines.steps.csp import class_covariances
from eegtwin.evaluate.pipelines.steps.features import BandPass, LogPower
from eegtwin.evaluate.pipelines.steps.spatial import whitening_weights
from eegtwin.evaluate.pipelines.windows import Windows
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.brain.rhythm import Rhythm
from eegtwin.simulator.signals import SourceSignal

Pattern = dict[str, float]

_LEAST_HALF_WIDTH = 2.0  # A narrower filter would answer too late.
_LOWEST = 1.0


class Beamformer(SpatialFilter):
    """For each known pattern a, the filter w = C⁻¹a: it passes that source with the least noise.

    C is the covariance of the training windows.
    """

    def __init__(self, patterns: list[Pattern]) -> None:
        self.patterns = patterns

    def fit(self, X: Windows, y: np.ndarray) -> Self:
        known = np.array([[each[name] for name in X.channels.names] for each in self.patterns])
        (covariance,), _ = class_covariances(X.covariances(), np.zeros(len(X)))
        whitening = whitening_weights(covariance)
        whitened = known @ whitening.T
        self.weights_ = whitened / np.linalg.norm(whitened, axis=1, keepdims=True) @ whitening
        return self


def has_rhythms(scenario: Scenario) -> bool:
    return bool(_rhythms(scenario))


def build_oracle(scenario: Scenario, index: int) -> BaseEstimator:
    """The log power of each of the subject's rhythm sources in its own bands, into LDA."""
    by_band: dict[Band, list[Pattern]] = {}
    for band, pattern in _true_sources(scenario, index):
        by_band.setdefault(band, []).append(pattern)
    powers = [
        make_pipeline(BandPass(*band), Beamformer(patterns), LogPower())
        for band, patterns in by_band.items()
    ]
    return make_pipeline(make_union(*powers), lda())


def _rhythms(scenario: Scenario) -> dict[str, Rhythm]:
    return {name: each for name, each in scenario.components.items() if isinstance(each, Rhythm)}


def _true_sources(scenario: Scenario, index: int) -> Iterator[tuple[Band, Pattern]]:
    # A rhythm that is switched off still has a place, which an amplitude of 0 would hide.
    rhythms = {
        name: rhythm.model_copy(update={"amplitude_uv": 1.0, "applies_to": "both"})
        for name, rhythm in _rhythms(scenario).items()
    }
    alone = scenario.model_copy(update={"components": rhythms})
    simulation = assemble(alone, index, next(iter(scenario.recordings)))
    for name, rhythm in rhythms.items():
        signal, traits = simulation.signals[name], simulation.parameters[name]
        assert isinstance(signal, SourceSignal)
        own = rhythm.of_person(scenario.person(index)).sources
        for source, settings in zip(signal.sources, own.values(), strict=True):
            if not source.pattern.any():
                continue
            pattern = dict(zip(simulation.sensors.names, source.pattern.tolist(), strict=True))
            centre = float(traits["frequency"]) + settings.shift_hz
            half = max(float(traits["width_hz"]) * settings.widening, _LEAST_HALF_WIDTH)
            has_harmonic = traits["harmonic"] and settings.has_harmonic
            for peak in (centre, 2 * centre) if has_harmonic else (centre,):
                if peak < scenario.sfreq / 2:
                    yield Band(max(peak - half, _LOWEST), peak + half), pattern
