"""Each pipeline steers the cursor for each subject, at each delay."""

import gc
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real

import numpy as np
import xarray as xr

from eegtwin.core.errors import InputError, InputWarning, unknown_name
from eegtwin.core.executor import Executor
from eegtwin.core.random_streams import RandomStreams
from eegtwin.evaluate.methods import (
    Methods,
    by_rate,
    needs_isolation,
    require_causal,
    resolve_pipelines,
)
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.pipelines.inputs import Terms, serving
from eegtwin.evaluate.plugins.failures import attempt
from eegtwin.evaluate.tasks.decoders.continuous import Calibration
from eegtwin.evaluate.workflows.cursor import game
from eegtwin.evaluate.workflows.cursor.controls import Decoding, Guessing
from eegtwin.evaluate.workflows.cursor.user import SimulatedUser
from eegtwin.evaluate.workflows.data import solved
from eegtwin.scenarios.schema import Scenario

_RANDOM = "random"
_DEFAULT_PIPELINES = ("bandpower-lda", "csp-lda")
_MOST_TARGETS = 2000
_LONGEST_DELAY = 10.0
_SPARE_SHARE, _SPARE_SECONDS = 0.05, 6.0  # for rounded steps, and the decoder's first samples


def cursor(
    scenario: Scenario,
    pipelines: Methods,
    *,
    targets: int,
    delay: float | Sequence[float],
    classes: Sequence[str] | None,
    executor: Executor,
) -> xr.Dataset:
    """The ``score`` of each (delay, subject, pipeline, metric)."""
    if not (isinstance(targets, Integral) and 1 <= targets <= _MOST_TARGETS):
        raise InputError(f"targets is {targets!r}: give a whole number from 1 to {_MOST_TARGETS}")
    delays = list(np.ravel(np.array(delay, object)))
    if not delays or not all(
        isinstance(d, Real) and 0 <= float(d) <= _LONGEST_DELAY for d in delays
    ):
        raise InputError(f"delay is {delay!r}: give seconds from 0 to {_LONGEST_DELAY:g}")
    delays = list(dict.fromkeys(map(float, delays)))
    chosen = resolve_pipelines(_DEFAULT_PIPELINES if pipelines is None else pipelines)
    require_causal(chosen, "steer a cursor")
    if _RANDOM in chosen:
        raise InputError(f"'{_RANDOM}' names the reference: give your pipeline another name")
    for name in (name for name, each in chosen.items() if each.uses_unlabelled_test):
        note = f"{name} is given one window at a time in the closed loop, so it does not adapt"
        warnings.warn(note, InputWarning, stacklevel=3)

    experiment = Experiment(
        _with_two_classes(solved(scenario, executor), classes), chosen, targets, delays
    )
    indices = range(scenario.subjects)
    rows = executor.map(experiment.scores, indices, "Steering", isolated=needs_isolation(chosen))
    coords = {
        "delay": delays,
        "subject": list(map(scenario.subject_name, indices)),
        "pipeline": [*chosen, _RANDOM],
        "metric": list(game.METRICS),
    }
    attrs = {"metric": "hit_rate", "targets": targets, "seed": scenario.seed}
    return xr.Dataset({"score": (list(coords), np.stack(rows, axis=1))}, coords, attrs)


@dataclass(frozen=True)
class Experiment:
    """All runs of a subject have the same targets and the same noise, so they are paired."""

    scenario: Scenario
    pipelines: Mapping[str, Pipeline]
    targets: int
    delays: Sequence[float]

    def scores(self, index: int) -> np.ndarray:
        """(delays, pipelines, metrics) of one subject, and NaN for a pipeline that failed."""
        runs, names = self.runs(index), [*self.pipelines, _RANDOM]
        failed = (np.nan,) * len(game.METRICS)
        return np.array(
            [
                [
                    game.scores(*runs[name, delay]) if (name, delay) in runs else failed
                    for name in names
                ]
                for delay in self.delays
            ]
        )

    def runs(self, index: int) -> dict[tuple[str, float], tuple[list[game.Trial], float]]:
        """For each pipeline and delay, the trials and the seconds that a step took."""
        subject = self.scenario.subject_name(index)
        random = RandomStreams((self.scenario.seed, subject, "cursor"))
        draws = random.generator("targets")
        rounds = [
            draws.permutation(game.TARGETS) for _ in range(0, self.targets, len(game.TARGETS))
        ]
        targets = np.ravel(rounds)[: self.targets].tolist()
        user = self._user(subject)
        training = self.scenario.with_role("train")
        recordings, calibrations = [user.calibration(name) for name in training], {}
        for keeps_rate, _ in by_rate(self.pipelines):
            with serving(Terms(keeps_rate)):
                calibrations[keeps_rate] = Calibration(recordings)
        del recordings

        runs: dict[tuple[str, float], tuple[list[game.Trial], float]] = {}

        def steer(name: str) -> None:
            calibration = calibrations[self.pipelines[name].keeps_rate]
            decoder = calibration.fit(self.pipelines[name].build())
            for delay in self.delays:
                control = Decoding(self._user(subject), calibration, decoder)
                runs[name, delay] = game.play(control, targets, delay), control.step

        failures: dict[str, str] = {}
        for name in self.pipelines:
            attempt(name, partial(steer, name), failures)
        if len(failures) == len(self.pipelines):
            name, cause = next(iter(failures.items()))
            raise InputError(f"{name} failed on subject {subject}: {cause}")
        for name, cause in failures.items():
            warnings.warn(
                f"{name} failed on subject {subject}: {cause}", InputWarning, stacklevel=2
            )
        for delay in self.delays:
            guessing = Guessing(random.generator("guesses"))
            runs[_RANDOM, delay] = game.play(guessing, targets, delay), guessing.step
        return runs

    def _user(self, subject: str) -> SimulatedUser:
        gc.collect()  # The last user's cached noise is large, and lies in reference cycles.
        longest = self.targets * (game.TIME_LIMIT + game.PAUSE) * (1 + _SPARE_SHARE)
        return SimulatedUser(self.scenario, subject=subject, session=longest + _SPARE_SECONDS)


def _with_two_classes(scenario: Scenario, classes: Sequence[str] | None) -> Scenario:
    """The scenario in which each subject trains and steers with these, or with their first two."""
    if classes is not None:
        if isinstance(classes, str) or not len(classes) == len(set(classes)) == 2:
            raise InputError(f"classes is {classes!r}: name two, one for each direction")
        for own in scenario.classes[: scenario.subjects]:
            for name in sorted(set(classes) - set(own)):
                raise unknown_name("class of every subject", name, own)
    pairs = tuple(tuple(classes or own[:2]) for own in scenario.classes)
    return scenario.model_copy(update={"classes": pairs})
