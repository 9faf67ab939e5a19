"""Writing a whole data set: every subject's recordings, the ground truth and the manifest."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtwin.formats.blind import LABELLED_FOLDER
from eegtwin.formats.contests.catalogue import CONTESTS
from eegtwin.formats.contests.contest import Contest, Sitter
from eegtwin.formats.layouts import LAYOUTS, RECORDING_LAYOUTS, Layout
from eegtwin.formats.manifest import (
    TRUTH_FOLDER,
    Manifest,
    ManifestSubject,
    checksums,
    write_manifest,
)
from eegtwin.formats.recording import Stream
from eegtwin.forward.errors import InputError, InputWarning, unknown_name
from eegtwin.scenarios.assembly import assemble
from eegtwin.scenarios.limits import check_disk, stored_bytes
from eegtwin.scenarios.output.blinding import check_blindable, seal, write_blind_test
from eegtwin.scenarios.parallel import Progress, map_jobs, spare_threads
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.engine import Simulation
from eegtwin.simulator.truth import write_truth

_PACE_TOLERANCE = 0.1


class _Written(NamedTuple):
    subject_index: int
    role: str
    path: str
    parameters: Mapping[str, Mapping[str, float | str]]


def write_dataset(
    scenario: Scenario,
    folder: Path,
    *,
    truth: bool = False,
    blind: bool = False,
    jobs: int = 1,
    progress: Progress | None = None,
) -> None:
    """Fill the empty ``folder``. With ``truth``, each component's signal is stored too.

    With ``blind``, only the truth folder holds the scenario, its seed and the test labels.
    """
    samples = check_writable(scenario, blind)
    check_disk(scenario.subjects * sum(stored_bytes(scenario, s, truth) for s in samples), folder)
    (folder / TRUTH_FOLDER).mkdir()
    if scenario.format in CONTESTS:
        write = partial(_write_subject, scenario, folder, truth)
        indices, what = range(scenario.subjects), "Generating subjects"
        subjects = map_jobs(write, indices, jobs=jobs, progress=progress, what=what)
        written = [each for own in subjects for each in own]
    else:
        written = _write_recordings(scenario, folder, truth, blind, jobs, progress)
    parameters = {scenario.subject_name(each.subject_index): each.parameters for each in written}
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


def check_writable(scenario: Scenario, blind: bool = False) -> list[Simulation]:
    """Refuse a scenario that its file layout cannot hold. Gives the first subject's recordings."""
    layout = CONTESTS.get(scenario.format) or _layout(scenario)
    if blind:
        check_blindable(scenario)
    roles = [protocol.role for protocol in scenario.recordings.values()]
    if layout.one_per_role and len(set(roles)) < len(roles):
        raise InputError(
            f"the format {scenario.format} holds one training and one test recording a subject: "
            "use --format fif"
        )
    if isinstance(layout, Contest):
        _check_contest(scenario, layout)
    elif scenario.epochs and not layout.write_trials:
        raise InputError(
            f"the format {scenario.format} holds no epochs: use --format fif, or --set epochs=false"
        )
    samples = [assemble(scenario, 0, name) for name in scenario.recordings]
    # The first subject with each further list of classes.
    others = [scenario.classes.index(each) for each in dict.fromkeys(scenario.classes)][1:]
    first = next(iter(scenario.recordings))
    for each in (
        *samples,
        *(assemble(scenario, i, first) for i in others if i < scenario.subjects),
    ):
        if isinstance(layout, Contest):
            layout.check(each.stream(), scenario.epochs)
        else:
            layout.check(each.stream())
    _check_pace(scenario, samples[-1])
    return samples


def _check_pace(scenario: Scenario, simulation: Simulation) -> None:
    """A twin of epochs has a timing of its own, and a speller's rate follows from its events."""
    gaps = np.diff([cue.onset for cue in simulation.timeline.cues])
    is_checked = scenario.task == "trials" and len(gaps) and not scenario.sensors.source
    if scenario.pace and is_checked and abs(np.median(gaps) / scenario.pace - 1) > _PACE_TOLERANCE:
        warnings.warn(
            f"pace is {scenario.pace:g} s, but the cues are {np.median(gaps):.3g} s apart: "
            "set pace to that, or the bits per minute will be off",
            InputWarning,
            stacklevel=2,
        )


def _check_contest(scenario: Scenario, contest: Contest) -> None:
    if all(protocol.role == "train" for protocol in scenario.recordings.values()):
        raise contest.refusal('has a recording with role = "test"')
    if scenario.task != contest.task and (scenario.task, contest.task) != ("trials", "evidence"):
        raise contest.refusal(f"poses the task '{contest.task}', not '{scenario.task}'")


def _layout(scenario: Scenario) -> Layout:
    if scenario.format not in RECORDING_LAYOUTS:
        raise unknown_name("format", scenario.format, LAYOUTS)
    return RECORDING_LAYOUTS[scenario.format]


def _write_subject(scenario: Scenario, folder: Path, truth: bool, index: int) -> list[_Written]:
    subject = scenario.subject_name(index)
    streams: dict[str, list[Stream]] = {"train": [], "test": []}
    for name, protocol in scenario.recordings.items():
        simulation = assemble(scenario, index, name)
        streams[protocol.role].append(simulation.stream())
        if truth:
            _write_truth(scenario, folder, simulation, f"{subject}_{name}")
    split = CONTESTS[scenario.format].write(Sitter(subject, index + 1, **streams), folder)
    return [
        _Written(index, role, path.relative_to(folder).as_posix(), simulation.parameters)
        for role, paths in (("train", split.train), ("test", split.test))
        for path in paths
    ]


def _write_truth(scenario: Scenario, folder: Path, simulation: Simulation, stem: str) -> None:
    path = folder / TRUTH_FOLDER / f"{stem}_truth.nc"
    write_truth(simulation, path, on_template=scenario.head.model == "realistic")


def _write_recordings(
    scenario: Scenario, folder: Path, truth: bool, blind: bool, jobs: int, progress: Progress | None
) -> list[_Written]:
    pieces = [(index, name) for index in range(scenario.subjects) for name in scenario.recordings]
    write = partial(
        _write_recording, scenario, folder, truth, blind, spare_threads(jobs, len(pieces))
    )
    # One subject is made in less time than worker processes take to import their libraries.
    threads = scenario.subjects == 1 and _layout(scenario).thread_safe and not (truth or blind)
    written = map_jobs(
        write, pieces, jobs=jobs, threads=threads, progress=progress, what="Generating recordings"
    )
    if (labelled := folder / LABELLED_FOLDER).is_dir():
        _joined(_layout(scenario), labelled, [each for each in written if each.role == "test"])
    written = _joined(_layout(scenario), folder, written)

    if finish := _layout(scenario).finish:
        finish(folder)
    return written


def _write_recording(
    scenario: Scenario, folder: Path, truth: bool, blind: bool, threads: int, piece: tuple[int, str]
) -> _Written:
    index, name = piece
    subject, role = scenario.subject_name(index), scenario.recordings[name].role
    simulation = replace(assemble(scenario, index, name), threads=threads)
    layout = _layout(scenario)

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
        group[-1]._replace(path=layout.join([folder / each.path for each in group]).name)
        for group in groups.values()
    ]


def _subject(scenario: Scenario, index: int, written: list[_Written]) -> ManifestSubject:
    own = [each for each in written if each.subject_index == index]
    return ManifestSubject(
        name=scenario.subject_name(index),
        classes=list(scenario.subject_classes(index)),
        train=[each.path for each in own if each.role == "train"],
        test=[each.path for each in own if each.role == "test"],
    )
