"""Rebuilds the population that comes with eegtwin.

    python -m eegtwin.simulator.fitting.population.shipped DATA

DATA is a folder under which PhysioNet's EEG Motor Movement/Imagery files lie. Each person with all
six runs of the left and the right hand is a donor. Their runs with the feet and at rest are used
where they are there.
"""

import argparse
from pathlib import Path

from eegtwin.core.recording import Recording
from eegtwin.core.trials import apply_classes
from eegtwin.formats.files.hdf5 import write_netcdf
from eegtwin.formats.reading import read_recording
from eegtwin.simulator.fitting.background.shipped import CREDIT
from eegtwin.simulator.fitting.population.donors import fit_donor, pooled
from eegtwin.simulator.population.population import FEWEST_DONORS, SHIPPED_FILE

_HAND_RUNS, _FOOT_RUNS, _REST_RUNS = (3, 4, 7, 8, 11, 12), (6, 10, 14), (1, 2)
_WINDOW = (0.5, 3.5)


def rebuild(data: Path, out: Path) -> list[str]:
    """The donors' names. With too few, nothing is written."""
    donors = {}
    for first in sorted(data.rglob("S???R03.edf")):
        if hands := _runs(first, _HAND_RUNS, {"T1": "left", "T2": "right"}):
            feet = _runs(first, _FOOT_RUNS, {"T1": "hands", "T2": "feet"})
            donors[first.name[:4]] = fit_donor(hands + feet, _WINDOW, _runs(first, _REST_RUNS, {}))
    if len(donors) >= FEWEST_DONORS:
        write_netcdf(out, pooled(donors).to_xarray().assign_attrs(source=CREDIT))
    return list(donors)


def _runs(beside: Path, numbers: tuple[int, ...], classes: dict[str, str]) -> list[Recording]:
    """All of these runs, or none."""
    paths = [beside.with_name(f"{beside.name[:4]}R{number:02}.edf") for number in numbers]
    read = map(read_recording, paths if all(path.is_file() for path in paths) else ())
    return [apply_classes(each, classes) for each in read if isinstance(each, Recording)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path, nargs="?", default=SHIPPED_FILE)
    arguments = parser.parse_args()
    if len(names := rebuild(arguments.data, arguments.out)) < FEWEST_DONORS:
        parser.error(f"too few people with files like S001R03.edf lie under {arguments.data}")
    print(f"{arguments.out}: {', '.join(names)}")
