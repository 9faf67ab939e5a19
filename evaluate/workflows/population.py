"""Fit a population to a cohort, and show its virtual people beside the real ones."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError, InputWarning, blaming
from eegtwin.core.executor import Executor
from eegtwin.core.recording import Recording, Trials
from eegtwin.core.trials import with_channels
from eegtwin.evaluate.fold_data import read_sources
from eegtwin.evaluate.report.population import write_population_report
from eegtwin.evaluate.sensorimotor import sensorimotor_measures
from eegtwin.formats.checks.gaps import listed
from eegtwin.formats.files.hdf5 import write_netcdf
from eegtwin.formats.harmonisation import resampled
from eegtwin.scenarios.assembly import record
from eegtwin.scenarios.loading import load_scenario
from eegtwin.scenarios.schema import Scenario
from eegtwin.simulator.background.rest_spectra import located_electrodes
from eegtwin.simulator.fitting.population.donors import Donor, fit_donor, pooled
from eegtwin.simulator.population.population import FEWEST_DONORS

FILE_NAME = "population.nc"

_FEWEST_ELECTRODES = 3
_LOWEST_RATE = 90.0  # The floor under beta is found from 32 to 40 Hz.
_VIRTUAL_PEOPLE = 16


def fit_population(dataset: Dataset, folder: Path, executor: Executor) -> None:
    """Writes `FILE_NAME` and report.html. No test recording is opened."""
    if len(dataset.subjects) < FEWEST_DONORS:
        raise InputError(
            f"a population needs {FEWEST_DONORS} people or more, and {dataset.name} has "
            f"{len(dataset.subjects)}: fit twins instead"
        )
    setups = executor.map(partial(_setup, dataset), dataset.subjects, "Reading")
    names, sfreq = _shared_setup(setups)
    fitted = executor.map(partial(_fit, dataset, names, sfreq), dataset.subjects, "Fitting")
    donors, real = zip(*fitted, strict=True)
    population = pooled(dict(zip(dataset.subjects, donors, strict=True)))
    write_netcdf(folder / FILE_NAME, population.to_xarray())

    changes = {"population.source": str(folder / FILE_NAME), "sensors.channels": names}
    scenario = load_scenario("imagery", changes | {"sfreq": sfreq})
    virtual = executor.map(partial(_measure, scenario), range(_VIRTUAL_PEOPLE), "Drawing people")
    facts = {"Donors": len(donors), "Electrodes": len(names), "Rate": f"{sfreq:g} Hz"}
    write_population_report(folder / "report.html", dataset.title, facts, real, virtual)


def _training(dataset: Dataset, subject: str) -> list[Recording | Trials]:
    if not (sources := dataset.of(subject, "train", "either")):
        raise InputError("there is no training recording: add one")
    return read_sources(sources, dataset)


def _setup(dataset: Dataset, subject: str) -> tuple[list[str], float]:
    with blaming(f"subject {subject}"), warnings.catch_warnings(action="ignore"):  # Said later.
        first = _training(dataset, subject)[0]
    located = located_electrodes(first.channels)
    return [name for name, ok in zip(first.channels.names, located, strict=True) if ok], first.sfreq


def _shared_setup(setups: Sequence[tuple[list[str], float]]) -> tuple[list[str], float]:
    names = [name for name in setups[0][0] if all(name in own for own, _ in setups)]
    if len(names) < _FEWEST_ELECTRODES:
        raise InputError(
            f"a population needs {_FEWEST_ELECTRODES} single EEG electrodes at known sites that "
            f"everyone has, and there are {len(names)}: give the channels 10-05 names"
        )
    if lost := sorted({name for own, _ in setups for name in own} - set(names)):
        message = f"{listed(lost)} absent or dead for some subjects, and left out for all"
        warnings.warn(message, InputWarning, stacklevel=2)
    if (sfreq := min(rate for _, rate in setups)) < _LOWEST_RATE:
        raise InputError(f"a population needs {_LOWEST_RATE:g} Hz or more, not {sfreq:g} Hz")
    return names, sfreq


def _fit(
    dataset: Dataset, names: list[str], sfreq: float, subject: str
) -> tuple[Donor, dict[str, float]]:
    with blaming(f"subject {subject}"):
        rest = [
            each.load()
            for role in ("eyes_open", "eyes_closed")
            for each in dataset.of(subject, role)
        ]
        rest = [each for each in rest if set(names) <= set(each.channels.names)]
        train, rest = (
            [_alike(each, names, sfreq) for each in own]
            for own in (_training(dataset, subject), rest)
        )
        uncut = [each for each in rest if isinstance(each, Recording)]
        donor = fit_donor(train, dataset.window, uncut if len(uncut) == 2 else ())
        return donor, sensorimotor_measures(train, dataset.window)


def _alike(signal: Recording | Trials, names: list[str], sfreq: float) -> Recording | Trials:
    signal = with_channels(signal, names)
    return signal if signal.sfreq == sfreq else resampled(signal, sfreq)


def _measure(scenario: Scenario, index: int) -> dict[str, float]:
    return sensorimotor_measures([record(scenario, index, "train")], scenario.window)
