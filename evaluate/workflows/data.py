"""Whatever a user gives as data, as a data set or as a scenario.

The simulator is imported only for a scenario, since reading a file needs none of it.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from eegtwin.core.dataset import Dataset, Window
from eegtwin.core.errors import InputError
from eegtwin.core.executor import Executor
from eegtwin.formats.files.toml import read_toml
from eegtwin.formats.memory import is_signal
from eegtwin.formats.moabb.choice import is_moabb
from eegtwin.formats.options import ReadOptions
from eegtwin.formats.reading import open_dataset

if TYPE_CHECKING:
    from eegtwin.scenarios.schema import Scenario

DataLike: TypeAlias = Any
"""A folder, a study or competition file, a MOABB data set, a scenario, or data in memory."""

Classes: TypeAlias = Mapping[str, str] | Sequence[str] | None

_SCENARIO_KEYS = {"extends", "recordings", "sensors"}


def is_scenario(data: DataLike) -> bool:
    """Whether it describes data that are yet to be simulated. A file hides a preset of its name."""
    if _is_a(data, "schema", "Scenario") or _is_a(data, "synthetic", "SyntheticData"):
        return True
    if isinstance(data, Mapping):
        return not (_SCENARIO_KEYS.isdisjoint(data) or _holds_signals(data))
    if not isinstance(data, str | Path) or is_moabb(data):
        return False
    if not (path := Path(data)).exists():
        from eegtwin.scenarios.loading import presets

        return isinstance(data, str) and data.lower() in presets()
    if path.suffix.lower() == ".toml" and path.is_file():
        table = read_toml(path)
        return "subject" not in table and not _SCENARIO_KEYS.isdisjoint(table)
    if path.suffix.lower() != ".nc":
        return False
    from eegtwin.scenarios.twin_file import is_twin_file

    return is_twin_file(path)


def is_recorded(data: DataLike) -> bool:
    """Whether it is plainly real data: a study file, or a MOABB data set."""
    if is_moabb(data):
        return True
    is_file = (
        isinstance(data, str | Path)
        and Path(data).suffix.lower() == ".toml"
        and Path(data).is_file()
    )
    return is_file and isinstance(read_toml(Path(data)).get("subject"), list)


def open_data(
    data: DataLike,
    executor: Executor,
    *,
    subjects: int | None = None,
    classes: Classes = None,
    window: Window | None = None,
    options: ReadOptions | None = None,
    training_only: bool = False,
) -> Dataset:
    """As `open_dataset`, and scenarios too. What was generated into a folder is read from there."""
    if hasattr(data, "__fspath__"):
        data = Path(data)
    if _is_a(data, "synthetic", "SyntheticData") and data.path is not None and data.path.is_dir():
        data = data.path
    if not is_scenario(data):
        return open_dataset(
            data,
            subjects=subjects,
            classes=classes,
            window=window,
            options=options,
            training_only=training_only,
            progress=executor.progress,
        )
    if classes is not None or window is not None:
        raise InputError("classes and window are for data in memory: set them in the scenario")
    from eegtwin.scenarios.dataset import as_dataset

    scenario = solved(as_scenario(data), executor)
    return as_dataset(scenario, name_of(data)).first(subjects)


def as_scenario(data: DataLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    from eegtwin.scenarios.loading import load_scenario

    return load_scenario(
        data.scenario if _is_a(data, "synthetic", "SyntheticData") else data, changes
    )


def solved(scenario: Scenario, executor: Executor | None = None) -> Scenario:
    """The scenario with amplitudes in place of its ``target_score``, if it has one."""
    if scenario.target_score is None:
        return scenario
    from eegtwin.evaluate.workflows.target_score import solve_target  # It loads scikit-learn.

    return solve_target(scenario, executor)


def name_of(scenario: DataLike) -> str:
    return Path(scenario).name if isinstance(scenario, str | Path) else "a scenario"


def _holds_signals(data: object) -> bool:
    if is_signal(data):
        return True
    inner = data.values() if isinstance(data, Mapping) else data if isinstance(data, list) else ()
    return any(map(_holds_signals, inner))


def _is_a(data: object, module: str, kind: str) -> bool:
    """Whoever holds such an object has imported its module."""
    home = sys.modules.get(f"eegtwin.scenarios.{module}")
    return home is not None and isinstance(data, getattr(home, kind))
