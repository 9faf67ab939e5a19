"""Fit twins and backgrounds to real recordings, and show them side by side."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning
from eegtwin.core.executor import Progress, map_jobs
from eegtwin.core.file_names import file_stems
from eegtwin.core.output import output_folder
from eegtwin.core.recording import Recording, Trials
from eegtwin.evaluate.failures import blaming
from eegtwin.evaluate.realism import tabulate_realism
from eegtwin.evaluate.report.fit import Portrait, portray, write_fit_report
from eegtwin.evaluate.splits import read_signals
from eegtwin.evaluate.training_data import open_training_data, training_files
from eegtwin.evaluate.workflows.compare.synthetic import training_recordings
from eegtwin.formats.options import Listed, Stated
from eegtwin.formats.reading import read_recording
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.twins.fitting import write_background, write_twin
from eegtwin.scenarios.validation import validate_scenario

_BACKGROUNDS = "backgrounds"
_MOST_DRAWN = 12


@dataclass(frozen=True)
class Fitted:
    """Each subject's files, by the subject's name."""

    twins: dict[str, Path]
    backgrounds: dict[str, Path]


class _Part(NamedTuple):
    """The files are named from the output folder."""

    name: str
    twin: str | None
    background: str | None
    realism: xr.Dataset | None
    portrait: Portrait | None


def fit(
    data: Path,
    out: Path,
    *,
    rest: bool = False,
    unit: str | None = None,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Fitted:
    """``out`` gets <subject>.nc, backgrounds/<subject>.nc and report.html.

    No test recording is opened. A single rest recording's background is <its name>.nc.
    """
    source = _open(data, rest, unit)
    with output_folder(out, overwrite) as folder:
        if isinstance(source, Dataset):
            work = partial(_fit_subject, source, folder)
            indices = range(len(source.subjects))
            parts = map_jobs(work, indices, jobs=jobs, progress=progress, what="Fitting")
        else:
            parts = [_fit_background(source, data.stem, folder)]
        fitted = Fitted(
            {part.name: out / part.twin for part in parts if part.twin},
            {part.name: out / part.background for part in parts if part.background},
        )
        write_fit_report(
            folder / "report.html",
            data.resolve().name,
            [part.portrait for part in parts if part.portrait],
            {part.name: part.realism for part in parts if part.realism is not None},
            {"Twins": len(fitted.twins), "Backgrounds": len(fitted.backgrounds)},
        )
    return fitted


def _open(data: Path, rest: bool, unit: str | None) -> Dataset | Recording:
    if unit is None:
        return open_training_data(data, rest)
    path = Listed(data)
    path.stated = Stated(unit)
    source = open_training_data(path, rest)
    if isinstance(source, Dataset) and training_files(source.subjects[0])[0] is not path:
        raise InputError(f"{data} is read as a data set: state the unit in a study file")
    return source


def _fit_subject(dataset: Dataset, folder: Path, index: int) -> _Part:
    subject = dataset.subjects[index]
    file = f"{file_stems([each.name for each in dataset.subjects])[index]}.nc"
    background = None
    with blaming(subject):
        real = read_signals(training_files(subject), dataset)
        scenario = write_twin(
            folder / file,
            real,
            dataset.window,
            subject=subject.name,
            paradigm=dataset.paradigm,
            pace=dataset.pace,
        )
        if subject.eyes_open:
            background = f"{_BACKGROUNDS}/{file}"
            (folder / _BACKGROUNDS).mkdir(exist_ok=True)
            closed = _read_rest(subject.eyes_closed) if subject.eyes_closed else None
            write_background(folder / background, _read_rest(subject.eyes_open), closed)
        elif subject.eyes_closed:
            message = f"subject {subject.name} gets no background without 'eyes_open': add it"
            warnings.warn(message, InputWarning, stacklevel=2)
        twin = training_recordings(scenario)
    portrait = portray(subject.name, file, real, twin, scenario) if index < _MOST_DRAWN else None
    return _Part(subject.name, file, background, tabulate_realism(real, twin), portrait)


def _fit_background(recording: Recording, name: str, folder: Path) -> _Part:
    file = f"{file_stems([name])[0]}.nc"
    write_background(folder / file, recording, None)
    scenario = _background_alone(folder / file, recording)
    real: Sequence[Recording | Trials] = [replace(recording, classes=())]
    twin = [replace(each, classes=()) for each in training_recordings(scenario)]
    portrait = portray(name, file, real, twin, scenario)
    return _Part(name, None, file, tabulate_realism(real, twin), portrait)


def _background_alone(path: Path, recording: Recording) -> Scenario:
    """On the recording's own channels, and as long. The classes have no effect."""
    return validate_scenario(
        {
            "sfreq": recording.sfreq,
            "duration": recording.n_samples / recording.sfreq,
            "classes": ["left", "right"],
            "sensors": {"source": str(path)},
            "recordings": {"train": {"protocol": "cued", "role": "train", "trials": 1}},
            "background": {"source": str(path)},
        }
    )


def _read_rest(path: Path) -> Recording:
    recording = read_recording(path)
    if isinstance(recording, Trials):
        raise InputError(f"{path} holds trials: a background needs an uncut recording")
    return recording
