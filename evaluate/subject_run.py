"""Every pipeline on one subject's files, which are read and filtered once for all of them."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from eegtwin.evaluate.continuous import Calibration
from eegtwin.evaluate.course import CourseTruth
from eegtwin.evaluate.course_decoding import CleanTraining
from eegtwin.evaluate.course_files import write_sample_labels
from eegtwin.evaluate.decoding import TrialTask
from eegtwin.evaluate.entries import entry_name, write_labels
from eegtwin.evaluate.file_names import file_stems
from eegtwin.evaluate.metrics import METRICS, chance_accuracy, mean_squared_error, trial_scores
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.splits import blaming, continuous_split, course_split, read_continuous
from eegtwin.formats.blind import is_withheld
from eegtwin.formats.dataset import Dataset, Subject
from eegtwin.formats.submission import write_submission
from eegtwin.formats.targets import Targets, read_targets
from eegtwin.formats.trials import read_trials
from eegtwin.forward.errors import InputError, InputWarning

_COURSE_RATE = 10


def run_subject(
    subject: Subject, dataset: Dataset, pipelines: Mapping[str, Pipeline], submissions: Path | None
) -> xr.Dataset:
    """The subject's share of the results. Answers go to ``submissions``/pipeline, if given."""
    runners = {"continuous": _run_continuous, "course": _run_course, "trials": _run_trials}
    stems = zip(pipelines, file_stems(list(pipelines)), strict=True)
    folders = {name: submissions / stem for name, stem in stems} if submissions else {}
    with blaming(subject):
        results = runners[dataset.task](subject, dataset, pipelines, folders)
    return results.assign_coords(
        subject=subject.name, pipeline=list(pipelines), metric=list(METRICS[dataset.task])
    )


def _run_trials(
    subject: Subject,
    dataset: Dataset,
    pipelines: Mapping[str, Pipeline],
    submissions: Mapping[str, Path],
) -> xr.Dataset:
    truth, is_known = [], True
    predicted: dict[str, list[np.ndarray]] = {name: [] for name in pipelines}
    for split in subject.splits:
        train = read_trials(split.train, dataset)
        test = read_trials(split.test, dataset) if split.test else None
        truth.append((test or train).labels)
        if is_withheld(truth[-1], train.labels):
            is_known = False
            _warn(subject, "the true labels are not there, so the outputs have no score")
        elif unseen := sorted(set(truth[-1]) - set(train.labels)):
            _warn(subject, f"no training trial is '{unseen[0]}', so its test trials are all missed")
        task = TrialTask(train, test)
        for name, pipeline in pipelines.items():
            with blaming(name):
                predicted[name].append(task.predict(pipeline.build()))

    scores = []
    for name, labels in predicted.items():
        by_metric = trial_scores(labels, truth)
        scores.append([by_metric[metric] if is_known else np.nan for metric in METRICS["trials"]])
        if submissions:
            write_labels(_entry(submissions[name], subject, dataset), np.concatenate(labels))
    return xr.Dataset(
        {
            "score": (("pipeline", "metric"), scores),
            "n_trials": sum(len(labels) for labels in truth),
            "chance": chance_accuracy(truth) if is_known else np.nan,
        }
    )


def _run_continuous(
    subject: Subject,
    dataset: Dataset,
    pipelines: Mapping[str, Pipeline],
    submissions: Mapping[str, Path],
) -> xr.Dataset:
    split = continuous_split(subject)
    if not split.train:
        raise InputError(f"{split.test[0]} has no calibration file: put it in the same folder")
    # Each recording is let go once its rate is reduced: at 1000 Hz one takes half a gigabyte.
    calibration = Calibration([read_continuous(path) for path in split.train])
    recording = read_continuous(split.test[0])
    test, sfreq = calibration.prepare(recording), recording.sfreq
    targets = read_targets(split, recording)
    del recording
    if targets is None:
        _warn(subject, "the true labels are not there, so the outputs have no score")

    scores, courses = [], []
    for name, pipeline in pipelines.items():
        with blaming(name):
            outputs = calibration.fit(pipeline.build()).outputs(test)
        source = f"the output for {split.test[0].name}"
        scores.append(
            [mean_squared_error(outputs, targets, [sfreq], source) if targets else np.nan]
        )
        courses.append(Targets(outputs, sfreq).at_rate(_COURSE_RATE))
        if submissions:
            write_submission(_entry(submissions[name], subject, dataset), outputs)

    target = np.full(len(courses[0]), np.nan)
    if targets:
        known = targets.at_rate(_COURSE_RATE)[: len(target)]
        target[: len(known)] = known
    return xr.Dataset(
        {
            "score": (("pipeline", "metric"), scores),
            "output": (("pipeline", "time"), np.array(courses, np.float32)),
            "target": ("time", target.astype(np.float32)),
        },
        coords={"time": ("time", np.arange(len(target)) / _COURSE_RATE, {"units": "s"})},
    )


def _run_course(
    subject: Subject,
    dataset: Dataset,
    pipelines: Mapping[str, Pipeline],
    submissions: Mapping[str, Path],
) -> xr.Dataset:
    split = course_split(subject)
    training = CleanTraining([read_continuous(path) for path in split.train], dataset.window)
    recordings = [read_continuous(path) for path in split.test]
    tests = [training.prepare(recording) for recording in recordings]
    truth = CourseTruth.of(recordings, training.classes)
    if not truth.is_known:
        _warn(subject, "the true labels are not there, so the outputs have no score")

    courses, by_luck = [], []
    for name, pipeline in pipelines.items():
        with blaming(name):
            trained = training.fit(pipeline.build())
            outputs = np.concatenate([training.label_samples(trained, test) for test in tests])
        courses.append(truth.courses(outputs))
        by_luck.append(truth.chance_maxima(outputs))
        if submissions:
            write_sample_labels(_entry(submissions[name], subject, dataset), outputs)

    axes = ("pipeline", "metric")
    return xr.Dataset(
        {
            "score": (axes, np.fmax.reduce(courses, axis=-1)),
            "course": ((*axes, "time"), np.array(courses)),
            "chance_maximum": (axes, np.mean(by_luck, axis=-1)),
            "chance_limit": (axes, np.quantile(by_luck, 0.95, axis=-1)),
            "n_trials": len(truth.labels),
            "cue": truth.cue,
        },
        coords={"time": ("time", truth.times, {"units": "s"})},
    )


def _entry(folder: Path, subject: Subject, dataset: Dataset) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder / entry_name(subject.name, dataset.task)


def _warn(subject: Subject, message: str) -> None:
    warnings.warn(f"subject {subject.name}: {message}", InputWarning, stacklevel=2)
