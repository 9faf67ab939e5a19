"""Score pipelines and submissions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from eegtwin.api import types
from eegtwin.api.arguments import changes_with, make_executor, optional_path
from eegtwin.api.help import with_shared_help


@with_shared_help
def run(
    data: types.DataLike,
    out: str | Path | None = None,
    *,
    pipelines: types.Methods = None,
    split: str = "predefined",
    train_on: types.DataLike = None,
    own_trials: int | Sequence[int] = (),
    classes: types.Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: types.Progress | None = None,
) -> types.Dataset:
    """Train and score pipelines on synthetic or real data.

    Parameters
    ----------
    {data}
    out
        A folder for the scores, each pipeline's submission and a report.
    {pipelines, split}
    train_on
        Other data to learn from, in place of each person's own. A preset gives 120 good
        performers, and a scenario its own subjects. Either wear the data's cap.
    own_trials
        With ``train_on``, the numbers of each person's first trials for learning curves.
    {classes, window, jobs, scheduler, timeout, overwrite, progress}

    Returns
    -------
    xarray.Dataset
        ``score`` is (subject, pipeline, metric), and ``interval`` has the 95 % limits of its mean.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> eegtwin.run(data, pipelines=["csp-lda", "mdm"]).score.shape
    (1, 2, 4)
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


@with_shared_help
def score(
    data: types.DataLike,
    *submissions: str | Path,
    baseline: bool = True,
    classes: types.Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: types.Progress | None = None,
) -> types.Score | types.Leaderboard:
    """The competition's score of answers that were made elsewhere.

    Parameters
    ----------
    {data}
    *submissions
        Files, or folders of them. A folder with a sub-folder for each entry gives a leaderboard.
    baseline
        Whether a leaderboard judges each entry against the standard method, such as csp-lda.
    {classes, window, jobs, scheduler, progress}

    Returns
    -------
    Score or Leaderboard
        The first has ``metric``, ``score`` and ``subjects``. The second has ``entries``, with
        intervals and ties.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> results = eegtwin.run(data, "results", pipelines=["mu-lda"])
    >>> eegtwin.score(data, "results/submissions/mu-lda").metric
    'accuracy'
    """
    from eegtwin.evaluate.workflows.data import open_data
    from eegtwin.evaluate.workflows.score.score import score

    executor = make_executor(jobs, scheduler, None, progress)
    dataset = open_data(data, executor, classes=classes, window=window)
    return score(dataset, [Path(each) for each in submissions], executor, baseline)


@with_shared_help
def stress(
    scenario: types.DataLike,
    out: str | Path | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    pipelines: types.Methods = None,
    cleaners: types.Methods = None,
    subjects: int | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    split: str = "predefined",
    classes: types.Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: types.Progress | None = None,
) -> types.Dataset:
    """Score pipelines at each level of a disturbance, to find where they break.

    Parameters
    ----------
    scenario
        Anything that `run` takes. The disturbances are added to real recordings.
    out
        A folder for the report. The same call then resumes after an interruption, though your own
        methods are scored again.
    vary
        The levels of each key, as in ``{"blinks.rate": [0, 20, 60]}``. The keys "subset.trials" and
        "subset.channels" give learning curves and the best electrodes. By default the battery runs.
    {pipelines}
    cleaners
        Cleaners to score against the clean signal, in the same forms as pipelines.
    {subjects, set, seed, split, classes, window, jobs, scheduler, timeout, overwrite, progress}

    Returns
    -------
    xarray.Dataset
        ``score`` has a dimension for each key, and then subject, pipeline and metric.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> eegtwin.stress(data, vary={"pops.rate": [0, 60]}, pipelines=["mu-lda"]).score.dims
    ('pops.rate', 'subject', 'pipeline', 'metric')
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


@with_shared_help
def audit(
    scenario: types.ScenarioLike = "berlin",
    *,
    pipelines: types.Methods = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    timeout: float | None = None,
    progress: types.Progress | None = None,
) -> dict[str, types.Audit]:
    """Whether each pipeline is causal, and whether it scores chance on eye activity alone.

    Parameters
    ----------
    {scenario, pipelines, set, seed, timeout, progress}

    Returns
    -------
    dict
        For each pipeline, ``passed``, and the findings ``causality`` and ``artifact_reliance``.

    Examples
    --------
    >>> cap = {"sensors.channels": ["F7", "F8", "C3", "C4"]}
    >>> eegtwin.audit("imagery", pipelines=["slow-lda"], set=cap)["slow-lda"].passed
    False
    """
    from eegtwin.evaluate.workflows.audit.audit import audit
    from eegtwin.scenarios.loading import load_scenario

    executor = make_executor(1, None, timeout, progress)
    return audit(load_scenario(scenario, changes_with(set, seed=seed)), pipelines, executor)


@with_shared_help
def cursor(
    scenario: types.ScenarioLike = "berlin",
    *,
    pipelines: types.Methods = None,
    subjects: int | None = None,
    targets: int = 20,
    delay: float | Sequence[float] = 0.0,
    classes: Sequence[str] | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    progress: types.Progress | None = None,
) -> types.Dataset:
    """Simulated users steer a cursor through each pipeline, in a closed loop.

    Parameters
    ----------
    {scenario, pipelines, subjects}
    targets
        How many targets each user is given.
    delay
        The seconds added between the decoder and the screen, or a list of them.
    classes
        The two that steer. By default each subject's first two.
    {set, seed, jobs, scheduler, timeout, progress}

    Returns
    -------
    xarray.Dataset
        ``score`` is (delay, subject, pipeline, metric), with the pipeline "random" as reference,
        and the metrics "hit_rate", "time_to_target" and "bits_per_minute".

    Examples
    --------
    >>> cap = {"sensors.channels": ["C3", "Cz", "C4"]}
    >>> eegtwin.cursor("imagery", pipelines=["mu-lda"], subjects=1, targets=2, set=cap).score.shape
    (1, 1, 2, 3)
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
