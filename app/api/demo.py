"""A first result in one call."""

from __future__ import annotations

from pathlib import Path

from eegtwin.api import types
from eegtwin.api.help import with_shared_help
from eegtwin.api.scores import run, stress
from eegtwin.api.synthetic import generate

_SUBJECTS = 4
_LEVELS = {"muscle.amplitude_uv": (0, 60, 200, 400)}
_SWEEP = {"duration": 400, "muscle.rate": 20, "muscle.applies_to": "test"}


@with_shared_help
def demo(
    out: str | Path = "eegtwin-demo",
    *,
    jobs: int = 1,
    overwrite: bool = False,
    progress: types.Progress | None = None,
) -> types.Dataset:
    """Generate, score and stress a few subjects of the preset berlin, with reports.

    Parameters
    ----------
    out
        The folder that gets data/, results/ and sweep/.
    {jobs, overwrite, progress}

    Returns
    -------
    xarray.Dataset
        The scores, as `run` gives them.

    Examples
    --------
    >>> results = eegtwin.demo(jobs=-1)  # doctest: +SKIP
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
