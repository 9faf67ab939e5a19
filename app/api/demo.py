"""A first result in one call."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from eegtwin.api.scores import run, stress
from eegtwin.api.synthetic import generate

if TYPE_CHECKING:
    import xarray as xr

    from eegtwin.core.executor import Progress


_SUBJECTS = 4
_LEVELS = {"muscle.amplitude_uv": (0, 60, 200, 400)}
_SWEEP = {"duration": 400, "muscle.rate": 20, "muscle.applies_to": "test"}


def demo(
    out: str | Path = "eegtwin-demo",
    *,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Write a few Berlin subjects to ``out``/data, and the pipelines' scores to ``out``/results.

    A small sweep of muscle artifacts goes to ``out``/sweep.
    """
    from eegtwin.core.output import output_folder

    with output_folder(Path(out), overwrite) as folder:
        generate("berlin", folder / "data", subjects=_SUBJECTS, jobs=jobs, progress=progress)
        results = run(folder / "data", folder / "results", jobs=jobs, progress=progress)
        stress(
            "continuous",
            folder / "sweep",
            vary=_LEVELS,
            pipelines=("bandpower-lda", "csp-lda", "tangent-lr"),
            set=_SWEEP,
            subjects=_SUBJECTS,
            jobs=jobs,
            progress=progress,
        )
    return results
