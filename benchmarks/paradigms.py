"""Prints tables of docs/validation.md: each preset's reference pipelines, and their orderings.

Every preset is written at its own seed in its own layout, and scored from those files. The real
recordings are scored too if EEGTWIN_DATA names the folder with self-paced/ and meg-wrist.toml.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from scipy import stats

import eegtwin
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.scenarios.loading import load_scenario

EFFECT_OFF = {
    "graz-2003": {"rhythm.erd": 0},
    "slow-potentials": {"shift.contrast": 0, "gamma.contrast": 0},
    "slow-potentials-ib": {"shift.contrast": 0},
    "self-paced": {"evoked.contrast": 0, "rhythm.erd": 0},
    "self-paced-2001": {"evoked.contrast": 0, "rhythm.erd": 0},
    "meg-wrist": {"evoked.contrast": 0},
    "p300-speller": {"p300.amplitude_uv": 0},
    "auditory": {"beeps.contrast": 0, "mismatch.contrast": 0},
    "ecog-fingers": {"flexion.coupling": 0},
    "wadsworth-cursor": {"rhythm.erd": 0},
}
# The preset, the pipeline that the paper found better, and the other.
ORDERINGS = (
    ("slow-potentials", "scp-multitaper", "scp-lda"),
    ("slow-potentials", "scp-multitaper", "gamma-multitaper"),
    ("slow-potentials", "gamma-multitaper", "gamma-welch"),
    ("auditory", "beeps-ica-norm", "mismatch-ica-norm"),
    ("auditory", "beeps-ica-norm", "beeps-svm"),
    ("auditory", "beeps-ica", "beeps-svm"),
    ("auditory", "beeps-norm", "beeps-svm"),
    ("auditory", "mismatch-ica-norm", "mismatch-svm"),
    ("meg-wrist", "lowpass-rlda", "lowpass-linear-svm"),
    ("meg-wrist", "lowpass-rlda", "selected-svm-lda"),
    ("ecog-fingers", "band-wiener", "switching-linear"),
)
REAL = {"self-paced": "self-paced", "meg-wrist": "meg-wrist.toml"}
REPETITIONS = [1, 3, 5, 10, 15]


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--preset", action="append", choices=EFFECT_OFF, help="only this one; repeatable")
    add("--off-subjects", type=int, default=3, help="subjects with the effect off")
    add("--keep", type=Path, help="a folder for the results, from which a second call goes on")
    add("--jobs", type=int, default=-1)
    return parser.parse_args()


def kept(path: Path, measure: Callable[[], xr.Dataset]) -> xr.Dataset:
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        measure().to_netcdf(path.with_suffix(".part"), engine="h5netcdf")
        path.with_suffix(".part").replace(path)
    return xr.load_dataset(path, engine="h5netcdf")


def pipelines_of(preset: str) -> tuple[str, ...]:
    return tuple(PARADIGMS[load_scenario(preset).paradigm].pipelines)


def score_preset(preset: str, jobs: int, off_subjects: int | None = None) -> xr.Dataset:
    """With ``off_subjects``, only the first pipeline on that many, with the effect off."""
    changes = EFFECT_OFF[preset] if off_subjects else {}
    pipelines = pipelines_of(preset)[: 1 if off_subjects else None]
    with TemporaryDirectory() as name:
        folder = Path(name, preset)
        eegtwin.generate(preset, folder, subjects=off_subjects, set=changes, jobs=jobs)
        return eegtwin.run(folder, pipelines=pipelines, jobs=jobs)


def number(value: float, metric: str, sign: str = "") -> str:
    if metric == "accuracy":
        return f"{100 * value:{sign}z.1f}"
    return f"{value:{sign}z.{1 if metric == 'bits_per_minute' else 2}f}"


def spread(scores: xr.DataArray) -> str:
    """Each metric's mean over subjects, and its range."""
    cells = []
    for metric in scores.metric.values.tolist():
        own = scores.sel(metric=metric).values
        mean, low, high = (number(each(own), metric) for each in (np.mean, np.min, np.max))
        if metric != "kappa":
            cells.append(f"{metric} {mean}" + f" ({low} to {high})" * (own.size > 1))
    return "; ".join(cells)


def score_rows(name: str, results: xr.Dataset) -> Iterator[str]:
    for pipeline in results.pipeline.values:
        scores = spread(results.score.sel(pipeline=pipeline))
        yield f"| {name} | {results.sizes['subject']} | `{pipeline}` | {scores} |"


def repetition_rows(results: xr.Dataset) -> Iterator[str]:
    right = results.by_repetitions.sel(metric="accuracy", repetitions=REPETITIONS).mean("subject")
    for pipeline in results.pipeline.values:
        cells = (number(each, "accuracy") for each in right.sel(pipeline=pipeline).values)
        yield f"| `{pipeline}` | {' | '.join(cells)} |"


def ordering_row(preset: str, better: str, worse: str, results: xr.Dataset) -> str:
    """The headline score's gain, paired over subjects, with its 95 % t interval."""
    metric = results.attrs["metric"]
    first, second = results.score.sel(metric=metric, pipeline=[better, worse]).values.T
    interval = stats.ttest_rel(first, second).confidence_interval()
    gain, low, high = (number(each, metric, "+") for each in (np.mean(first - second), *interval))
    ahead = f"{np.sum(first > second)} of {len(first)}"
    return f"| {preset} | `{better}` over `{worse}` | {gain} ({low} to {high}) | {ahead} |"


def print_header(*columns: object) -> None:
    print(f"\n| {' | '.join(map(str, columns))} |\n{'|---' * len(columns)}|", flush=True)


def main(keep: Path, options: argparse.Namespace) -> None:
    print_header("Data", "Subjects", "Pipeline", "Mean (range), with accuracy in %")
    measured = {}
    for preset in options.preset or EFFECT_OFF:
        score = partial(score_preset, preset, options.jobs)
        measured[preset] = kept(keep / f"{preset}.nc", score)
        count = options.off_subjects
        off = kept(keep / f"{preset}-off-{count}.nc", partial(score, count))
        rows = *score_rows(preset, measured[preset]), *score_rows(f"{preset}, effect off", off)
        print(*rows, sep="\n", flush=True)
        if preset in REAL and (data := os.environ.get("EEGTWIN_DATA")):
            score = partial(eegtwin.run, Path(data, REAL[preset]), pipelines=pipelines_of(preset))
            real = kept(keep / f"{preset}-real.nc", score)
            print(*score_rows(f"{preset}, real", real), sep="\n", flush=True)

    print_header("Preset", "Ordering", "Gain (95 % interval)", "Subjects ahead")
    for preset, better, worse in ORDERINGS:
        if preset in measured:
            print(ordering_row(preset, better, worse, measured[preset]))
    if "p300-speller" in measured:
        print_header("Repetitions", *REPETITIONS)
        print(*repetition_rows(measured["p300-speller"]), sep="\n")


if __name__ == "__main__":
    options = read_options()
    with TemporaryDirectory() as name:
        main(options.keep or Path(name), options)
