"""Whether a pipeline beats chance when only the eyes know the class."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Recording
from eegtwin.core.trials import trial_labels
from eegtwin.evaluate.metrics import chance_accuracy
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.tasks.decoders.trials import TrialLearner
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.component import Component
from eegtwin.simulator.components.artifacts.eyes import Blinks
from eegtwin.simulator.components.artifacts.gaze import Gaze
from eegtwin.simulator.components.brain.background import Background, Drift
from eegtwin.simulator.components.brain.rhythm import Rhythm

_LEVEL = 0.01
_GAZE_UV = 60.0
_REACTION = 0.6
_BLINKS_A_MINUTE = 12.0
_MORE_BLINKS = 2.0


@dataclass(frozen=True)
class Reliance:
    """It passes unless a one-sided binomial test puts ``accuracy`` above ``chance`` at 1 %."""

    passed: bool
    accuracy: float
    chance: float
    n_trials: int
    p_value: float

    def __str__(self) -> str:
        return (
            f"{self.accuracy:.1%} of {self.n_trials} trials from the eyes alone; "
            f"chance {self.chance:.0%}, p = {self.p_value:.2g}"
        )


class RelianceTest:
    def __init__(self, train: Recording, test: Recording, window: tuple[float, float]) -> None:
        self._learner = TrialLearner([train], window)
        self._test, self._truth = self._learner.prepare([test]), trial_labels([test], window)

    def judge(self, pipeline: Pipeline) -> Reliance:
        answers = self._learner.answers(self._learner.fit(pipeline.build()), self._test)
        hits = int(np.sum(answers == self._truth))
        count, chance = len(self._truth), chance_accuracy([self._truth])
        p_value = float(binom.sf(hits - 1, count, chance))
        return Reliance(p_value >= _LEVEL, hits / count, chance, count, p_value)


def with_telling_eyes(scenario: Scenario) -> Scenario:
    """Its ongoing activity without any class effect, and eyes that follow the class.

    The gaze goes another way for each class. The first class doubles the rate of blinks, and the
    others halve it.
    """
    if scenario.window[1] <= _REACTION:  # Every pipeline would pass.
        raise InputError(
            f"an audit needs a window that holds the glance {_REACTION:g} s after the cue, and "
            f"this one ends at {scenario.window[1]:g} s: set a later one, or use berlin"
        )
    components: dict[str, Component] = {
        name: each.model_copy(update={"erd": 0.0}) if isinstance(each, Rhythm) else each
        for name, each in scenario.components.items()
        if isinstance(each, Background | Drift | Rhythm)
    }
    first, *others = scenario.subject_classes(0)
    factors = {first: _MORE_BLINKS, **dict.fromkeys(others, 1 / _MORE_BLINKS)}
    components["audit-blinks"] = Blinks(rate=_BLINKS_A_MINUTE, rate_during=factors)
    components["audit-gaze"] = Gaze(amplitude_uv=_GAZE_UV, delay=_REACTION)
    return scenario.model_copy(update={"components": components})
