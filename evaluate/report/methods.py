"""A paragraph for a paper's methods, made from what was really run."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import xarray as xr

from eegtwin.core.dataset import Dataset
from eegtwin.evaluate.curves import Curve
from eegtwin.evaluate.pipelines.entry import Pipeline
from eegtwin.evaluate.report.figures.scores import metric_note
from eegtwin.evaluate.stats import FEWEST_FOR_INTERVAL

_LIBRARIES = {
    "scikit-learn": "scikit-learn {} (Pedregosa et al. 2011)",
    "pyriemann": "pyRiemann {}",
    "scipy": "SciPy {} (Virtanen et al. 2020)",
    "mne": "MNE-Python {} (Gramfort et al. 2013)",
}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def run_methods(
    dataset: Dataset, results: xr.Dataset, pipelines: Mapping[str, Pipeline], task: str
) -> str:
    other = results.attrs.get("trained_on")
    split = f"{other}." if other else _predicted(results.attrs["split_in_words"])
    described = "; ".join(f"{name} ({each.description})" for name, each in pipelines.items())
    return _paragraph(
        f"We scored {counted(len(pipelines), 'pipeline')} on "
        f"{counted(len(dataset.subjects), 'subject')} of {dataset.title}: {described}.",
        dataset.origin and f"The data are synthetic: {dataset.origin}",
        f"Task: {task}. {split}",
        *_of_scores(results),
    )


def stress_methods(results: xr.Dataset, curves: Sequence[Curve]) -> str:
    sweeps = "; ".join(
        f"{curve.quantity} ({curve.key} = {', '.join(curve.labels)})" for curve in curves
    )
    said = results.attrs
    return _paragraph(
        f"We scored {', '.join(curves[0].pipelines)} on "
        f"{counted(results.sizes['subject'], 'subject')} of {said['source']}, at each level of: "
        f"{sweeps}.",
        said["changes"] and f"At all levels, we set {said['changes']}.",
        f"The seed was {said['seed']}." if "seed" in said else "",
        _predicted(said["split_in_words"]),
        *_of_scores(results),
    )


def compare_methods(dataset: Dataset, summary: Mapping[str, Any], task: str, split: str) -> str:
    stand_in = summary["against"] or "synthetic twins, each fitted to training data alone"
    return _paragraph(
        f"We scored {', '.join(summary['pipelines'])} on "
        f"{counted(summary['n_subjects'], 'subject')} of {dataset.title} "
        f"({summary['n_trials']} test trials), and on {stand_in}, with seed {summary['seed']}.",
        f"Task: {task}. {_predicted(split)}",
        f"Agreement is Spearman's correlation of the pipelines' mean {summary['metric']}, as in "
        "Tangermann et al. (2012).",
        "" if summary["too_few_subjects"] else "Its 95 % interval is a bootstrap over subjects.",
    )


def fit_methods(made: str, title: str, n_borrowing: int) -> str:
    return _paragraph(
        f"We fitted {made} to {title}, without any test recording.",
        "The model extends the artificial subjects of Tangermann et al. (2012).",
        f"The class effect of {counted(n_borrowing, 'twin')} was shrunk towards a population's."
        * bool(n_borrowing),
    )


def population_methods(title: str, facts: Mapping[str, object], n_drawn: int) -> str:
    return _paragraph(
        f"We fitted a population to the training recordings of {facts['Donors']} people of "
        f"{title}, on {facts['Electrodes']} electrodes at {facts['Rate']}, and compared their "
        f"sensorimotor rhythms with those of {n_drawn} virtual people who were drawn from it."
    )


def _predicted(split: str) -> str:
    return f"We predicted {split[0].lower()}{split[1:]}."


def _of_scores(results: xr.Dataset) -> list[str]:
    said = [f"Score: {metric_note(results, results.attrs['metric']).title}."]
    if results.sizes["subject"] >= FEWEST_FOR_INTERVAL:
        said.append("Means have Student's 95 % intervals over subjects.")
    if len(names := results["pipeline"][results["uses_unlabelled_test"]].to_numpy()):
        said.append(f"{', '.join(names)} used the test signal, but none of its labels.")
    return said


def _paragraph(*sentences: str) -> str:
    libraries = ", ".join(text.format(version(name)) for name, text in _LIBRARIES.items())
    return " ".join(
        filter(None, [*sentences, f"We used eegtwin {version('eegtwin')}, with {libraries}."])
    )
