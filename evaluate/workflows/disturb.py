"""Real recordings with disturbances added, kept as a study of their own."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eegtwin.core.dataset import Dataset, Source
from eegtwin.core.errors import InputError, blaming, whole_number
from eegtwin.core.executor import Executor
from eegtwin.core.file_names import file_stems
from eegtwin.core.output import output_folder
from eegtwin.core.recording import Recording
from eegtwin.core.trials import cue_labels
from eegtwin.scenarios.describe import toml_value
from eegtwin.scenarios.disturbing import disturb, disturbances_from
from eegtwin.simulator.component import Component

STUDY_NAME = "study.toml"

_KEYS = {"either": "recordings", "train": "train", "test": "test"}


@dataclass(frozen=True)
class DisturbedStudy:
    """``path`` is the study file, which `run` and the others take."""

    path: Path
    subjects: tuple[str, ...]

    def __fspath__(self) -> str:
        return str(self.path)


def write_disturbed(
    dataset: Dataset, out: Path, changes: Mapping[str, Any], executor: Executor, overwrite: bool
) -> DisturbedStudy:
    """``out`` gets a FIF file for each recording, study.toml, and disturbances.json."""
    seed = whole_number("seed", changes.get("seed", 0), 0)
    components = disturbances_from(
        {k: v for k, v in changes.items() if k not in ("seed", "subjects")}
    )
    if not components:
        raise InputError(
            f"{dataset.name} holds recordings: name a disturbance, as in --set blinks.rate=30"
        )
    if not dataset.traits.has_trials:
        raise InputError(f"a study holds cued trials, and {dataset.name} poses '{dataset.task}'")
    dataset, stems = (
        dataset.as_trials(),
        dict(zip(dataset.subjects, file_stems(dataset.subjects), strict=True)),
    )
    jobs = [
        (source, f"{stems[subject]}_{number}")
        for subject in dataset.subjects
        for number, source in enumerate(dataset.of(subject), 1)
    ]
    with output_folder(out, overwrite) as folder:
        executor.require_shared(folder)
        written = executor.map(partial(_write, folder, components, seed), jobs, "Disturbing")
        classes = sorted({name for _, own in written for name in own})
        top: dict[str, object] = {
            "classes": {name: name for name in classes},
            "window": list(dataset.window),
        }
        top |= {"paradigm": dataset.paradigm} | ({"pace": dataset.pace} if dataset.pace else {})
        lines = [f"{key} = {toml_value(value)}" for key, value in top.items()]
        for subject in dataset.subjects:
            lines += ["", "[[subject]]", f"name = {toml_value(subject)}"]
            for role, key in _KEYS.items():
                files = [
                    {"file": name, "session": source.session}
                    for (source, _), (name, _) in zip(jobs, written, strict=True)
                    if (source.subject, source.role) == (subject, role)
                ]
                lines += [f"{key} = {toml_value(files)}"] * bool(files)
        (folder / STUDY_NAME).write_bytes("\n".join([*lines, ""]).encode())
        tables = {
            name: {"kind": c.kind, **c.model_dump(mode="json")} for name, c in components.items()
        }
        about = {"generator_version": version("eegtwin"), "source": dataset.title, "seed": seed}
        text = json.dumps({"format_version": 1, **about, "components": tables}, indent=2)
        (folder / "disturbances.json").write_bytes(f"{text}\n".encode())
    return DisturbedStudy(out / STUDY_NAME, dataset.subjects)


def _write(
    folder: Path, components: Mapping[str, Component], seed: int, job: tuple[Source, str]
) -> tuple[str, set[str]]:
    source, stem = job
    with blaming(f"subject {source.subject}"):
        if source.role == "either" and any(c.applies_to != "both" for c in components.values()):
            raise InputError(
                "these recordings serve training and test in turn: leave out applies_to"
            )
        terms = {"seed": seed, "subject": source.subject, "recording": stem}
        role = "test" if source.role == "test" else "train"
        signal = disturb(source.load(), components, role=role, **terms)  # type: ignore[arg-type, type-var]
    converted = signal.to_mne()
    converted.info["description"] = "Recorded EEG, with disturbances from eegtwin"
    name = f"{stem}_raw.fif" if isinstance(signal, Recording) else f"{stem}-epo.fif"
    converted.save(folder / name, verbose="error")
    return name, set(cue_labels(signal))
