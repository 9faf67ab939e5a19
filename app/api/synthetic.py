"""Make a scenario's data, and show its keys."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegtwin.api.arguments import changes_with, optional_path

if TYPE_CHECKING:
    from eegtwin.core.executor import Progress
    from eegtwin.scenarios.loading import ScenarioLike
    from eegtwin.scenarios.synthetic import SyntheticData


def generate(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    subjects: int | None = None,
    format: str | None = None,
    set: Mapping[str, Any] | None = None,
    truth: bool = False,
    blind: bool = False,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> SyntheticData:
    """Labelled synthetic EEG from a preset's name or a scenario file.

    ``set`` changes the scenario, as in ``{"rhythm.erd": 0.3}``. With ``out``, the data set is
    written to that folder, and ``truth`` adds each component's signal. Either way, the result
    gives any recording in memory. ``blind`` draws a secret seed, and keeps it, the scenario and
    the test labels in ``out``/truth alone, so that the rest can be handed out.
    """
    from eegtwin.core.errors import InputError
    from eegtwin.core.output import output_folder
    from eegtwin.scenarios.loading import load_scenario
    from eegtwin.scenarios.output.blinding import with_secret_seed
    from eegtwin.scenarios.output.checks import check_writable
    from eegtwin.scenarios.output.writing import write_dataset
    from eegtwin.scenarios.synthetic import SyntheticData

    changes = changes_with(set, seed=seed, subjects=subjects, format=format)
    loaded = load_scenario(scenario, with_secret_seed(changes) if blind else changes)
    if out is not None and loaded.target_score is not None:
        check_writable(loaded, blind)  # before the long solving, and not only after it
    elif out is None and (truth or blind):
        what = "the ground truth" if truth else "a blind data set"
        raise InputError(f"{what} is written to files: give out as well")
    with nullcontext() if out is None else output_folder(Path(out), overwrite) as folder:
        if loaded.target_score is not None:
            from eegtwin.evaluate.workflows.target_score import solve_target

            loaded = solve_target(loaded, jobs=jobs, progress=progress)
        if folder is not None:
            write_dataset(loaded, folder, truth=truth, blind=blind, jobs=jobs, progress=progress)
    return SyntheticData(loaded, optional_path(out))


def show(scenario: ScenarioLike, *, set: Mapping[str, Any] | None = None) -> str:
    """The resolved scenario as commented TOML, which loads as the same scenario."""
    from eegtwin.scenarios.describe import describe
    from eegtwin.scenarios.loading import load_scenario

    return describe(load_scenario(scenario, set))
