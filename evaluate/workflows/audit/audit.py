"""Both audits of each pipeline, on short recordings of a scenario's first subject."""

from dataclasses import dataclass
from functools import partial

from threadpoolctl import threadpool_limits

from eegtwin.core.executor import Executor
from eegtwin.core.recording import Recording
from eegtwin.evaluate.methods import (
    Methods,
    by_rate,
    needs_isolation,
    require_causal,
    resolve_pipelines,
)
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.inputs import Terms, serving, working_rate
from eegtwin.evaluate.plugins.failures import attempt
from eegtwin.evaluate.workflows.audit.causality import Causality, CausalityTest
from eegtwin.evaluate.workflows.audit.reliance import Reliance, RelianceTest, with_telling_eyes
from eegtwin.evaluate.workflows.cued_eeg import require_cued_eeg
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.disturbing import without_artifacts
from eegtwin.scenarios.protocols.imagery import Cued
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.components.brain.rhythm import Rhythm

_CAUSALITY_TRIALS = (48, 32)
_RELIANCE_TRIALS = (120, 200)
# The delay shows only in an output with skill, so the causality test has a rhythm that is easy.
_EASY_RHYTHM = {"amplitude_uv": 4.0, "erd": 0.9}
_SHORTEST_TASK = 4.0
_PAUSE = 2.0


@dataclass(frozen=True)
class Audit:
    """A finding is None if the pipeline failed in that test, and ``failure`` says how."""

    causality: Causality | None
    artifact_reliance: Reliance | None
    failure: str | None = None

    @property
    def passed(self) -> bool:
        return all(each and each.passed for each in (self.causality, self.artifact_reliance))


def audit(
    scenario: Scenario, pipelines: Methods = None, executor: Executor | None = None
) -> dict[str, Audit]:
    """The scenario gives the sensors, the background, the classes, the window and the task."""
    require_cued_eeg(scenario, "an audit", "choose a scenario such as berlin or graz-2003")
    chosen = resolve_pipelines(pipelines)
    require_causal(chosen, "pass an audit")
    is_continuous = scenario.traits.has_targets or not scenario.with_role("test")
    is_continuous &= len(scenario.subject_classes(0)) == 2
    audits: dict[str, Audit] = {}
    for keeps_rate, own in by_rate(chosen):
        with threadpool_limits(1), serving(Terms(keeps_rate)):
            changes = {
                "sfreq": working_rate(scenario.sfreq),
                "duration": None,
                "target_score": None,
            }
            short = scenario.model_copy(update=changes)
            eyes = _recordings(with_telling_eyes(short), _RELIANCE_TRIALS)
            easy = _recordings(_with_easy_rhythm(short), _CAUSALITY_TRIALS)
            causality = CausalityTest(*easy, scenario.window, is_continuous)
            reliance = RelianceTest(*eyes, scenario.window)
        judge, isolated = partial(_judge, causality, reliance), needs_isolation(own)
        found = (executor or Executor()).map(
            judge, list(own.values()), "Auditing", isolated=isolated
        )
        audits |= zip(own, found, strict=True)
    return {name: audits[name] for name in chosen}


def _judge(causality: CausalityTest, reliance: RelianceTest, pipeline: Pipeline) -> Audit:
    failures: dict[str, str] = {}
    timing = attempt("causality", partial(causality.judge, pipeline), failures)
    eyes = attempt("reliance", partial(reliance.judge, pipeline), failures)
    return Audit(timing, eyes, next(iter(failures.values()), None))


def _with_easy_rhythm(scenario: Scenario) -> Scenario:
    components = {
        name: each.model_copy(update=_EASY_RHYTHM) if isinstance(each, Rhythm) else each
        for name, each in without_artifacts(scenario).components.items()
    }
    return scenario.model_copy(update={"components": components})


def _recordings(scenario: Scenario, trials: tuple[int, int]) -> tuple[Recording, Recording]:
    """A cued training and a cued test recording with that many trials."""
    cued = partial(
        Cued,
        fixation=max(_PAUSE, -scenario.window[0]),
        imagery=max(_SHORTEST_TASK, scenario.window[1]),
        pause=(_PAUSE, _PAUSE),
    )
    protocols = {
        "train": cued(role="train", trials=trials[0]),
        "test": cued(role="test", trials=trials[1]),
    }
    scenario = scenario.model_copy(update={"recordings": protocols})
    return record(scenario, 0, "train"), record(scenario, 0, "test")
