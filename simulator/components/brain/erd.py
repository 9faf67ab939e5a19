"""The time course with which each source of a rhythm responds to the cues."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy.special import betaincinv

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Event
from eegtwin.simulator.component import Context, Course
from eegtwin.simulator.dsp.pulses import log_normal, pulse_train, smooth_step
from eegtwin.simulator.settings import Settings, Share, Trait, between

_GLIDE_SECONDS = 1.0
_PLATEAU = np.linspace(0.25, 1, 16)  # the shares of a task over which its level is averaged


def held(
    course: Course, times: np.ndarray, duration: float, usual: float | None, end: float
) -> np.ndarray:
    """(rows, samples) of a course c that was made for a task of ``usual`` seconds T.

    Past T it glides to its mean over the last three quarters of the task (or of what comes before
    its ``end``) and stays there. s seconds after a stop at d, it is r c(T + s) with
    r = min(d / T, 1), and the jump to that fades out. So d = T gives c, as does a ``usual`` of
    None, and no value depends on a later stop.
    """
    if usual is None or times.max(initial=-np.inf) <= min(duration, usual):
        return course(times)
    marks = course(np.append(_PLATEAU * min(usual, end), usual))
    plateau, at_usual = marks[:, :-1].mean(axis=1, keepdims=True), marks[:, -1:]
    during, after = np.minimum(times, duration), np.maximum(times - duration, 0)
    kept_up = course(np.minimum(during, usual))
    kept_up += (plateau - at_usual) * smooth_step(during - usual, _GLIDE_SECONDS)
    reached = min(duration / usual, 1)
    jump = (kept_up - reached * at_usual) * (1 - smooth_step(after, _GLIDE_SECONDS))
    return reached * course(usual + after) + jump


def held_length(durations: np.ndarray, usual: float | None, end: float) -> np.ndarray:
    """The seconds from each cue after which `held` is 0."""
    if usual is None:
        return np.full(len(durations), end)
    return durations + max(end - usual, _GLIDE_SECONDS)


_REBOUND_SECONDS = 1.5


class Responding(Settings):
    response: dict[str, float | Annotated[tuple[float, ...], Field(min_length=2)]] = Field(
        default_factory=dict
    )
    """For each class, the amplitude lost as a multiple of erd: one number, or a whole course."""
    scatter: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """For each class, more scatter of the log amplitude between trials, as a multiple of erd."""


class Desynchronising(Settings):
    erd: Annotated[Trait, between(0, 1)] = 0.5
    """Share of amplitude lost during imagery. At 0 the rhythm says nothing about the class."""
    contrast: Annotated[Trait, between(0, 100)] = 1.0
    """A factor on each class's departure from the mean of the classes. At 0 all are alike."""
    erd_scatter: float = Field(0.0, ge=0, lt=1)
    """How much that share differs between trials: 0 is not at all, near 1 is all or nothing."""
    erd_change: float = Field(0.0, ge=0, le=2)
    """Standard deviation of the log of the class difference, from one recording to the next."""
    erd_source_change: float = Field(0.0, ge=0, le=2)
    """Relative standard deviation of a further such change, which each source has alone."""
    missed: Share = 0.0
    """Share of trials in which the subject does not respond."""
    delay: Annotated[Trait, between(0, 10)] = 0.0
    """Seconds from the cue to the start of the ERD, and from the stop to the recovery."""
    delay_scatter: float = Field(0.0, ge=0, le=2)
    """Standard deviation of the log of the delay, from trial to trial."""
    rise: float = Field(0.0, ge=0, le=10)
    """Seconds that the ERD takes to reach its depth."""
    recovery: float = Field(0.0, ge=0, le=10)
    """Seconds that the rhythm takes to return."""
    rebound: Annotated[Trait, between(0, 5)] = 0.0
    """Overshoot after the recovery, as a multiple of the amplitude that was lost."""
    course_start: float = Field(0.0, ge=-60, le=0)
    """Seconds after the cue at which a response that is a whole course starts."""
    course_step: float = Field(0.25, ge=0.01, le=60)
    """Seconds between the values of such a course. It has its own rise, recovery and rebound."""

    def gains(
        self, sources: Mapping[str, Responding], context: Context
    ) -> tuple[Callable[[np.ndarray], np.ndarray], tuple[Event, ...]]:
        """The function from times to (sources, samples) gains, and the missed trials."""
        cues, classes = context.timeline.cues, context.timeline.classes
        for name in classes:
            if all(name not in source.response for source in sources.values()):
                raise InputError(
                    f"no source of {context.component} has a response to the class '{name}': "
                    f"add one under {context.component}.sources, with 0 for no effect"
                )
        depth_draws, miss_draws = context.random.generator("depths").random((len(cues), 2)).T
        delay_draws = context.random.generator("delays").standard_normal(len(cues))
        scatter_draws = context.random.generator("scatter").standard_normal(len(cues))

        erd, missed = context.trait("erd", self.erd), miss_draws < self.missed
        kept = _not_faded(context)
        depths = kept * ~missed * _scattered(erd, self.erd_scatter, depth_draws)
        delays = context.trait("delay", self.delay) * np.exp(self.delay_scatter * delay_draws)
        rebound = context.trait("rebound", self.rebound)
        levels, courses = self._responses(sources, context)
        knots = np.arange(courses.shape[2]) * self.course_step
        scatters = np.array([[s.scatter.get(c, 0) for s in sources.values()] for c in classes])

        usual, course_end = context.timeline.usual_task, self.course_start + knots[-1]

        def whole(row: int, times: np.ndarray) -> np.ndarray:
            elapsed = times - self.course_start
            return np.array([np.interp(elapsed, knots, course, right=0) for course in courses[row]])

        def loss(trial: int, elapsed: np.ndarray) -> np.ndarray:
            times, row = elapsed + self.course_start, classes.index(cues[trial].name)
            after = times - cues[trial].duration
            imagery = smooth_step(times, self.rise) * (1 - smooth_step(after, self.recovery))
            overshoot = np.clip((after - self.recovery / 2) / _REBOUND_SECONDS, 0, 1)
            lost = np.outer(levels[row], imagery - rebound * np.sin(np.pi * overshoot) ** 2)
            if len(knots) > 1:
                lost += held(partial(whole, row), times, cues[trial].duration, usual, course_end)
            spread = kept[trial] * erd * scatters[row]
            factors = np.exp(np.outer(spread * scatter_draws[trial], imagery))
            return 1 - (1 - depths[trial] * lost) * factors

        durations = np.array([cue.duration for cue in cues])
        ends = durations + self.recovery + _REBOUND_SECONDS
        losses = pulse_train(
            delays + [cue.onset + self.course_start for cue in cues],
            np.maximum(ends, held_length(durations, usual, course_end)) - self.course_start,
            np.ones((len(sources), len(cues))),
            loss,
        )
        events = tuple(cues[trial]._replace(name="missed") for trial in np.flatnonzero(missed))
        return lambda times: np.maximum(1 - losses(times), 0), events

    def _responses(
        self, sources: Mapping[str, Responding], context: Context
    ) -> tuple[np.ndarray, np.ndarray]:
        """This recording's (classes, sources) levels and (classes, sources, knots) courses."""
        classes = context.timeline.classes
        longest = max(np.size(each) for s in sources.values() for each in (0, *s.response.values()))
        table = np.zeros((len(classes), len(sources), 1 + longest))
        strength = context.trait("contrast", self.contrast) * log_normal(
            context.random.generator("change").standard_normal(1), self.erd_change
        )
        for column, (name, source) in enumerate(sources.items()):
            for row, response in enumerate(source.response.get(each, 0) for each in classes):
                first = int(isinstance(response, tuple))
                table[row, column, first : first + np.size(response)] = response
            differences = table[:, column] - table[:, column].mean(axis=0)
            normal = context.random.generator("change", name).standard_normal()
            table[:, column] += (strength * (1 + self.erd_source_change * normal) - 1) * differences
        return table[..., 0], table[..., 1:]


def _not_faded(context: Context) -> np.ndarray:
    """The share of its ERD that each trial keeps, by what is lost in the middle of its task."""
    usual = context.timeline.usual_task  # A live task's own length is not known as it starts.
    middles = np.array([cue.onset + (usual or cue.duration) / 2 for cue in context.timeline.cues])
    kept = np.ones(len(middles))
    for lost in context.steering.get("ERD", ()):
        kept *= np.maximum(1 - lost(middles)[0], 0)
    return kept


def _scattered(mean: float, scatter: float, uniform: np.ndarray) -> np.ndarray:
    """Beta-distributed shares, with the standard deviation scatter · √(mean (1 - mean))."""
    if scatter == 0 or mean in (0, 1):
        return np.full(len(uniform), mean)
    concentration = scatter**-2 - 1
    return betaincinv(mean * concentration, (1 - mean) * concentration, uniform)
