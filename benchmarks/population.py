"""Prints tables of docs/validation.md: what presets and twins foretell of real people.

EEGTWIN_DATA names the folder with physionet-six-runs.toml and graz-2b.toml. A real person is never
a donor of the population that forecasts them, and each virtual person is tested on 120 trials or
more.
"""

import argparse
import os
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Memory
from mne.filter import filter_data
from scipy import stats

import eegtwin
from eegtwin.core.dataset import Dataset
from eegtwin.core.executor import Executor
from eegtwin.core.trials import all_trials, cut_trials
from eegtwin.evaluate.fold_data import fold_of, read_sources
from eegtwin.evaluate.methods import resolve_pipelines
from eegtwin.evaluate.paradigms import PARADIGMS
from eegtwin.evaluate.runner import evaluate
from eegtwin.evaluate.sensorimotor import MEASURES, sensorimotor_measures
from eegtwin.evaluate.splitters import BLOCKS
from eegtwin.evaluate.stats import bootstrap_interval, difference_interval, mean_interval
from eegtwin.evaluate.workflows.compare.agreement import ceiling_of, spearman
from eegtwin.evaluate.workflows.transfer import GOOD_PERFORMERS
from eegtwin.formats.files.hdf5 import write_netcdf
from eegtwin.formats.reading import open_dataset
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario, parse_change
from eegtwin.scenarios.twins.fitting import write_twin
from eegtwin.simulator.population.population import read_population

WINDOW = (0.5, 3.5)
PIPELINES = PARADIGMS["motor-imagery"].compared
OF_RHYTHMS = ("bandpower-lda", "csp-lda", "fbcsp", "tangent-lr", "tangent-svm")
ALIGNED = "aligned-tangent-lr"
TEST_RUNS = 8
# Chevallier et al. (2024): within-session ROC-AUC for left against right hand, on data set 2a.
PUBLISHED_2A = {
    "moabb-tangent-lr": 87.4,
    "moabb-fgmdm": 86.5,
    "moabb-tangent-svm": 86.5,
    "moabb-csp-svm": 83.1,
    "moabb-csp-shrinkage-lda": 82.8,
    "moabb-csp-lda": 82.3,
    "moabb-mdm": 81.7,
    "moabb-logvar-lda": 78.0,
    "moabb-logvar-svm": 75.9,
}


def study(name):
    return open_dataset(Path(os.environ["EEGTWIN_DATA"], f"{name}.toml"))


def recordings(name, subject):
    dataset = study(name)
    return read_sources(dataset.of(subject), dataset)


def correct(train, test, pipelines=PIPELINES, blocks=0):
    """(pipelines, trials), true where the answer is right."""
    task = Dataset("benchmark", (), "trials", WINDOW)
    result = evaluate(
        task, [fold_of(train, test, blocks)], resolve_pipelines(pipelines), strict=True
    )
    return np.array([result.answers[name] == result.truth.y_true for name in pipelines])


def real_trials(name, subject):
    return each_third(recordings(name, subject))


def each_third(own):
    """Each third of the recordings is tested in turn."""
    size = len(own) // 3
    thirds = range(0, len(own), size)
    return np.hstack([correct(own[:at] + own[at + size :], own[at : at + size]) for at in thirds])


def without(folder, names):
    """The changes that take these donors out of a scenario's population."""
    path = folder / f"without-{'-'.join(names)}.nc"
    write_netcdf(path, read_population("physionet").without(names).to_xarray())
    return {"population.source": str(path)}


def virtual_person(job):
    preset, changes, index = job
    scenario = load_scenario(preset, changes | {"recordings.test.runs": TEST_RUNS})
    train, test = (record(scenario, index, name) for name in ("train", "test"))
    return correct([train], [test]).mean(axis=1)


