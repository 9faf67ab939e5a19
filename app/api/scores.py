"""Score pipelines and submissions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegtwin.api.arguments import changes_with, make_executor, optional_path

if TYPE_CHECKING:
    import xarray as xr

    from eegtwin.core.executor import Progress
    from eegtwin.evaluate.methods import Methods
    from eegtwin.evaluate.workflows.audit.audit import Audit
    from eegtwin.evaluate.workflows.data import Classes, DataLike
    from eegtwin.evaluate.workflows.score.leaderboard import Leaderboard
    from eegtwin.evaluate.workflows.score.score import Score
    from eegtwin.scenarios.loading import ScenarioLike


def run(
    data: DataLike,
    out: str | Path | None = None,
    *,
    pipelines: Methods = None,
    split: str = "predefined",
    train_on: DataLike = None,
    own_trials: int | Sequence[int] = (),
    classes: Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Train and score pipelines on synthetic or real data.

    Parameters
    ----------
    data
        A generated folder, competition files or a study file; a MOABB data set, as an object or as
        in "moabb:BNCI2014_004:1-3"; a preset's name, a twin, or what `generate` returns; or data
        in memory: MNE's ``Raw`` or ``Epochs``, or ``(X, y, sfreq)`` with X of (trials, channels,
        samples). Several of those make a list that is left out in turn, ``{"train": ..., "test":
        ...}``, or a mapping from subjects' names to any of these.
    out
        A folder for the scores, each pipeline's submission and a report.
    pipelines
        Names, "file.py:function", scikit-learn estimators or functions that make them, in a list
        or by name in a mapping. By default those of the paradigm.
    split
        "predefined", "within-session", "cross-session" or "cross-subject".
    train_on
        Other data to learn from, in place of each person's own. A preset or scenario gives 60
        virtual people, unless it states its own number, who wear the data's cap.
    own_trials
        With ``train_on``, the numbers of each person's first trials for learning curves.
    classes, window
        For data in memory: the events that count, as a list or as in ``{"T1": "left"}``, and the
        seconds after each to decode.
    jobs, scheduler
        Worker processes, of which -1 is one for each core; or the address of a Dask cluster.
    timeout
        Seconds after which a pipeline's work on one fold counts as failed.
    overwrite
        Whether earlier output in ``out`` may be replaced.
    progress
        Called with what is being done, and how many pieces are finished of how many.

    Returns
    -------
    xarray.Dataset
        ``score`` is (subject, pipeline, metric), and ``interval`` has the 95 % limits of its mean.

    Examples
    --------
    >>> eegtwin.run("graz-2b", pipelines=["aligned-tangent-lr"], split="cross-subject")
    """
    from eegtwin.evaluate.methods import resolve_pipelines
    from eegtwin.evaluate.splitters import find_splitter
    from eegtwin.evaluate.workflows.data import open_data
    from eegtwin.evaluate.workflows.run import run
    from eegtwin.evaluate.workflows.transfer import plan_transfer

    find_splitter(split)  # Mistakes show before any download.
    chosen = None if pipelines is None else resolve_pipelines(pipelines)
    executor = make_executor(jobs, scheduler, timeout, progress)
    dataset = open_data(data, executor, classes=classes, window=window)
    transfer = plan_transfer(train_on, own_trials, executor)
    return run(dataset, optional_path(out), chosen, split, executor, overwrite, transfer)


def score(
    data: DataLike,
    *submissions: str | Path,
    baseline: bool = True,
    classes: Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Score | Leaderboard:
    """The competition's score of submission files, or of folders of them.

    A folder with a sub-folder for each entry gives a leaderboard, whose ``entries`` have intervals
    and ties, and with ``baseline`` a verdict against the standard method, such as csp-lda.
    The other arguments are as for `run`.
    """
    from eegtwin.evaluate.workflows.data import open_data
    from eegtwin.evaluate.workflows.score.score import score

    executor = make_executor(jobs, scheduler, None, progress)
    dataset = open_data(data, executor, classes=classes, window=window)
    return score(dataset, [Path(each) for each in submissions], executor, baseline)


def stress(
    scenario: DataLike,
    out: str | Path | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    pipelines: Methods = None,
    cleaners: Methods = None,
    subjects: int | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    split: str = "predefined",
    classes: Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Score pipelines at each level of ``vary``, as in ``{"blinks.rate": [0, 20, 60]}``.

    Without ``vary``, the standard battery runs. ``scenario`` may be any real data that `run` takes,
    to which the disturbances are then added. The keys "subset.trials" and "subset.channels" give
    learning curves and the best electrodes. The result's ``score`` is (*keys, subject, pipeline,
    metric). With ``out``, a report is written, and the same call resumes after an interruption;
    your own methods are then scored again. The other arguments are as for `run`.
    """
    from eegtwin.evaluate.workflows.stress.sweep import stress

    return stress(
        scenario,
        optional_path(out),
        make_executor(jobs, scheduler, timeout, progress),
        vary=vary,
        pipelines=pipelines,
        cleaners=cleaners,
        changes=changes_with(set, seed=seed, subjects=subjects),
        split=split,
        classes=classes,
        window=window,
        overwrite=overwrite,
    )


def audit(
    scenario: ScenarioLike = "berlin",
    *,
    pipelines: Methods = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> dict[str, Audit]:
    """Whether each pipeline is causal, and whether it scores chance on eye activity alone.

    Each result has ``passed``, and the findings as ``causality`` and ``artifact_reliance``.
    """
    from eegtwin.evaluate.workflows.audit.audit import audit
    from eegtwin.scenarios.loading import load_scenario

    executor = make_executor(1, None, timeout, progress)
    return audit(load_scenario(scenario, changes_with(set, seed=seed)), pipelines, executor)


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
    scheduler: str | None = None,
    timeout: float | None = None,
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
        executor=make_executor(jobs, scheduler, timeout, progress),
    )
