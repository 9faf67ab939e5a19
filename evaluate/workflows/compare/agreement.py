"""How well a forecast of the pipelines' scores agrees with the real ones.

Every correlation is across pipelines, of their mean scores over subjects.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from eegtwin.evaluate.stats import (
    FEWEST_FOR_TEST,
    LEVEL,
    bootstrap_interval,
    difference_interval,
    paired_p_values,
)
from eegtwin.evaluate.workflows.compare.per_trial import Pooled

FEWEST_PIPELINES = 3

_BOOTSTRAPS = 1000
_HALVINGS = 500
_HALVINGS_IN_BOOTSTRAP = 20
_MEASURES = ("spearman", "pearson", "bias", "slope", "intercept")


def pearson(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Along the last axis. NaN for under three values, or if one side's are all equal."""
    x, y = (each - each.mean(axis=-1, keepdims=True) for each in (first, second))
    is_defined = (np.ptp(x, axis=-1) > 0) & (np.ptp(y, axis=-1) > 0)
    scale = np.sqrt(np.sum(x * x, axis=-1) * np.sum(y * y, axis=-1))
    scale = np.where(is_defined & (x.shape[-1] >= FEWEST_PIPELINES), scale, np.nan)
    return np.clip(np.sum(x * y, axis=-1) / scale, -1, 1)


def spearman(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return pearson(stats.rankdata(first, axis=-1), stats.rankdata(second, axis=-1))


def measures(real: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """(..., 5) correlations, bias and the line forecast = slope · real + intercept."""
    correlation = pearson(real, forecast)
    slope = correlation * forecast.std(axis=-1) / np.maximum(real.std(axis=-1), 1e-300)
    real_mean, forecast_mean = real.mean(axis=-1), forecast.mean(axis=-1)
    line = slope, forecast_mean - slope * real_mean
    return np.stack([spearman(real, forecast), correlation, forecast_mean - real_mean, *line], -1)


def ceiling_of(half_correlations: np.ndarray) -> float:
    """The correlation that a forecast without error would have with the scores of a whole test.

    If its halves correlate by r, two whole tests would by R = 2r / (1 + r) (Spearman and Brown).
    Both hold noise, while the faultless forecast holds none, so it reaches √R.
    """
    half = np.maximum(_mean_of_defined(half_correlations, 0), 0)
    return float(np.sqrt(2 * half / (1 + half)))


def ceilings(real: Pooled, random: np.random.Generator) -> dict[str, float]:
    """Of both correlations, from random halves of each test's trials of each class."""
    halves = real.means(real.partition(2, _HALVINGS, random))
    ceiling = ceiling_of(spearman(*halves))
    return {
        "ceiling": ceiling,
        "pearson_ceiling": ceiling_of(pearson(*halves)),
        "reliability": ceiling**2,
    }


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """``counts`` is (draws, real trials), and ``forecasts`` is (draws, pipelines)."""

    counts: np.ndarray
    forecasts: np.ndarray
    paired: bool


def bootstrap(
    real: Pooled, forecast: Pooled, paired: bool, random: np.random.Generator
) -> Bootstrap:
    """Subjects drawn again, on both sides alike if ``paired``."""
    n = real.n_subjects
    drawn = random.multinomial(n, np.full(n, 1 / n), (2, _BOOTSTRAPS))
    forecasts = drawn[0 if paired else 1] @ forecast.by_subject() / n
    return Bootstrap(drawn[0][:, real.subjects], forecasts.round(12), paired)


def agreement(real: Pooled, forecast: Pooled, drawn: Bootstrap) -> dict[str, Any]:
    """Each measure with its 95 % interval: Student's for the bias, and the others' by bootstrap."""
    resampled = measures(real.means(drawn.counts), drawn.forecasts)
    named = _named(measures(real.means(), forecast.means()), resampled, real.n_subjects)
    by_subject = forecast.by_subject().mean(axis=1), real.by_subject().mean(axis=1)
    named["intervals"]["bias"] = _limits(difference_interval(*by_subject, drawn.paired))
    return named


def better_half(
    real: Pooled,
    forecast: Pooled,
    drawn: Bootstrap,
    lower_is_better: bool,
    random: np.random.Generator,
) -> dict[str, Any] | None:
    """The same among the pipelines that are best in half of the real trials, on the other half.

    Choosing and judging on the same trials would pick the lucky, and then fault the forecast for
    not foreseeing their luck. Measures are means over random halvings. None for too few pipelines.
    """
    count = (len(real.values) + 1) // 2
    if count < FEWEST_PIPELINES:
        return None
    quarters = real.partition(4, _HALVINGS, random)
    choosing, judging = quarters[0] + quarters[1], quarters[2] + quarters[3]

    def among_best(choice: np.ndarray, *scores: np.ndarray) -> list[np.ndarray]:
        best = np.argsort(choice if lower_is_better else -choice, axis=-1, kind="stable")
        return [
            np.take_along_axis(np.broadcast_to(each, best.shape), best[..., :count], axis=-1)
            for each in scores
        ]

    choice = real.means(choosing)
    values = measures(*among_best(choice, real.means(judging), forecast.means()))
    resampled = [
        measures(
            *among_best(
                real.means(drawn.counts * choosing[halving]),
                real.means(drawn.counts * judging[halving]),
                drawn.forecasts,
            )
        )
        for halving in range(_HALVINGS_IN_BOOTSTRAP)
    ]
    return {
        "n_pipelines": count,
        **_named(
            _mean_of_defined(values, 0), _mean_of_defined(np.array(resampled), 0), real.n_subjects
        ),
        "ceiling": ceiling_of(spearman(*among_best(choice, *real.means(quarters[2:])))),
    }


def differing_pairs(real: Pooled, lower_is_better: bool) -> list[tuple[int, int, float]]:
    """The better row, the worse row and the adjusted p of each pair that truly differs.

    The paired t-tests are over subjects, and with too few there is no such pair. Benjamini and
    Hochberg's correction keeps the share of false discoveries at 5 %.
    """
    first, second = np.triu_indices(len(real.values), 1)
    if not len(first) or real.n_subjects < FEWEST_FOR_TEST:
        return []
    scores, by_trial = real.by_subject(), real.values[first] - real.values[second]
    differences = scores[:, first] - scores[:, second]
    means = differences.mean(axis=0)
    # Subjects cannot truly agree better than the luck of their trials lets them.
    scatter = by_trial - differences[real.subjects].T
    p_values = paired_p_values(differences, np.sqrt(scatter**2 @ real.weights**2))
    return [
        (int(a), int(b), float(p)) if (mean < 0) == lower_is_better else (int(b), int(a), float(p))
        for a, b, mean, p in zip(first, second, means, p_values, strict=True)
        if p < LEVEL
    ]


def _named(values: np.ndarray, resampled: np.ndarray, n_subjects: int) -> dict[str, Any]:
    limits = np.array(
        [bootstrap_interval(*each, n_subjects) for each in zip(values, resampled.T, strict=True)]
    )
    limits[:2] = limits[:2].clip(-1, 1)
    intervals = dict(zip(_MEASURES, map(_limits, limits), strict=True))
    return {**dict(zip(_MEASURES, values.tolist(), strict=True)), "intervals": intervals}


def _limits(interval: np.ndarray) -> list[float] | None:
    return None if np.isnan(interval).any() else interval.tolist()


def _mean_of_defined(values: np.ndarray, axis: int) -> np.ndarray:
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)
