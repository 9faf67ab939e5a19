"""Left against right imagery in PhysioNet's EEG Motor Movement/Imagery set, fetched if need be.

The recordings are by Schalk et al. (2004), from PhysioNet (Goldberger et al. 2000), ODC-By 1.0.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegtwin.core.dataset import Dataset
from eegtwin.core.errors import InputError
from eegtwin.core.executor import Progress
from eegtwin.formats.recorded import FileSource

PHYSIONET = "physionet"

_USUAL = (1, 2, 3, 4, 6, 7, 8, 9, 10, 11, 15, 26)
_AT_ANOTHER_RATE = (88, 92, 100)
_SUBJECTS = (*_USUAL, *(n for n in range(1, 110) if n not in _USUAL + _AT_ANOTHER_RATE))
_RUNS = (4, 8, 12)
_CLASSES = {"T1": "left", "T2": "right"}
_WINDOW = (0.5, 3.5)
_MNE_LAYOUT = ("MNE-eegbci-data", "files", "eegmmidb", "1.0.0")


def open_physionet(
    subjects: int | None = None,
    folder: Path | None = None,
    *,
    server: str | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """So many subjects, each with three runs that are left out in turn.

    Files that ``folder`` lacks are downloaded into it. ``server`` is the address of a mirror.
    """
    count = len(_USUAL) if subjects is None else subjects
    if not 1 <= count <= len(_SUBJECTS):
        raise InputError(f"subjects is {count}: {PHYSIONET} has 1 to {len(_SUBJECTS)} at 160 Hz")
    root = (folder or _default_folder()).expanduser()
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file: name a folder for the recordings with --data-dir")
    numbers = _SUBJECTS[:count]
    paths = {(number, run): _find(root, number, run) for number in numbers for run in _RUNS}
    missing = [key for key, path in paths.items() if not path.is_file()]
    for done, (number, run) in enumerate(missing, start=1):
        _download(root, number, run, server)
        if progress:
            progress(f"Downloading to {root}", done, len(missing))

    sources = [
        FileSource(
            name=str(path),
            subject=f"S{number:03d}",
            session=str(_RUNS.index(run) + 1),
            role="either",
            classes=_CLASSES,
            path=path,
        )
        for (number, run), path in paths.items()
    ]
    return Dataset(PHYSIONET, tuple(sources), "trials", _WINDOW, classes=tuple(_CLASSES.values()))


def _default_folder() -> Path:
    if folder := os.environ.get("EEGTWIN_DATA"):
        return Path(folder)
    from mne import get_config

    return Path(get_config("MNE_DATASETS_EEGBCI_PATH") or get_config("MNE_DATA") or "~/mne_data")


def _find(root: Path, number: int, run: int) -> Path:
    """The file, if ``root`` is any level of MNE's layout, or else where MNE will put it."""
    parts = (*_MNE_LAYOUT, f"S{number:03d}", f"S{number:03d}R{run:02d}.edf")
    places = [root.joinpath(*parts[level:]) for level in range(len(parts))]
    return next(filter(Path.is_file, places), places[0])


def _download(root: Path, number: int, run: int, server: str | None) -> None:
    from mne.datasets import eegbci

    name = f"S{number:03d}R{run:02d}.edf"
    mirror = {"base_url": server} if server else {}
    advice = "or name a folder that has the recordings with --data-dir"
    try:
        with _quiet_downloads():
            eegbci.load_data(number, run, path=root, update_path=False, verbose="error", **mirror)
    except ValueError:
        raise OSError(f"{name} came damaged from PhysioNet: try again, {advice}") from None
    except OSError as error:
        # The errors of the requests library are OSErrors that know their request.
        if not hasattr(error, "request"):
            raise InputError(f"cannot write in {root}: name another with --data-dir") from None
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"answered with status {status}" if status else "cannot be reached"
        raise ConnectionError(
            f"{name} is not in {root}, and PhysioNet {cause}: check the connection, {advice}"
        ) from None


@contextmanager
def _quiet_downloads() -> Iterator[None]:
    import pooch

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
