"""Score pipelines on a data set, real or generated, and write the results."""

from contextlib import nullcontext
from functools import partial
from importlib.metadata import version
from pathlib import Path

import xarray as xr

from eegtwin.core.executor import Progress, map_jobs
from eegtwin.core.output import output_folder
from eegtwin.evaluate.methods import Methods, resolve_pipelines
from eegtwin.evaluate.pipelines.catalogue import reference_pipelines
from eegtwin.evaluate.subject_run import run_subject
from eegtwin.evaluate.tasks.catalogue import TASKS
from eegtwin.formats.reading import open_dataset
from eegtwin.formats.results import FORMAT_VERSION, write_results


def run(
    data: Path,
    out: Path | None = None,
    *,
    pipelines: Methods = None,
    jobs: int = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Train and score each pipeline on each subject.

    ``score`` is (subject, pipeline, metric), NaN without test labels. Trials add ``n_trials`` and
    ``chance`` (subject). The continuous task adds ``output`` (subject, pipeline, time) and
    ``target`` (subject, time) at 10 Hz. The task "course" adds ``course`` (subject, pipeline,
    metric, time), whose maximum is the score, the mean and the 95th percentile of that maximum with
    shuffled classes as ``chance_maximum`` and ``chance_limit``, and ``n_trials`` and ``cue``; so
    does the task "evidence". A speller adds ``by_repetitions`` (subject, pipeline, repetitions,
    metric). Traces add ``by_trace``, and ``output`` and ``target`` with the dimension "trace".
    ``out`` gets scores.csv, results.nc, report.html and submissions/.
    """
    chosen = None if pipelines is None else resolve_pipelines(pipelines)
    dataset = open_dataset(data)
    chosen = chosen or resolve_pipelines(["constant", *reference_pipelines(dataset.paradigm)])
    with nullcontext() if out is None else output_folder(out, overwrite) as folder:
        submissions = None if folder is None else folder / "submissions"
        work = partial(run_subject, dataset=dataset, pipelines=chosen, submissions=submissions)
        parts = map_jobs(work, dataset.subjects, jobs=jobs, progress=progress, what="Scoring")
        results = xr.concat(parts, "subject", data_vars="all", join="outer").assign_attrs(
            format_version=FORMAT_VERSION,
            generator_version=version("eegtwin"),
            task=dataset.task,
            paradigm=dataset.paradigm,
            metric=TASKS[dataset.task].metrics[0],
        )
        if folder is not None:
            from eegtwin.evaluate.report.run import write_run_report  # Matplotlib is slow.

            write_results(folder, results)
            report = folder / "report.html"
            write_run_report(report, dataset, results, chosen, jobs=jobs, progress=progress)
    return results
