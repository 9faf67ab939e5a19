"""The verbs of the command line, as Python functions.

Each imports what it needs when it is called: scikit-learn and MNE take seconds to load.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

    from eegtwin.evaluate.audits.audit import Audit
    from eegtwin.evaluate.comparison.summary import Comparison
    from eegtwin.evaluate.competition.leaderboard import Leaderboard
    from eegtwin.evaluate.fit import Fitted
    from eegtwin.evaluate.methods import Methods
    from eegtwin.evaluate.score import Score
    from eegtwin.formats.recording import Recording, Trials
    from eegtwin.formats.sources import DataLike
    from eegtwin.formats.summary import Contents
    from eegtwin.scenarios.loading import ScenarioLike
    from eegtwin.scenarios.parallel import Progress
    from eegtwin.scenarios.synthetic import SyntheticData

_DEMO_SUBJECTS = 4
_DEMO_LEVELS = {"muscle.amplitude_uv": (0, 60, 200, 400)}
_DEMO_SWEEP = {"duration": 400, "muscle.rate": 20, "muscle.applies_to": "test"}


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
    from eegtwin.formats.output import output_folder
    from eegtwin.forward.errors import InputError
    from eegtwin.scenarios.loading import load_scenario
    from eegtwin.scenarios.output.blinding import with_secret_seed
    from eegtwin.scenarios.output.checks import check_writable
    from eegtwin.scenarios.output.writing import write_dataset
    from eegtwin.scenarios.synthetic import SyntheticData

    options = {"seed": seed, "subjects": subjects, "format": format}
    given = {key: value for key, value in options.items() if value is not None}
    changes = {**(set or {}), **given}
    loaded = load_scenario(scenario, with_secret_seed(changes) if blind else changes)
    if out is not None and loaded.target_score is not None:
        check_writable(loaded, blind)  # before the long solving, and not only after it
    elif out is None and (truth or blind):
        what = "the ground truth" if truth else "a blind data set"
        raise InputError(f"{what} is written to files: give out as well")
    with nullcontext() if out is None else output_folder(Path(out), overwrite) as folder:
        if loaded.target_score is not None:
            from eegtwin.evaluate.target import solve_target

            loaded = solve_target(loaded, jobs=jobs, progress=progress)
        if folder is not None:
            write_dataset(loaded, folder, truth=truth, blind=blind, jobs=jobs, progress=progress)
    return SyntheticData(loaded, None if out is None else Path(out))


def show(scenario: ScenarioLike, *, set: Mapping[str, Any] | None = None) -> str:
    """The resolved scenario as commented TOML, which loads as the same scenario."""
    from eegtwin.scenarios.describe import describe
    from eegtwin.scenarios.loading import load_scenario

    return describe(load_scenario(scenario, set))


def read(
    path: str | Path,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    signal: str | None = None,
) -> Recording | Trials:
    """A recording file, ours or a real one, in volts, with NaN where samples are missing.

    The options state what the file lacks or misstates: the ``unit`` of its numbers, such as "uV";
    its rate; and the names of all its ``channels``, with "-" for one to leave out. ``signal``
    chooses among a MAT file's variables or an XDF file's streams.
    """
    from eegtwin.formats.reading import read_as_saved
    from eegtwin.formats.stated import Stated

    return read_as_saved(Path(path), Stated.of(unit, sfreq, channels, signal))


def inspect(
    path: str | Path,
    *,
    unit: str | None = None,
    sfreq: float | None = None,
    channels: str | Sequence[str] | None = None,
    signal: str | None = None,
    plot: str | Path | None = None,
    overwrite: bool = False,
) -> Contents:
    """What a recording or a data set holds, how it was understood, and what looks wrong.

    The options are those of `read`. ``plot`` names an image of the (first) recording.
    """
    from eegtwin.formats.output import output_file
    from eegtwin.formats.stated import Stated
    from eegtwin.formats.summary import first_signal, summarise

    stated = Stated.of(unit, sfreq, channels, signal)
    contents = summarise(path, stated)
    if plot is not None:
        from eegtwin.evaluate.report.recording import plot_recording

        with output_file(plot, overwrite) as image:
            plot_recording(first_signal(path, stated), image)
    return contents


def run(
    data: DataLike,
    out: str | Path | None = None,
    *,
    pipelines: Methods = None,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Train and score pipelines on a generated folder, competition files or a study file.

    ``data`` may also be a MOABB data set, as an object or as in "moabb:BNCI2014_004:1-3".
    ``pipelines`` are names, "file.py:function", scikit-learn estimators or functions that make
    them, in a list or by name in a mapping. The result's ``score`` is (subject, pipeline, metric).
    With ``out``, the scores, each pipeline's submission and a report are written to that folder.
    """
    from eegtwin.evaluate.run import run
    from eegtwin.formats.sources import on_disk

    with on_disk(data, progress) as path:
        return run(
            Path(path),
            None if out is None else Path(out),
            pipelines=pipelines,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )


