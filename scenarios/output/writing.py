"""Writing a whole data set: every subject's recordings, the ground truth and the manifest."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from eegtwin.core.executor import Executor, has_spare_cores
from eegtwin.core.recording import Stream
from eegtwin.formats.blind import LABELLED_FOLDER
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.competitions.contests.contest import SubjectStreams
from eegtwin.formats.manifest import (
    TRUTH_FOLDER,
    Manifest,
    ManifestSubject,
    checksums,
    write_manifest,
)
from eegtwin.formats.registry import Layout
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.limits import check_disk, stored_bytes
from eegtwin.scenarios.output.blinding import seal, write_blind_test
from eegtwin.scenarios.output.checks import check_writable, recording_layout
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.truth import write_truth

_Parameters = Mapping[str, Mapping[str, float | str]]


class _Written(NamedTuple):
    subject_index: int
    role: str
    path: str
    parameters: _Parameters


def write_dataset(
    scenario: Scenario,
    folder: Path,
    *,
    truth: bool = False,
    blind: bool = False,
    executor: Executor | None = None,
) -> None:
    """Fill the empty ``folder``. With ``truth``, each component's signal is stored too.

    With ``blind``, only the truth folder holds the scenario, its seed and the test labels.
    """
    samples, executor = check_writable(scenario, blind), executor or Executor()
    executor.require_shared(folder)
    check_disk(scenario.subjects * sum(stored_bytes(scenario, s, truth) for s in samples), folder)
    (folder / TRUTH_FOLDER).mkdir()
    if scenario.format in CONTESTS:
        write = partial(_write_subject, scenario, folder, truth)
        indices, what = range(scenario.subjects), "Generating subjects"
        subjects = executor.map(write, indices, what)
        written = [each for own in subjects for each in own]
    else:
        written = _write_recordings(scenario, folder, truth, blind, executor)
    parameters = {
        name: _together(each.parameters for each in written if each.subject_index == index)
        for index, name in enumerate(scenario.subject_names)
    }
    (folder / TRUTH_FOLDER / "subjects.json").write_text(json.dumps(parameters, indent=2) + "\n")
    manifest = Manifest(
        generator_version=version("eegtwin"),
        scenario=scenario.to_table(),
        seed=scenario.seed,
        format=scenario.format,
        task=scenario.task,
        window=scenario.window,
        paradigm=scenario.paradigm,
        pace=scenario.pace,
        subjects=[_subject(scenario, index, written) for index in range(scenario.subjects)],
        checksums=checksums(folder),
    )
    write_manifest(folder, seal(scenario, folder, manifest) if blind else manifest)


def _write_subject(scenario: Scenario, folder: Path, truth: bool, index: int) -> list[_Written]:
    subject = scenario.subject_name(index)
    streams: dict[str, list[Stream]] = {"train": [], "test": []}
    simulations = {name: assemble(scenario, index, name) for name in scenario.recordings}
    for name, simulation in simulations.items():
        streams[scenario.recordings[name].role].append(simulation.stream())
        if truth:
            _write_truth(scenario, folder, simulation, f"{subject}_{name}")
    split = CONTESTS[scenario.format].write(SubjectStreams(subject, index + 1, **streams), folder)
    parameters = _together(simulation.parameters for simulation in simulations.values())
    return [
        _Written(index, role, path.relative_to(folder).as_posix(), parameters)
        for role, paths in (("train", split.train), ("test", split.test))
        for path in paths
    ]


def _write_truth(scenario: Scenario, folder: Path, simulation: Simulation, stem: str) -> None:
    path = folder / TRUTH_FOLDER / f"{stem}_truth.nc"
    write_truth(simulation, path, on_template=scenario.head.model == "realistic")


def _write_recordings(
    scenario: Scenario, folder: Path, truth: bool, blind: bool, executor: Executor
) -> list[_Written]:
    layout = recording_layout(scenario)
    pieces = [(index, name) for index in range(scenario.subjects) for name in scenario.recordings]
    threaded = has_spare_cores(executor.jobs, len(pieces))
    write = partial(_write_recording, scenario, folder, truth, blind, threaded)
    # One subject is made in less time than worker processes take to import their libraries.
    threads = scenario.subjects == 1 and layout.thread_safe
    threads &= not (truth or blind or scenario.epochs)
    written = executor.map(write, pieces, "Generating recordings", threads=threads)
    if (labelled := folder / LABELLED_FOLDER).is_dir():
        _joined(layout, labelled, [each for each in written if each.role == "test"])
    written = _joined(layout, folder, written)
    if layout.finish:
        layout.finish(folder)
    return written


def _write_recording(
    scenario: Scenario,
    folder: Path,
    truth: bool,
    blind: bool,
    threaded: bool,
    piece: tuple[int, str],
) -> _Written:
    index, name = piece
    subject, role = scenario.subject_name(index), scenario.recordings[name].role
    simulation = replace(assemble(scenario, index, name), threaded=threaded)
    layout = recording_layout(scenario)

    def write(stream: Stream, into: Path) -> Path:
        if scenario.epochs and layout.write_trials:
            return layout.write_trials(stream, scenario.epochs, into, subject=subject, name=name)
        return layout.write(stream, into, subject=subject, name=name, is_test=role == "test")

    if blind and role == "test":
        path = write_blind_test(scenario, subject, simulation.stream(), folder, write)
    else:
        path = write(simulation.stream(), folder)
    if truth:
        _write_truth(scenario, folder, simulation, f"{subject}_{name}")
    return _Written(index, role, path.relative_to(folder).as_posix(), simulation.parameters)


def _joined(layout: Layout, folder: Path, written: list[_Written]) -> list[_Written]:
    """What is left once the layout has made one file for each subject and role, if it does."""
    if layout.join is None:
        return written
    groups: dict[tuple[int, str], list[_Written]] = {}
    for each in written:
        groups.setdefault((each.subject_index, each.role), []).append(each)
    return [
        group[-1]._replace(
            path=layout.join([folder / each.path for each in group]).name,
            parameters=_together(each.parameters for each in group),
        )
        for group in groups.values()
    ]


def _together(recordings: Iterable[_Parameters]) -> _Parameters:
    """A subject's values by component. Some, such as a cap's shift, are of one recording."""
    together: dict[str, dict[str, float | str]] = {}
    for parameters in recordings:
        for name, values in parameters.items():
            together.setdefault(name, {}).update(values)
    return together


def _subject(scenario: Scenario, index: int, written: list[_Written]) -> ManifestSubject:
    own = [each for each in written if each.subject_index == index]
    return ManifestSubject(
        name=scenario.subject_name(index),
        classes=list(scenario.subject_classes(index)),
        train=[each.path for each in own if each.role == "train"],
        test=[each.path for each in own if each.role == "test"],
    )
