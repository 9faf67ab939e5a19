"""Make a scenario's data, and show its keys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from eegtwin.api import types
from eegtwin.api.arguments import changes_with, make_executor, optional_path
from eegtwin.api.help import with_shared_help


@with_shared_help
def generate(
    scenario: types.ScenarioLike,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    subjects: int | None = None,
    classes: str | Sequence[str] | None = None,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    trials: int | None = None,
    accuracy: float | None = None,
    format: str | None = None,
    set: Mapping[str, Any] | None = None,
    truth: bool = False,
    blind: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: types.Progress | None = None,
) -> types.SyntheticData:
    """Labelled synthetic EEG, in memory or as files.

    Parameters
    ----------
    scenario
        A preset's name, a scenario file, a twin, or a dict with a scenario file's tables, as in
        ``{"extends": "berlin", "rhythm": {"erd": 0.3}}``. Given a study file or a MOABB data set,
        the disturbances in ``set`` are added to its recordings, and kept as a study in ``out``.
    out
        A folder to write the data set to.
    seed, subjects
        The same seed gives the same data, for any number of subjects.
    classes, channels, sfreq
        Every subject's classes; the electrodes, by their 10-05 names; and samples a second.
    trials
        How many trials each recording has in all.
    accuracy
        The share of trials that csp-lda is to get right, give or take the luck of the test. Each
        subject's rhythm is scaled for that, and an uncued test recording becomes a cued one.
    format
        The layout of the files.
    set
        Any other keys, as in ``{"rhythm.erd": 0.3}``. The options above have the last word.
    truth
        Whether the ground truth is written to ``out`` too. The result's ``truth`` always has it.
    blind
        Draws a secret seed, and keeps it, the scenario and the test labels in ``out``/truth alone,
        so that the rest can be handed out.
    {jobs, scheduler, overwrite, progress}

    Returns
    -------
    SyntheticData
        Gives any recording in memory. `run`, `stress` and the others take it as it is.

    Examples
    --------
    >>> data = eegtwin.generate(
    ...     "berlin", subjects=1, classes=["left", "right"], channels=["C3", "Cz", "C4"],
    ...     sfreq=250, trials=100, accuracy=0.8,
    ... )
    >>> X, y = data.xy()
    """
    from eegtwin.core.errors import InputError
    from eegtwin.core.output import output_folder
    from eegtwin.evaluate.workflows.data import is_recorded, open_data
    from eegtwin.scenarios.loading import load_scenario
    from eegtwin.scenarios.meaning import check_meaning
    from eegtwin.scenarios.output.blinding import with_secret_seed
    from eegtwin.scenarios.output.checks import check_writable, in_a_format_that_fits
    from eegtwin.scenarios.output.writing import write_dataset
    from eegtwin.scenarios.shortcuts import warn_of_other_counts, with_shortcuts
    from eegtwin.scenarios.synthetic import SyntheticData

    changes = changes_with(set, seed=seed, subjects=subjects, format=format)
    if is_recorded(scenario):
        from eegtwin.evaluate.workflows.disturb import write_disturbed

        others = [classes, channels, sfreq, trials, accuracy, format, truth or None, blind or None]
        if out is None or any(each is not None for each in others):
            raise InputError("real recordings take set, seed and subjects alone, and need out")
        executor = make_executor(jobs, scheduler, None, progress)
        dataset = open_data(scenario, executor, subjects=subjects)
        return write_disturbed(dataset, Path(out).expanduser(), changes, executor, overwrite)  # type: ignore[return-value]
    loaded = load_scenario(scenario, with_secret_seed(changes) if blind else changes)
    wishes = {"channels": channels, "sfreq": sfreq, "trials": trials, "accuracy": accuracy}
    if classes is not None or any(wish is not None for wish in wishes.values()):
        loaded = with_shortcuts(loaded, classes=classes, **wishes)  # type: ignore[arg-type]
        if out is not None and "format" not in changes:
            loaded = in_a_format_that_fits(loaded, blind)
    check_meaning(loaded)
    if trials is None:
        warn_of_other_counts(loaded, changes)
    executor = make_executor(jobs, scheduler, None, progress)
    if out is not None and loaded.target_score is not None:
        check_writable(loaded, blind)  # before the long solving, and not only after it
    elif out is None and blind:
        raise InputError("a blind data set is written to files: give out as well")
    with nullcontext() if out is None else output_folder(Path(out), overwrite) as folder:
        if loaded.target_score is not None:
            from eegtwin.evaluate.workflows.target_score import solve_target

            loaded = solve_target(loaded, executor)
        if folder is not None:
            write_dataset(loaded, folder, truth=truth, blind=blind, executor=executor)
    return SyntheticData(loaded, optional_path(out))


@with_shared_help
def show(scenario: types.ScenarioLike, *, set: Mapping[str, Any] | None = None) -> str:
    """A scenario with every key spelt out.

    Parameters
    ----------
    {scenario, set}

    Returns
    -------
    str
        Commented TOML, which loads as the same scenario.

    Examples
    --------
    >>> "sfreq = 250" in eegtwin.show("imagery", set={"sfreq": 250})
    True
    """
    from eegtwin.scenarios.describe import describe
    from eegtwin.scenarios.loading import load_scenario

    return describe(load_scenario(scenario, set))
