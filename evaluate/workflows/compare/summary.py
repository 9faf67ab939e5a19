"""From the outcomes of all folds to the table of results and the statistics."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from eegtwin.core.dataset import TaskName
from eegtwin.core.errors import InputError
from eegtwin.core.strict_json import without_nan
from eegtwin.evaluate.metrics import lower_is_better
from eegtwin.evaluate.realism import join_realism, summarise_realism
from eegtwin.evaluate.stats import FEWEST_FOR_INTERVAL, FEWEST_FOR_TEST
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.evaluate.workflows.compare import agreement
from eegtwin.evaluate.workflows.compare.eyes import eye_warning, judge_eyes
from eegtwin.evaluate.workflows.compare.outcome import Outcome
from eegtwin.evaluate.workflows.compare.per_trial import Pooled, Scored
from eegtwin.formats.results import FORMAT_VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORIGINS = ("real", "twin")
_PLACES = {"real": "the real data", "twin": "the synthetic data", "rival": "cross-validation"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What results.nc and summary.json hold. A statistic that is undefined is None."""

    results: xr.Dataset
    summary: dict[str, Any]

    def plot(self) -> "Figure":
        """Each pipeline's synthetic score against its real one."""
        from eegtwin.evaluate.report.plots import plot  # Matplotlib is slow.

        return plot(self)

    def __repr__(self) -> str:
        sizes = f"{self.summary['n_subjects']} subjects, {len(self.summary['pipelines'])} pipelines"
        known = (key for key in ("spearman", "bias", "ceiling") if self.summary[key] is not None)
        return (
            f"<Comparison | {', '.join([sizes, *(f'{k} {self.summary[k]:.3f}' for k in known)])}>"
        )


def summarise(
    outcomes: Sequence[Outcome],
    pipelines: Sequence[str],
    task: TaskName,
    paired: bool,
    terms: Mapping[str, Any],
) -> Comparison:
    """``paired`` says that each subject's forecast is their own twins'.

    ``terms`` has the "seed", the "split", and the name of the scenario that it went "against".
    """
    subjects = {
        name: [each for each in outcomes if each.subject == name]
        for name in dict.fromkeys(each.subject for each in outcomes)
    }
    sides = [*_ORIGINS, *(["rival"] if all(each.rival for each in outcomes) else [])]
    scored = {
        side: [Scored.mean(_present(own, side)) for own in subjects.values()] for side in sides
    }
    failures = [
        {"pipeline": pipeline, "origin": side, "subject": subject, "reason": reason}
        for side in sides
        for subject, own in zip(subjects, scored[side], strict=True)
        for pipeline, reason in own.failures.items()
    ]
    pooled = {side: Pooled.of(scored[side]) for side in sides}
    kept = np.isfinite(pooled["real"].means() + pooled["twin"].means())
    if not kept.any():
        raise InputError(f"no pipeline is left to compare: {_failure_warnings(failures)[0]}")
    names = [name for name, is_kept in zip(pipelines, kept, strict=True) if is_kept]
    pooled = {side: each.of_pipelines(kept) for side, each in pooled.items()}

    metric = TASKS[task].metrics[0]
    results = _results(subjects, scored, pipelines, task)
    eyes = judge_eyes({n: seen for n, own in subjects.items() if (seen := _present(own, "eyes"))})
    statistics = _statistics(pooled, names, lower_is_better(metric), paired, terms["seed"])
    summary = {
        **statistics,
        "metric": metric,
        **terms,
        "n_subjects": len(subjects),
        "n_splits": sum(each.n_splits for each in outcomes),
        "n_trials": len(pooled["real"].weights),
        "pipelines": {
            name: {side: float(pooled[side].means()[row]) for side in sides}
            for row, name in enumerate(names)
        },
        "realism": summarise_realism(results) if "detector_auc" in results else None,
        "eyes": eyes,
        "failures": failures,
        "warnings": [
            *([eye_warning(eyes)] if eyes and eyes["above_chance"] else []),
            *_failure_warnings(failures),
            *_undefined_warnings(statistics["spearman"], len(names)),
        ],
        "format_version": FORMAT_VERSION,
        "generator_version": version("eegtwin"),
    }
    results.attrs = {
        key: summary[key] for key in ("format_version", "generator_version", "seed", "split")
    }
    results.attrs |= {key: summary[key] for key in ("spearman", "pearson", "bias", "ceiling")}
    return Comparison(results.assign_attrs(task=task, metric=metric), without_nan(summary))


