"""The verb `cursor`, as a Python function."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

    from eegtwin.evaluate.methods import Methods
    from eegtwin.scenarios.loading import ScenarioLike
    from eegtwin.scenarios.parallel import Progress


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
    from eegtwin.evaluate.closed_loop.cursor import cursor
    from eegtwin.scenarios.loading import load_scenario

    given = {key: n for key, n in (("seed", seed), ("subjects", subjects)) if n is not None}
    return cursor(
        load_scenario(scenario, {**(set or {}), **given}),
        pipelines,
        targets=targets,
        delay=delay,
        classes=classes,
        jobs=jobs,
        progress=progress,
    )
