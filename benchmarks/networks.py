"""Prints tables of docs/validation.md: decoders that have seen virtual people alone.

EEGTWIN_DATA names the folder with physionet-six-runs.toml and graz-2b.toml. A real person is never
a donor of the population that their decoder learnt from.
"""

import argparse
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from population import study, with_interval, without

import eegtwin
from eegtwin.core.executor import Executor
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.planning import TRAININGS, trials_saved
from eegtwin.evaluate.stats import mean_interval
from eegtwin.evaluate.workflows.run import run
from eegtwin.evaluate.workflows.transfer import Transfer, to_learn_from
from eegtwin.scenarios.loading import load_scenario

OWN_TRIALS = (20, 60)
GROUPS = 3


def trained_on_virtual(name, options, folder):
    """The results for all of a study's people, of whom a third is left out at a time."""
    dataset, preset = study(name), "graz-2b" if name == "graz-2b" else "imagery"
    groups = [dataset.subjects[first::GROUPS] for first in range(GROUPS)]
    pipelines, parts = resolve_pipelines(options.pipelines), []
    for group in groups if preset == "imagery" else [dataset.subjects]:
        changes = without(folder, group)
        changes |= {"recordings.01T.opening": False} if preset == "graz-2b" else {}
        transfer = Transfer(
            preset, to_learn_from(load_scenario(preset, changes)), options.own_trials
        )
        results = run(
            dataset.only(group), None, pipelines, "predefined", Executor(-1), False, transfer
        )
        parts.append(results[["score", "learning_curve"]])
    return xr.concat(parts, "subject").sel(subject=list(dataset.subjects))


def tables(name, options, folder):
    results = trained_on_virtual(name, options, folder)
    across = run(
        study(name), None, resolve_pipelines(options.pipelines), "cross-subject", Executor(-1)
    )
    virtual, real = (100 * each.score.sel(metric="accuracy") for each in (results, across))
    curves, saved = 100 * results.learning_curve, trials_saved(results.learning_curve)
    print(f"\n{name}\n\n| Pipeline | Virtual people | Other real people | Difference |")
    print("|---|---|---|---|")
    for pipeline in options.pipelines:
        columns = (
            each.sel(pipeline=pipeline).to_numpy() for each in (virtual, real, virtual - real)
        )
        cells = (with_interval(each.mean(), mean_interval(each), ".1f") for each in columns)
        print(f"| {pipeline} | {' | '.join(cells)} |")
    print(f"\n| Pipeline | Own trials | {' | '.join(map(str, curves.own_trials.values))} |")
    for pipeline in options.pipelines:
        for training in TRAININGS:
            means = curves.sel(pipeline=pipeline, training=training).mean("subject").to_numpy()
            print(f"| {pipeline} | {training} | {' | '.join(f'{each:.1f}' for each in means)} |")
        own = saved.sel(pipeline=pipeline)
        pairs = zip(own.trials_saved.values, own.trials_saved_interval.values.T, strict=True)
        cells = (with_interval(*pair, ".0f") for pair in pairs)
        print(f"| {pipeline} | trials saved | {' | '.join(cells)} |", flush=True)


def batch_cost():
    """The processor time of batches, and of as many float32 normal numbers, in turns."""
    batches, random = eegtwin.batches("berlin", fresh_subject_every=4), np.random.default_rng(0)
    times = np.zeros((11, 2))
    for row in times:
        for column, make in enumerate(
            (batches.__next__, lambda: random.standard_normal(batches.shape, "f"))
        ):
            start = time.process_time()
            for _ in range(4):
                make()
            row[column] = time.process_time() - start
    ours, theirs = times[1:].sum(axis=0)
    rate = 40 * batches.shape[0] / ours
    print(
        f"\nbatches: {rate:.0f} trials a second, {ours / theirs:.1f} times the random numbers' time"
    )


PARTS = ("batches", "physionet-six-runs", "graz-2b")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--pipelines", nargs="+", default=["eegnet", "aligned-eegnet"])
    parser.add_argument("--own-trials", nargs="*", type=int, default=OWN_TRIALS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", eegtwin.InputWarning)
    with TemporaryDirectory() as folder:
        for part in options.parts:
            batch_cost() if part == "batches" else tables(part, options, Path(folder))