def virtual_graz(job):
    """The three training days as filtered epochs, each tested in turn, as the real ones are."""
    changes, index = job
    scenario, days = load_scenario("graz-2b", changes), []
    for name in scenario.with_role("train"):
        day = record(load_scenario(scenario, {f"recordings.{name}.opening": False}), index, name)
        data = filter_data(day.data.astype(float), day.sfreq, 7, 25, method="iir", verbose=False)
        trials = cut_trials(replace(day, data=data.astype(np.float32)), (0, 4))
        days.append(trials.pick(slice(120)))
    return each_third(days).mean(axis=1)


def virtual_2a(job):
    """As MOABB scores it: a session's 144 trials of the hands, 0 to 4 s, in five shuffled folds."""
    changes, index = job
    session = {
        "classes": ["left", "right"],
        "recordings.T.trials": 24,
        "recordings.T.opening": False,
    }
    scenario = load_scenario("graz-2a", changes | session | {"recordings.T.run_length": False})
    trials = cut_trials(record(scenario, index, "T"), (0, 4), 1.0)
    shuffled = [trials.pick(np.random.default_rng(index).permutation(len(trials.labels)))]
    task, folds = Dataset("2a", (), "trials", (0, 4)), [fold_of(shuffled, shuffled, BLOCKS)]
    result = evaluate(task, folds, resolve_pipelines(list(PUBLISHED_2A)), strict=True)
    return [100 * result.aucs[name] for name in PUBLISHED_2A]


def with_interval(value, limits, form=".2f"):
    return f"{value:{form}} ({limits[0]:{form}} to {limits[1]:{form}})"


def agreement(name, real, forecast):
    """A row from (people, pipelines) accuracies."""
    random = np.random.default_rng(0)
    draws = [each[random.integers(len(each), size=(2000, len(each)))] for each in (real, forecast)]
    rank = spearman(real.mean(axis=0), forecast.mean(axis=0))
    ranks = spearman(*(each.mean(axis=1) for each in draws))
    limits = bootstrap_interval(rank, ranks, len(real)).clip(-1, 1)
    people = 100 * forecast.mean(axis=1), 100 * real.mean(axis=1)
    bias = stats.ttest_ind(*people, equal_var=False).confidence_interval()
    gap = people[0].mean() - people[1].mean()
    return f"| {name} | {with_interval(rank, limits)} | {with_interval(gap, bias, '+.1f')} |"


def ceiling(trials):
    random, halves = np.random.default_rng(0), []
    for _ in range(200):
        split = [np.array_split(random.permutation(each, axis=1), 2, axis=1) for each in trials]
        halves.append(np.mean([[half.mean(axis=1) for half in each] for each in split], axis=0))
    return ceiling_of(spearman(*np.swapaxes(halves, 0, 1)))


def beside(name, real, virtual):
    """A row with the real people's intervals of the mean and of the SD, and the virtual values."""
    spread, n = np.std(real, ddof=1), len(real)
    limits = spread * np.sqrt((n - 1) / stats.chi2.ppf([0.975, 0.025], n - 1))
    cells = [
        with_interval(np.mean(real), mean_interval(real), ".1f"),
        f"{np.mean(virtual):z.1f}",
        with_interval(spread, limits, ".1f"),
        f"{np.std(virtual, ddof=1):.1f}",
    ]
    return f"| {name} | {' | '.join(cells)} |"


def measured(job):
    changes, index = job
    scenario = load_scenario("imagery", changes | {"recordings.train.runs": 6})
    return sensorimotor_measures([record(scenario, index, "train")], WINDOW)


def within_and_across(people):
    """(people, 2) accuracies from 60 trials of their own, and from all those of the others."""
    scores = []
    for at, own in enumerate(people):
        others = people[:at] + people[at + 1 :]
        within = correct([own.pick(slice(60))], [own.pick(slice(60, None))], [ALIGNED])
        scores.append([within.mean(), correct(others, [own], [ALIGNED]).mean()])
    return 100 * np.array(scores)


def on_motor_channels(signals, name):
    trials = all_trials(signals, WINDOW, 1.0)
    return replace(trials, groups=np.tile([name, "1"], (len(trials.labels), 1)))


