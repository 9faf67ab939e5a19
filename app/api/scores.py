"""Score pipelines and submissions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegtwin.api.arguments import changes_with, optional_path

if TYPE_CHECKING:
    import xarray as xr

    from eegtwin.core.executor import Progress
    from eegtwin.evaluate.methods import Methods
    from eegtwin.evaluate.workflows.audit.audit import Audit
    from eegtwin.evaluate.workflows.score.leaderboard import Leaderboard
    from eegtwin.evaluate.workflows.score.score import Score
    from eegtwin.formats.sources import DataLike
    from eegtwin.scenarios.loading import ScenarioLike


def run(
    data: DataLike,
    out: str | Path | None = None,
    *,
    pipelines: Methods = None,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Train and score pipelines on a generated folder, competition files or a study file.

    ``data`` may also be a MOABB data set, as an object or as in "moabb:BNCI2014_004:1-3".
    ``pipelines`` are names, "file.py:function", scikit-learn estimators or functions that make
    them, in a list or by name in a mapping. The result's ``score`` is (subject, pipeline, metric).
    With ``out``, the scores, each pipeline's submission and a report are written to that folder.
    """
    from eegtwin.evaluate.workflows.run import run
    from eegtwin.formats.sources import on_disk

    with on_disk(data, progress) as path:
        return run(
            Path(path),
            optional_path(out),
            pipelines=pipelines,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )


def score(
    data: DataLike,
    *submissions: str | Path,
    baseline: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Score | Leaderboard:
    """The competition's score of submission files, or of folders of them.

    A folder with a sub-folder for each entry gives a leaderboard, whose ``entries`` have intervals
    and ties, and with ``baseline`` a verdict against the standard method, such as csp-lda.
    """
    from eegtwin.evaluate.workflows.score.score import score
    from eegtwin.formats.sources import on_disk

    files = [Path(each) for each in submissions]
    with on_disk(data, progress) as path:
        return score(Path(path), files, with_baseline=baseline, jobs=jobs, progress=progress)


def stress(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    pipelines: Methods = None,
    cleaners: Methods = None,
    subjects: int | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Score pipelines at each level of ``vary``, as in ``{"blinks.rate": [0, 20, 60]}``.

    Without ``vary``, the standard battery runs. ``scenario`` may be a study file, to whose
    recordings the disturbances are added. The result's ``score`` is (*keys, subject, pipeline,
    metric). With ``out``, a report is written, and the same call resumes after an interruption.
    ``scheduler`` is the address of a Dask cluster.
    """
    from eegtwin.evaluate.workflows.stress.sweep import stress

    return stress(
        scenario,
        optional_path(out),
        vary=vary,
        pipelines=pipelines,
        cleaners=cleaners,
        changes=changes_with(set, seed=seed, subjects=subjects),
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=progress,
    )


def audit(
    scenario: ScenarioLike = "berlin",
    *,
    pipelines: Methods = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Audit]:
    """Whether each pipeline is causal, and whether it scores chance on eye activity alone.

    Each result has ``passed``, and the findings as ``causality`` and ``artifact_reliance``.
    """
    from eegtwin.evaluate.workflows.audit.audit import audit
    from eegtwin.scenarios.loading import load_scenario

    return audit(load_scenario(scenario, changes_with(set, seed=seed)), pipelines, progress)


def cursor(
    scenario: ScenarioLike = "berlin",
    *,
    pipelines: Methods = None,
    subjects: int | None = None,
    targets: int = 20,
    delay: float | Sequence[float] = 0.0,
    classes: Sequence[str] | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Simulated users steer a cursor to ``targets`` targets through each pipeline.

    ``delay`` is the seconds added between the decoder and the screen, or a list of them.
    ``classes`` are the two that steer, by default each subject's first two. The result's ``score``
    is (delay, subject, pipeline, metric), with the pipeline "random" as the reference, and the
    metrics "hit_rate", "time_to_target" and "bits_per_minute".
    """
    from eegtwin.evaluate.workflows.cursor.cursor import cursor
    from eegtwin.scenarios.loading import load_scenario

    return cursor(
        load_scenario(scenario, changes_with(set, seed=seed, subjects=subjects)),
        pipelines,
        targets=targets,
        delay=delay,
        classes=classes,
        jobs=jobs,
        progress=progress,
    )