def score(
    data: DataLike,
    *submissions: str | Path,
    baseline: bool = True,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Score | Leaderboard:
    """The competition's score of submission files, or of folders of them.

    A folder with a sub-folder for each entry gives a leaderboard, whose ``entries`` have intervals
    and ties, and with ``baseline`` a verdict against csp-lda.
    """
    from eegtwin.evaluate.score import score
    from eegtwin.formats.sources import on_disk

    files = [Path(each) for each in submissions]
    with on_disk(data, progress) as path:
        return score(Path(path), files, with_baseline=baseline, jobs=jobs, progress=progress)


def fit(
    data: DataLike,
    out: str | Path,
    *,
    rest: bool = False,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Fitted:
    """Write a twin of each subject's training recordings, and a report that shows both.

    The result's ``twins`` and ``backgrounds`` give each subject's file. A twin is a scenario for
    `generate`. A single recording without cues, or with ``rest``, gives a background.
    """
    from eegtwin.evaluate.fit import fit
    from eegtwin.formats.sources import on_disk

    with on_disk(data, progress) as path:
        return fit(
            Path(path), Path(out), rest=rest, jobs=jobs, overwrite=overwrite, progress=progress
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
    from eegtwin.evaluate.comparison.compare import compare
    from eegtwin.formats.blind import require_truth
    from eegtwin.formats.sources import on_disk

    with on_disk(data, progress, subjects) as path:
        require_truth(Path(path))
        return compare(
            path,
            None if out is None else Path(out),
            pipelines=pipelines,
            against=against,
            changes=set,
            seed=seed,
            subjects=subjects,
            data_dir=None if data_dir is None else Path(data_dir),
            tests=tests,
            with_rival=rival,
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )


def stress(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    pipelines: Methods = None,
    cleaners: Methods = None,
    subjects: int | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Score pipelines at each level of ``vary``, as in ``{"blinks.rate": [0, 20, 60]}``.

    Without ``vary``, the standard battery runs. ``scenario`` may be a study file, to whose
    recordings the disturbances are added. The result's ``score`` is (*keys, subject, pipeline,
    metric). With ``out``, a report is written, and the same call resumes after an interruption.
    ``scheduler`` is the address of a Dask cluster.
    """
    from eegtwin.evaluate.stress.sweep import stress

    given = {key: n for key, n in (("seed", seed), ("subjects", subjects)) if n is not None}
    return stress(
        scenario,
        None if out is None else Path(out),
        vary=vary,
        pipelines=pipelines,
        cleaners=cleaners,
        changes={**(set or {}), **given},
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=progress,
    )


def audit(
    scenario: ScenarioLike = "berlin",
    *,
    pipelines: Methods = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Audit]:
    """Whether each pipeline is causal, and whether it scores chance on eye activity alone.

    Each result has ``passed``, and the findings as ``causality`` and ``artifact_reliance``.
    """
    from eegtwin.evaluate.audits.audit import audit
    from eegtwin.scenarios.loading import load_scenario

    changes = {**(set or {}), **({} if seed is None else {"seed": seed})}
    return audit(load_scenario(scenario, changes), pipelines, progress)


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
    from eegtwin.formats.output import output_folder

    with output_folder(Path(out), overwrite) as folder:
        generate("berlin", folder / "data", subjects=_DEMO_SUBJECTS, jobs=jobs, progress=progress)
        results = run(folder / "data", folder / "results", jobs=jobs, progress=progress)
        stress(
            "continuous",
            folder / "sweep",
            vary=_DEMO_LEVELS,
            pipelines=("bandpower-lda", "csp-lda", "tangent-lr"),
            set=_DEMO_SWEEP,
            subjects=_DEMO_SUBJECTS,
            jobs=jobs,
            progress=progress,
        )
    return results


def catalogue(what: str) -> dict[str, str]:
    """The names of the "scenarios", "pipelines", "cleaners", "components" or "formats"."""
    if what == "scenarios":
        from eegtwin.scenarios.loading import load_scenario, presets

        return {name: load_scenario(name).description for name in presets()}
    if what == "pipelines":
        from eegtwin.evaluate.pipelines.catalogue import PIPELINES

        return {name: pipeline.description for name, pipeline in PIPELINES.items()}
    if what == "cleaners":
        from eegtwin.evaluate.cleaners.catalogue import CLEANERS

        return {name: cleaner.description for name, cleaner in CLEANERS.items()}
    if what == "components":
        from eegtwin.scenarios.describe import summary
        from eegtwin.simulator.components.catalogue import component_kinds

        return {kind: summary(component) for kind, component in component_kinds().items()}
    from eegtwin.formats.layouts import LAYOUTS

    return {name: layout.description for name, layout in LAYOUTS.items()}
