"""Fit twins to real recordings, and compare the two."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegtwin.api import types
from eegtwin.api.arguments import changes_with, make_executor, optional_path
from eegtwin.api.help import with_shared_help


@with_shared_help
def fit(
    data: types.DataLike,
    out: str | Path,
    *,
    rest: bool = False,
    population: bool = False,
    prior: bool | str | Path = True,
    unit: str | None = None,
    classes: types.Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: types.Progress | None = None,
) -> types.Fitted:
    """Write a twin of each subject's training recordings, and a report that shows both.

    Parameters
    ----------
    {data}
    out
        The folder to write.
    rest
        Whether a single recording gives a background, as one without cues does anyway.
    population
        Whether to fit one file that says how all the subjects differ, in place of twins.
    {prior, unit, classes, window, jobs, scheduler, overwrite, progress}

    Returns
    -------
    Fitted
        ``twins`` and ``backgrounds`` give each subject's file, and ``population`` that one. A twin
        is a scenario for `generate`.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> twin = eegtwin.fit(data, "twins").twins["a"]
    >>> eegtwin.generate(twin).xy()[0].shape
    (60, 3, 480)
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


@with_shared_help
def compare(
    data: types.DataLike,
    out: str | Path | None = None,
    *,
    pipelines: types.Methods = None,
    against: types.ScenarioLike | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    subjects: int | None = None,
    data_dir: str | Path | None = None,
    tests: int | None = None,
    rival: bool = True,
    prior: bool | str | Path = True,
    split: str = "predefined",
    classes: types.Classes = None,
    window: tuple[float, float] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    overwrite: bool = False,
    progress: types.Progress | None = None,
) -> types.Comparison:
    """Whether pipelines rank alike on real data and on its twins.

    Parameters
    ----------
    data
        Anything that `run` takes, or "physionet", which is fetched unless ``data_dir`` has it.
    out
        A folder for the scores, the twins and a report.
    {pipelines}
    against
        A scenario that takes the twins' place.
    set
        Changes to the keys of the twins, or of that scenario.
    {seed, subjects}
    data_dir
        Where PhysioNet's files are kept.
    tests
        How many new recordings each twin is scored on. By default 4.
    rival
        Whether to add the forecast of plain cross-validation.
    {prior, split, classes, window, jobs, scheduler, timeout, overwrite, progress}

    Returns
    -------
    Comparison
        ``results`` has the scores, and ``summary`` has "spearman", "pearson", "bias" and more.

    Examples
    --------
    >>> data = eegtwin.generate("imagery", subjects=1, channels=["C3", "Cz", "C4"])
    >>> found = eegtwin.compare(data, pipelines=["mu-lda", "csp-lda", "mdm"], tests=1, rival=False)
    >>> sorted(found.summary["pipelines"]["mdm"])
    ['real', 'twin']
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