def _statistics(
    pooled: Mapping[str, Pooled], names: Sequence[str], lowest_wins: bool, paired: bool, seed: int
) -> dict[str, Any]:
    def judge(side: str) -> dict[str, Any] | None:
        rows = np.isfinite(pooled[side].means()) if side in pooled else np.array(False)
        if not rows.any():
            return None
        # The same draws for each forecast, so that they differ by nothing else.
        random = np.random.default_rng(seed)
        both = real.of_pipelines(rows), pooled[side].of_pipelines(rows)
        drawn = agreement.bootstrap(*both, paired or side == "rival", random)
        means = pooled[side].means() * (-1 if lowest_wins else 1)
        return {
            **agreement.agreement(*both, drawn),
            "better_half": agreement.better_half(*both, drawn, lowest_wins, random),
            "pairs_in_order": sum(bool(means[better] > means[worse]) for better, worse, _ in pairs),
        }

    real = pooled["real"]
    pairs = agreement.differing_pairs(real, lowest_wins)
    return {
        **(judge("twin") or {}),
        **agreement.ceilings(real, np.random.default_rng(seed)),
        "resampled": "subjects",
        "too_few_subjects": _too_few(real.n_subjects),
        "rival": judge("rival"),
        "n_pairs": math.comb(len(names), 2),
        "differing_pairs": [
            {"better": names[better], "worse": names[worse], "p_value": p_value}
            for better, worse, p_value in pairs
        ],
    }


def _results(
    subjects: Mapping[str, Sequence[Outcome]],
    scored: Mapping[str, Sequence[Scored]],
    pipelines: Sequence[str],
    task: TaskName,
) -> xr.Dataset:
    dimensions = "subject", "pipeline", "metric"
    scores = {side: np.array([each.scores for each in own]) for side, own in scored.items()}
    results = xr.Dataset(
        {
            "score": ((*dimensions, "origin"), np.stack([scores[each] for each in _ORIGINS], -1)),
            "n_trials": ("subject", [len(each.weights) for each in scored["real"]]),
        },
        coords={
            "subject": list(subjects),
            "pipeline": list(pipelines),
            "metric": list(TASKS[task].metrics),
            "origin": list(_ORIGINS),
        },
    )
    if "rival" in scores:
        results["rival_score"] = dimensions, scores["rival"]
    tables = {name: found for name, own in subjects.items() if (found := _present(own, "realism"))}
    return results.merge(join_realism(tables), join="left") if tables else results


def _present(outcomes: Sequence[Outcome], part: str) -> list[Any]:
    return [found for each in outcomes for found in getattr(each, part)]


def _too_few(count: int) -> str | None:
    """What cannot be said of other people."""
    if count >= FEWEST_FOR_TEST:
        return None
    lacking = "a correlation an interval" if count >= FEWEST_FOR_INTERVAL else "an interval"
    return (
        f"{count} subject{'s are' if count > 1 else ' is'} too few to give {lacking}, or to say "
        f"which pipelines truly differ: that takes {FEWEST_FOR_TEST}"
    )


def _failure_warnings(failures: Sequence[Mapping[str, str]]) -> list[str]:
    firsts: dict[str, Mapping[str, str]] = {}
    for failure in failures:
        firsts.setdefault(failure["pipeline"], failure)
    return [
        f"{name} is left out{' of the rival forecast' if first['origin'] == 'rival' else ''}, as "
        f"it failed on {_PLACES[first['origin']]} of subject {first['subject']} ({first['reason']})"
        for name, first in firsts.items()
    ]


def _undefined_warnings(correlation: float, n_pipelines: int) -> list[str]:
    if n_pipelines < agreement.FEWEST_PIPELINES:
        return [f"a correlation needs {agreement.FEWEST_PIPELINES} pipelines or more: name more"]
    if math.isnan(correlation):
        return ["there is no correlation, as all pipelines have the same score on one side"]
    return []
