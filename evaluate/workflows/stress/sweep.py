"""Score pipelines and cleaners at every level of a sweep, and write what came of it."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import xarray as xr

from eegtwin.core.dataset import Window
from eegtwin.core.errors import InputWarning, whole_number
from eegtwin.core.executor import Executor
from eegtwin.core.hashing import code_digest, digest
from eegtwin.core.output import output_folder
from eegtwin.evaluate.accounting import trial_counts
from eegtwin.evaluate.curves import list_failures, list_warnings
from eegtwin.evaluate.methods import (
    Methods,
    behind,
    describe_pipelines,
    resolve_cleaners,
    resolve_pipelines,
)
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.pipelines.catalogue import PIPELINES
from eegtwin.evaluate.splitters import find_splitter
from eegtwin.evaluate.workflows.data import Classes, DataLike, is_scenario, open_data
from eegtwin.evaluate.workflows.stress.cells import Condition, Method, Outcome, score_cells
from eegtwin.evaluate.workflows.stress.design import battery, grid, in_words
from eegtwin.evaluate.workflows.stress.levels import Conditions, RealLevels, SyntheticLevels
from eegtwin.evaluate.workflows.stress.results import Outcomes, gather, write_sweep
from eegtwin.evaluate.workflows.stress.store import Store
from eegtwin.formats.files.toml import read_toml
from eegtwin.formats.moabb.choice import is_moabb
from eegtwin.scenarios.loading import presets

_BATTERY_SUBJECTS = 3


def stress(
    data: DataLike,
    out: Path | None,
    executor: Executor,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    pipelines: Methods = None,
    cleaners: Methods = None,
    changes: Mapping[str, Any],
    split: str,
    classes: Classes = None,
    window: Window | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """``changes`` may hold "seed" and "subjects", also for real recordings."""
    design, splitter = grid(vary) if vary else None, find_splitter(split)
    named = None if pipelines is None else resolve_pipelines(pipelines)
    removers = {} if cleaners is None else resolve_cleaners(cleaners)
    terms = changes, splitter, None if vary else _BATTERY_SUBJECTS
    levels: SyntheticLevels | RealLevels
    if _is_simulated(data) and classes is None and window is None:
        levels, tallies = SyntheticLevels(data, *terms), ""
    else:
        count = whole_number("subjects", changes["subjects"], 1) if "subjects" in changes else None
        dataset = open_data(data, executor, subjects=count, classes=classes, window=window)
        levels, tallies = RealLevels(dataset, *terms), trial_counts(dataset, executor)
    design = design or battery(levels.stressors())
    levels.check(design.levels)
    paradigm = PARADIGMS[levels.paradigm]
    decoders = named or resolve_pipelines(paradigm.pipelines)
    # What was typed identifies a sweep, so the same command goes on after a file was edited.
    sweep = digest(
        Path(data).as_posix() if isinstance(data, str | Path) else levels.identity(),
        [level.changes for level in design.levels],
        sorted(changes.items()),
        _as_typed(pipelines, decoders),
        _as_typed(cleaners, removers),
        *[split] * (split != "predefined"),
    )

    store = Store(out, sweep, overwrite)
    conditions = levels.conditions(design.levels, store, executor)
    is_choosing = any(isinstance(own[0].subset.channels, int) for own in conditions)
    groups: dict[str, Mapping[str, Method]] = {
        "pipeline": decoders,
        "reference": {
            **({"oracle": "oracle"} if levels.has_oracle else {}),
            "baseline": PIPELINES[paradigm.baseline],
            "chance": "chance",
        },
        "cleaner": removers,
        "decoding": {
            name: behind(each, PIPELINES[paradigm.baseline]) for name, each in removers.items()
        },
        "data": {"data": "data"},
        "selection": {"channels": "channels"} if is_choosing else {},
    }
    methods = {_key(g, name, each): each for g, own in groups.items() for name, each in own.items()}
    outcomes, counts = _work_out(conditions, methods, store, executor)
    by_group = {
        group: {name: outcomes[_key(group, name, each)] for name, each in own.items()}
        for group, own in groups.items()
    }
    subjects, task = [each.subject for each in conditions[0]], conditions[0][0].dataset.task
    results = gather(design, subjects, task, by_group).assign_coords(describe_pipelines(decoders))
    results.attrs |= levels.attributes | counts
    results.attrs |= {
        "source": levels.name,
        "changes": in_words({k: v for k, v in changes.items() if k not in ("seed", "subjects")}),
        "baseline": paradigm.baseline,
        "split": split,
        "split_in_words": find_splitter(split).in_words([each.folds for each in conditions[0]]),
        "sweep": sweep,
        "trial_counts": tallies,
    }
    for name, error, where in list_failures(results):
        warnings.warn(f"{name} failed ({where}): {error}", InputWarning, stacklevel=2)
    for problem in list_warnings(results):
        warnings.warn(problem, InputWarning, stacklevel=2)
    if out is not None:
        from eegtwin.evaluate.report.stress import write_stress_report  # Matplotlib is slow.

        descriptions = {
            name: each.description for kind in (decoders, removers) for name, each in kind.items()
        }
        with output_folder(out, store.may_replace) as folder:
            write_sweep(folder, results)
            write_stress_report(folder / "report.html", results, descriptions)
    return results


def _is_simulated(data: DataLike) -> bool:
    """Here a preset hides a folder of its name, and what is no data set is taken for a scenario."""
    if not isinstance(data, str | Path) or is_moabb(data):
        return is_scenario(data)
    path = Path(data)
    if (isinstance(data, str) and data.lower() in presets()) or not path.exists():
        return True
    if path.suffix.lower() == ".toml" and path.is_file():
        return not isinstance(read_toml(path).get("subject"), list)
    return path.suffix.lower() == ".nc"


def _as_typed(specs: Methods, methods: Mapping[str, Any]) -> list[str]:
    """Methods that were given as objects are told apart by their code and parameters."""
    listed = list(specs.values()) if isinstance(specs, Mapping) else specs
    are_names = all(
        isinstance(each, str | None)
        for each in (listed if isinstance(listed, list | tuple) else [listed])
    )
    return [*methods, *([] if are_names else [each.identity for each in methods.values()])]


def _key(group: str, name: str, method: Method) -> str:
    """A built-in method has the same key under any name."""
    if isinstance(method, str):
        return method
    own = method.identity if method.origin == "built-in" else f"{group} named {name}"
    return f"{type(method).__name__} {own}"


def _work_out(
    conditions: Conditions, methods: Mapping[str, Method], store: Store, executor: Executor
) -> tuple[Outcomes, dict[str, int]]:
    """The outcomes by the methods' keys, and how many cells there are and were reused.

    Only what no code of a user's had a part in is stored, and no failure: its cause may go.
    """

    def place(condition: Condition, key: str) -> str | None:
        method = methods[key]
        is_built_in = isinstance(method, str) or method.origin == "built-in"
        return (
            digest(condition.key, key, code_digest())
            if is_built_in and condition.is_built_in
            else None
        )

    found: dict[tuple[str, str], Outcome] = {}
    distinct = {each.key: each for subject in zip(*conditions, strict=True) for each in subject}
    jobs: list[tuple[Condition, Mapping[str, Method]]] = []
    for data, condition in distinct.items():
        for key in methods:
            if (numbers := store.get(place(condition, key))) is not None:
                found[data, key] = numbers
        if missing := {key: method for key, method in methods.items() if (data, key) not in found}:
            jobs.append((condition, missing))

    def done() -> int:
        return sum(key != "data" for _, key in found)  # The data's checksum is no score.

    counts = {"cells": len(distinct) * len(methods.keys() - {"data"}), "cells_reused": done()}
    executor.report("Scoring cells", done(), counts["cells"])
    ending = executor.completed(score_cells, jobs, isolated=True, affinity=lambda j: j[0].subject)
    with closing(ending):
        for index, outcomes in ending:
            condition = jobs[index][0]
            for key, outcome in outcomes.items():
                found[condition.key, key] = outcome
                if not isinstance(outcome, str):
                    store.put(place(condition, key), outcome)
            executor.report("Scoring cells", done(), counts["cells"])
    by_key = {key: [[found[c.key, key] for c in level] for level in conditions] for key in methods}
    return by_key, counts
