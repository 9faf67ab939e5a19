"""Fit twins to real recordings, and compare the two."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegtwin.api.arguments import changes_with, optional_path

if TYPE_CHECKING:
    from eegtwin.core.executor import Progress
    from eegtwin.evaluate.methods import Methods
    from eegtwin.evaluate.workflows.compare.summary import Comparison
    from eegtwin.evaluate.workflows.fit import Fitted
    from eegtwin.formats.sources import DataLike
    from eegtwin.scenarios.loading import ScenarioLike


def fit(
    data: DataLike,
    out: str | Path,
    *,
    rest: bool = False,
    unit: str | None = None,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Fitted:
    """Write a twin of each subject's training recordings, and a report that shows both.

    The result's ``twins`` and ``backgrounds`` give each subject's file. A twin is a scenario for
    `generate`. A single recording without cues, or with ``rest``, gives a background.
    ``unit`` is that of a single recording's numbers, as for `read`.
    """
    from eegtwin.evaluate.workflows.fit import fit
    from eegtwin.formats.sources import on_disk

    with on_disk(data, progress) as path:
        return fit(
            Path(path),
            Path(out).expanduser(),
            rest=rest,
            unit=unit,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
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
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Whether pipelines rank alike on real data and on its twins, or ``against`` a scenario.

    ``data`` is what `run` takes, or "physionet", which is fetched unless ``data_dir`` has it.
    ``set`` changes the twins or the scenario. Each twin is scored on ``tests`` new recordings (4),
    and ``rival`` adds the forecast of plain cross-validation. The result has the scores as
    ``results``, and "spearman", "pearson", "bias", "ceiling" and more in its ``summary``.
    """
    from eegtwin.evaluate.workflows.compare.compare import compare
    from eegtwin.formats.blind import require_truth
    from eegtwin.formats.sources import on_disk

    with on_disk(data, progress, subjects) as path:
        require_truth(Path(path))
        return compare(
            path,
            optional_path(out),
            pipelines=pipelines,
            against=against,
            changes=changes_with(set, seed=seed),
            subjects=subjects,
            data_dir=optional_path(data_dir),
            tests=tests,
            with_rival=rival,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )
