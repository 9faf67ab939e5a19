"""Score pipelines and cleaners at every level of a sweep, and write what came of it."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from eegtwin.core.errors import InputWarning
from eegtwin.core.executor import Progress
from eegtwin.core.hashing import digest
from eegtwin.core.output import output_folder
from eegtwin.evaluate.methods import Methods, resolve_cleaners, resolve_pipelines
from eegtwin.evaluate.pipelines.catalogue import PIPELINES, baseline_pipeline, reference_pipelines
from eegtwin.evaluate.workflows.stress.cells import Job, Method, Outcome, method_key
from eegtwin.evaluate.workflows.stress.design import battery, grid, in_words
from eegtwin.evaluate.workflows.stress.digests import code_digest
from eegtwin.evaluate.workflows.stress.material import Material, Simulated
from eegtwin.evaluate.workflows.stress.oracle import has_oracle
from eegtwin.evaluate.workflows.stress.origin import (
    RealOrigin,
    SyntheticOrigin,
    is_real,
    stressors_of,
)
from eegtwin.evaluate.workflows.stress.results import (
    Outcomes,
    gather,
    list_doubts,
    list_failures,
    write_sweep,
)
from eegtwin.evaluate.workflows.stress.store import Store
from eegtwin.evaluate.workflows.stress.workers import Workers, open_workers
from eegtwin.scenarios.loading import ScenarioLike
from eegtwin.scenarios.schema import Scenario

_BATTERY_SUBJECTS = 3
_DIED = "its worker process died, as happens after a crash or for lack of memory"


def stress(
    source: ScenarioLike,
    out: Path | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    pipelines: Methods = None,
    cleaners: Methods = None,
    changes: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """``changes`` may hold "seed" and "subjects", also for real recordings."""
    changes, real = changes or {}, is_real(source)
    design = grid(vary) if vary else battery(stressors_of(source, changes))
    named = None if pipelines is None else resolve_pipelines(pipelines)
    removers = {} if cleaners is None else resolve_cleaners(cleaners)
    most_subjects = None if vary else _BATTERY_SUBJECTS
    origin = (
        RealOrigin(str(source), changes, design.levels, most_subjects)
        if real
        else SyntheticOrigin(source, changes, design.levels, most_subjects)
    )
    decoders = named or resolve_pipelines(reference_pipelines(origin.paradigm))
    baseline = baseline_pipeline(origin.paradigm)
    # What was typed identifies a sweep, so the same command goes on after a file was edited.
    sweep = digest(
        source.to_table() if isinstance(source, Scenario) else Path(source).as_posix(),
        [level.changes for level in design.levels],
        sorted(changes.items()),
        _as_typed(pipelines, decoders),
        _as_typed(cleaners, removers),
    )

    with open_workers(jobs, scheduler) as workers:
        store = Store(out, sweep, overwrite)
        materials = origin.materials(store, jobs, progress)
        references: dict[str, Method] = {"baseline": PIPELINES[baseline], "chance": "chance"}
        if all(isinstance(m, Simulated) and has_oracle(m.scenario) for m, *_ in materials):
            references = {"oracle": "oracle", **references}
        methods = [*decoders.values(), *references.values(), *removers.values()]
        outcomes = _work_out(materials, methods, store, workers, progress)

    def by_name(named: Mapping[str, Method]) -> Outcomes:
        return {name: outcomes[method_key(method)] for name, method in named.items()}

    results = gather(
        design,
        [material.subject for material in materials[0]],
        materials[0][0].task,
        pipelines=by_name(decoders),
        references=by_name(references),
        cleaners=by_name(removers),
    ).assign_attrs(
        origin.attributes,
        source="a scenario" if isinstance(source, Scenario) else Path(source).resolve().name,
        changes=in_words({k: v for k, v in changes.items() if k not in ("seed", "subjects")}),
        baseline=baseline,
        sweep=sweep,
    )
    for name, error, where in list_failures(results):
        warnings.warn(f"{name} failed ({where}): {error}", InputWarning, stacklevel=2)
    for doubt in list_doubts(results):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    if out is not None:
        from eegtwin.evaluate.report.stress import write_stress_report  # Matplotlib is slow.

        descriptions = {
            name: each.description for kind in (decoders, removers) for name, each in kind.items()
        }
        with output_folder(out, store.may_replace()) as folder:
            write_sweep(folder, results)
            write_stress_report(folder / "report.html", results, descriptions)
    return results


def _as_typed(specs: Methods, methods: Mapping[str, Method]) -> list[str]:
    """Methods that were given as objects are told apart by their code and parameters."""
    listed = list(specs.values()) if isinstance(specs, Mapping) else specs
    are_names = all(
        isinstance(each, str | None)
        for each in (listed if isinstance(listed, list | tuple) else [listed])
    )
    return [*methods, *([] if are_names else map(method_key, methods.values()))]


def _work_out(
    materials: Sequence[Sequence[Material]],
    methods: Sequence[Method],
    store: Store,
    workers: Workers,
    progress: Progress | None,
) -> Outcomes:
    """By each method's key. A failure is not stored: its cause may be gone the next time."""
    by_key = {method_key(method): method for method in methods}
    found: dict[tuple[str, str], Outcome] = {}
    distinct = {each.key: each for subject in zip(*materials, strict=True) for each in subject}
    waiting = []
    for data, material in distinct.items():
        for key in by_key:
            if (numbers := store.get(_cell(data, key))) is not None:
                found[data, key] = numbers
        if missing := {key: method for key, method in by_key.items() if (data, key) not in found}:
            waiting.append(Job(material, missing, code_digest()))

    report, total = progress or (lambda *_: None), len(distinct) * len(by_key)
    report("Scoring cells", len(found), total)
    for job, result in workers.results(waiting):
        if result is None and len(job.methods) > 1:
            waiting[:0] = job.one_by_one()  # to find the method that killed the worker
            continue
        outcomes, caught = result or (dict.fromkeys(job.methods, _DIED), [])
        for key, outcome in outcomes.items():
            found[job.material.key, key] = outcome
            if not isinstance(outcome, str):
                store.put(_cell(job.material.key, key), outcome)
        for warning in caught:
            warnings.warn(warning, stacklevel=3)
        report("Scoring cells", len(found), total)
    return {key: [[found[m.key, key] for m in level] for level in materials] for key in by_key}


def _cell(data: str, method: str) -> str:
    return digest(data, method, code_digest())
