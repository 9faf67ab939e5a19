"""Rebuilds the backgrounds that come with eegtwin.

    python -m eegtwin.simulator.fitting.background.shipped DATA simulator/data

DATA is a folder under which PhysioNet's EEG Motor Movement/Imagery files lie. Each person whose
rest runs are there (R01 with open eyes, R02 with closed) gives one file, unless sweat
swamps their recording.
"""

import argparse
from pathlib import Path

from eegtwin.core.recording import Recording
from eegtwin.formats.reading import read_recording
from eegtwin.simulator.fitting.background.rest import fit_rest

_SWAMPED = 100e-6
_STEP = 2.0**-11
CREDIT = (
    "Fitted to the PhysioNet EEG Motor Movement/Imagery data set "
    "(Schalk et al. 2004, Goldberger et al. 2000), ODC-By 1.0"
)


def rebuild(data: Path, out: Path) -> list[Path]:
    written = []
    for first_run in sorted(data.rglob("S???R01.edf")):
        person = first_run.name[:4]
        eyes_open = read_recording(first_run)
        eyes_closed = read_recording(first_run.with_name(f"{person}R02.edf"))
        assert isinstance(eyes_open, Recording)
        assert isinstance(eyes_closed, Recording)
        rest = fit_rest([eyes_open, eyes_closed])
        if rest.eyes_open.variance().mean() < _SWAMPED**2:
            written.append(out / f"physionet-{person}.nc")
            rest.to_xarray(_STEP).assign_attrs(source=CREDIT).to_netcdf(
                written[-1], engine="h5netcdf"
            )
    return written


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    paths = rebuild(arguments.data, arguments.out)
    if not paths:
        parser.error(f"no file like S001R01.edf lies under {arguments.data}")
    print(*paths, sep="\n")