def virtual_trials(job):
    changes, index, runs = job
    scenario = load_scenario("imagery", changes | {"recordings.train.runs": runs})
    return on_motor_channels([record(scenario, index, "train")], f"virtual {index}")


def accuracy_across(train, test):
    return 100 * correct(train, [test], [ALIGNED]).mean()


def twin_forecasts(job):
    """(forecasts, pipelines) for one real person, of whom two runs are known."""
    subject, folder = job
    own = recordings("physionet-six-runs", subject)
    train, rows = own[:2], [correct(own[:2], own[2:], OF_RHYTHMS).mean(axis=1)]
    for prior in (without(folder, [subject])["population.source"], None):
        twin = write_twin(folder / f"{subject}.nc", train, WINDOW, subject=subject, prior=prior)
        longer = {"recordings.test.trials": 60, "recordings.test.run_length": False}
        scores = []
        for seed in range(4):
            scenario = load_scenario(twin, longer | {"seed": seed})
            *learnt, test = (record(scenario, 0, name) for name in scenario.recordings)
            scores.append(correct(learnt, [test], OF_RHYTHMS).mean(axis=1))
        rows.append(np.mean(scores, axis=0))
    return [*rows, correct(train, train, OF_RHYTHMS, BLOCKS).mean(axis=1)]


