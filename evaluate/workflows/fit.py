"""Fit twins and backgrounds to real recordings, and show them side by side."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import xarray as xr

from eegtwin.core.dataset import Dataset, Loaded, Source, Window, cued_task
from eegtwin.core.errors import InputError, InputWarning, blaming
from eegtwin.core.executor import Executor
from eegtwin.core.file_names import file_stems
from eegtwin.core.output import MANIFEST_NAME, output_folder
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import cue_labels
from eegtwin.evaluate.accounting import trial_counts
from eegtwin.evaluate.fold_data import read_sources
from eegtwin.evaluate.realism import tabulate_realism
from eegtwin.evaluate.report.fit import Portrait, portray, write_fit_report
from eegtwin.evaluate.report.gallery import in_worker
from eegtwin.evaluate.workflows.data import Classes, DataLike, is_scenario, open_data
from eegtwin.evaluate.workflows.population import FILE_NAME, fit_population
from eegtwin.evaluate.workflows.twinning import chosen_prior, fit_twin, for_twins
from eegtwin.formats.competitions.berlin.common import FileName
from eegtwin.formats.competitions.contests.catalogue import contest_of
from eegtwin.formats.memory import is_signal, memory_source, usual_paradigm, usual_window
from eegtwin.formats.moabb.choice import is_moabb
from eegtwin.formats.options import ReadOptions
from eegtwin.formats.reading import is_dataset
from eegtwin.formats.recorded import FileSource
from eegtwin.scenarios.dataset import training_recordings
from eegtwin.scenarios.schema import Scenario
from eegtwin.scenarios.twins.fitting import write_background
from eegtwin.scenarios.validation import validate_scenario

_BACKGROUNDS = "backgrounds"
_MOST_DRAWN = 12


@dataclass(frozen=True)
class Fitted:
    """Each subject's files, by the subject's name, or else the file of their ``population``."""

    twins: dict[str, Path]
    backgrounds: dict[str, Path]
    population: Path | None = None
    trial_counts: str = ""


class _Part(NamedTuple):
    """The files are named from the output folder."""

    name: str
    twin: str | None
    background: str | None
    realism: xr.Dataset | None
    portrait: Portrait | None
    description: str = ""


def fit(
    data: DataLike,
    out: Path,
    executor: Executor,
    *,
    rest: bool = False,
    population: bool = False,
    prior: bool | str | Path = True,
    unit: str | None = None,
    classes: Classes = None,
    window: Window | None = None,
    overwrite: bool = False,
) -> Fitted:
    """``out`` gets <subject>.nc, backgrounds/<subject>.nc and report.html.

    No test recording is opened. A single rest recording's background is <its name>.nc.
    """
    source = _open(data, executor, rest, ReadOptions(unit), classes, window)
    title = source.title if isinstance(source, Dataset) else PurePath(source.name).name
    if population:
        if not isinstance(source, Dataset):
            raise InputError(f"a population is fitted to a study, and {title} is one recording")
        with output_folder(out, overwrite) as folder:
            executor.require_shared(folder)
            fit_population(source, folder, executor)
        return Fitted({}, {}, out / FILE_NAME)
    with output_folder(out, overwrite) as folder:
        if isinstance(source, Dataset):
            executor.require_shared(folder)
            work = in_worker(partial(_fit_subject, source, folder, chosen_prior(prior)))
            parts = executor.map(work, range(len(source.subjects)), "Fitting")
        else:
            parts = [_fit_background(_uncut(source), PurePath(title).stem, folder)]
        fitted = Fitted(
            {part.name: out / part.twin for part in parts if part.twin},
            {part.name: out / part.background for part in parts if part.background},
            trial_counts=trial_counts(source, executor, "train", "either")
            if isinstance(source, Dataset)
            else "",
        )
        write_fit_report(
            folder / "report.html",
            title,
            [part.portrait for part in parts if part.portrait],
            {part.name: part.realism for part in parts if part.realism is not None},
            {"Twins": len(fitted.twins), "Backgrounds": len(fitted.backgrounds)},
            [part.description for part in parts if part.twin],
        )
    return fitted


def _open(
    data: DataLike,
    executor: Executor,
    rest: bool,
    options: ReadOptions,
    classes: Classes,
    window: Window | None,
) -> Dataset | Source:
    """A data set, or else a single recording that is ``rest`` or has under two kinds of cue."""
    path = Path(data) if isinstance(data, str | Path) and not is_moabb(data) else None
    is_one = is_signal(data) if path is None else not (is_dataset(path) or is_scenario(data))
    if rest and not is_one:
        raise InputError(
            f"--rest takes one recording, and {path or 'this'} is a data set: name one"
        )
    if is_one and (rest or path is None or not _belongs_to_a_dataset(path)):
        source = (
            memory_source(data, options)
            if path is None
            else FileSource(name=str(path), path=path, options=options)
        )
        if rest:
            return source
        signal = source.load()
        if classes is None and len(set(cue_labels(signal))) < 2:
            return Loaded.of(source, signal)
        if path is not None and classes is None and window is None:
            return _lone_recording(source, path, signal)
    if options.unit is not None and (path is not None or is_scenario(data)):
        raise InputError(f"{data} is read as a data set: state the unit in a study file")
    terms: dict[str, Any] = {"classes": classes, "window": window, "options": options}
    return for_twins(open_data(data, executor, training_only=True, **terms))


def _belongs_to_a_dataset(file: Path) -> bool:
    is_listed = file.exists() and (file.parent / MANIFEST_NAME).is_file()
    return bool(is_listed or FileName.parse(file.name) or contest_of(file))


def _lone_recording(source: Source, path: Path, signal: Recording | Trials) -> Dataset:
    window = usual_window(signal)
    paradigm = usual_paradigm(signal, window)
    warnings.warn(
        f"the classes are taken to be {', '.join(sorted(set(cue_labels(signal))))}, and the window "
        f"{window[0]:g} to {window[1]:g} s, in the paradigm {paradigm}: "
        f"to choose them, list {path.name} in a study file",
        InputWarning,
        stacklevel=2,
    )
    held = replace(Loaded.of(source, signal), subject=path.stem)
    return Dataset(str(path), (held,), cued_task(paradigm), window, paradigm, path=path)


def _fit_subject(dataset: Dataset, folder: Path, prior: str | None, index: int) -> _Part:
    subject = dataset.subjects[index]
    file, background = f"{file_stems(dataset.subjects)[index]}.nc", None
    with blaming(f"subject {subject}"):
        real = read_sources(dataset.of(subject, "train", "either"), dataset)
        scenario = fit_twin(folder / file, real, dataset, subject, prior)
        at_rest = dataset.of(subject, "eyes_open") + dataset.of(subject, "eyes_closed")
        if dataset.of(subject, "eyes_open"):
            background = f"{_BACKGROUNDS}/{file}"
            (folder / _BACKGROUNDS).mkdir(exist_ok=True)
            write_background(folder / background, *map(_uncut, at_rest))
        elif at_rest:
            message = f"subject {subject} gets no background without 'eyes_open': add it"
            warnings.warn(message, InputWarning, stacklevel=2)
        twin = training_recordings(scenario)
    portrait = portray(subject, file, real, twin, scenario) if index < _MOST_DRAWN else None
    return _Part(
        subject, file, background, tabulate_realism(real, twin), portrait, scenario.description
    )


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


def _uncut(source: Source) -> Recording:
    if isinstance(signal := source.load(), Trials):
        raise InputError(
            f"{source.name} holds trials: a background needs an uncut recording, and a twin two "
            "classes"
        )
    return signal
