"""Fit twins to real recordings, and compare the two."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegtwin.api.arguments import changes_with, make_executor, optional_path

if TYPE_CHECKING:
    from eegtwin.core.executor import Progress
    from eegtwin.evaluate.methods import Methods
    from eegtwin.evaluate.workflows.compare.summary import Comparison
    from eegtwin.evaluate.workflows.data import Classes, DataLike
    from eegtwin.evaluate.workflows.fit import Fitted
    from eegtwin.scenarios.loading import ScenarioLike


def fit(
    data: DataLike,
    out: str | Path,
    *,
    rest: bool = False,
    population: bool = False,
    prior: bool | str | Path = True,
    unit: str | None = None,
    classes: Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Fitted:
    """Write a twin of each subject's training recordings, and a report that shows both.

    The result's ``twins`` and ``backgrounds`` give each subject's file. A twin is a scenario for
    `generate`. A single recording without cues, or with ``rest``, gives a background.
    With ``population``, one file of that name says how all the subjects differ.
    ``unit`` is that of a single recording's numbers, as for `read`. The other arguments are as
    for `run`.
    """
    from eegtwin.evaluate.workflows.fit import fit

    return fit(
        data,
        Path(out).expanduser(),
        make_executor(jobs, scheduler, None, progress),
        rest=rest,
        population=population,
        prior=prior,
        unit=unit,
        classes=classes,
        window=window,
        overwrite=overwrite,
    )


def compare(
    data: DataLike,
    out: str | Path | None = None,
    *,
    pipelines: Methods = None,
    against: ScenarioLike | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    subjects: int | None = None,
    data_dir: str | Path | None = None,
    tests: int | None = None,
    rival: bool = True,
    prior: bool | str | Path = True,
    split: str = "predefined",
    classes: Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Whether pipelines rank alike on real data and on its twins, or ``against`` a scenario.

    ``data`` is what `run` takes, or "physionet", which is fetched unless ``data_dir`` has it.
    ``set`` changes the twins or the scenario. Each twin is scored on ``tests`` new recordings (4),
    and ``rival`` adds the forecast of plain cross-validation. The result has the scores as
    ``results``, and "spearman", "pearson", "bias", "ceiling" and more in its ``summary``. The other
    arguments are as for `run`.
    """
    from eegtwin.evaluate.workflows.compare.compare import compare

    return compare(
        data,
        optional_path(out),
        make_executor(jobs, scheduler, timeout, progress),
        pipelines=pipelines,
        against=against,
        changes=changes_with(set, seed=seed),
        subjects=subjects,
        data_dir=optional_path(data_dir),
        tests=tests,
        with_rival=rival,
        prior=prior,
        split=split,
        classes=classes,
        window=window,
        overwrite=overwrite,
    )