class Benchmark:
    def __init__(self, options, folder):
        self.folder, self.count, self.map = folder, options.people, Executor(options.jobs).map
        self.changes = dict(options.set) | {"seed": options.seed}
        self.real_trials = Memory(options.keep, verbose=0).cache(real_trials)
        self.subjects = study("physionet-six-runs").subjects
        self.halves = self.subjects[::2], self.subjects[1::2]

    def _left_out(self, count):
        """So many virtual people, for whom each real one is left out in turn."""
        changes = [self.changes | without(self.folder, [name]) for name in self.subjects]
        return [(changes[index % len(changes)], index) for index in range(count)]

    def _real(self, name):
        trials = self.map(partial(self.real_trials, name), study(name).subjects)
        return np.array([each.mean(axis=1) for each in trials]), ceiling(trials)

    def imagery(self):
        real, highest = self._real("physionet-six-runs")
        jobs = [("imagery", *each) for each in self._left_out(self.count)]
        virtual = np.array(self.map(virtual_person, jobs))
        yield f"| Forecast (ceiling {highest:.2f}) | Rank correlation | Bias |\n|---|---|---|"
        yield agreement("imagery, each person left out in turn", real, virtual)
        yield beside("Accuracy over all pipelines, %", *(100 * v.mean(1) for v in (real, virtual)))
        yield from self._by_pipeline(real, virtual)

    def halves_apart(self):
        real, _ = self._real("physionet-six-runs")
        for first, half in enumerate(self.halves):
            changes = self.changes | without(self.folder, half)
            jobs = [("imagery", changes, index) for index in range(self.count // 2)]
            virtual = np.array(self.map(virtual_person, jobs))
            yield agreement(
                f"imagery from six donors, for {', '.join(half)}", real[first::2], virtual
            )
            yield agreement("Those six donors themselves", real[first::2], real[1 - first :: 2])

    def graz_2b(self):
        real, highest = self._real("graz-2b")
        virtual = np.array(self.map(virtual_graz, [(self.changes, n) for n in range(self.count)]))
        yield agreement(f"graz-2b (ceiling {highest:.2f})", real, virtual)
        yield agreement("The real PhysioNet people", real, self._real("physionet-six-runs")[0])
        yield from self._by_pipeline(real, virtual)

    def graz_2a(self):
        areas = np.array(self.map(virtual_2a, [(self.changes, n) for n in range(self.count)]))
        published = np.array(list(PUBLISHED_2A.values()))
        yield "| Pipeline | Published | graz-2a |\n|---|---|---|"
        for name, area in zip(PUBLISHED_2A, areas.mean(axis=0), strict=True):
            yield f"| {name} | {PUBLISHED_2A[name]} | {area:.1f} |"
        drawn = areas[np.random.default_rng(0).integers(len(areas), size=(2000, len(areas)))]
        rank = spearman(published, areas.mean(axis=0))
        limits = bootstrap_interval(rank, spearman(published, drawn.mean(axis=1)), len(areas))
        yield f"Rank correlation: {with_interval(rank, limits.clip(-1, 1))}"

    def signals(self):
        own = (recordings("physionet-six-runs", name) for name in self.subjects)
        real = [sensorimotor_measures(each, WINDOW) for each in own]
        virtual = self.map(measured, self._left_out(self.count))
        yield "| Measure | Real mean | Virtual | Real SD | Virtual |\n|---|---|---|---|---|"
        for key, name in MEASURES.items():
            yield beside(name, *([person[key] for person in each] for each in (real, virtual)))

    def transfer(self):
        names = self.subjects
        real = [on_motor_channels(recordings("physionet-six-runs", name), name) for name in names]
        cohort = self.map(virtual_trials, [(*each, 6) for each in self._left_out(len(names))])
        scores = self.map(within_and_across, [real, cohort])
        for column, name in enumerate(("Within-subject accuracy, %", "Cross-subject accuracy, %")):
            yield beside(name, *(each[:, column] for each in scores))
        yield "\n| Trained on | Accuracy, % | Against the other real people |\n|---|---|---|"
        rows = {
            "The other 11 real people": scores[0][:, 1],
            f"{self.count} virtual people as they come": self._from_virtual(real, (0, 1)),
            f"{self.count} good performers": self._from_virtual(real, GOOD_PERFORMERS),
            "60 trials of their own": scores[0][:, 0],
        }
        for name, own in rows.items():
            gap = own - scores[0][:, 1]
            cells = (with_interval(v.mean(), mean_interval(v), ".1f") for v in (own, gap))
            yield f"| {name} | {' | '.join(cells)} |"

    def _from_virtual(self, real, skill):
        """Each real person's accuracy, from virtual people who have nine others as donors."""
        scores = np.empty(len(real))
        for first in range(4):
            changes = self.changes | without(self.folder, self.subjects[first::4])
            jobs = [(changes | {"population.skill": skill}, n, 3) for n in range(self.count)]
            people = self.map(virtual_trials, jobs)
            scores[first::4] = self.map(partial(accuracy_across, people), real[first::4])
        return scores

    def twins(self):
        found = self.map(twin_forecasts, [(name, self.folder) for name in self.subjects])
        real, twin, plain, validated = 100 * np.mean(found, axis=2).T
        yield "| From 30 trials | Bias, points | RMS error | Correlation |\n|---|---|---|---|"
        rows = {"Twin": twin, "Twin without the prior": plain, "Cross-validation": validated}
        for name, own in (rows | {"Another person's twin": np.roll(twin, 1)}).items():
            bias = with_interval(np.mean(own - real), difference_interval(own, real, True), "+.1f")
            fit = stats.pearsonr(own, real)
            error = np.sqrt(np.mean((own - real) ** 2))
            fitted = with_interval(fit.statistic, fit.confidence_interval())
            yield f"| {name} | {bias} | {error:.1f} | {fitted} |"

    @staticmethod
    def _by_pipeline(real, virtual):
        for name, *both in zip(PIPELINES, real.mean(axis=0), virtual.mean(axis=0), strict=True):
            yield f"  {name:16}" + "".join(f"{100 * each:6.1f}" for each in both)


PARTS = ("signals", "imagery", "halves_apart", "graz_2b", "graz_2a", "transfer", "twins")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--people", type=int, default=48, help="virtual people for each figure")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the real people's scores")
    parser.add_argument(
        "--set", action="append", type=parse_change, default=[], metavar="KEY=VALUE"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", eegtwin.InputWarning)
    with TemporaryDirectory() as name:
        benchmark = Benchmark(options, Path(name))
        for part in options.parts:
            print(f"\n{part}\n", *getattr(benchmark, part)(), sep="\n", flush=True)
