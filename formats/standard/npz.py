"""NumPy's .npz archive, without pickled objects. ``np.savez`` would need the whole signal."""

from pathlib import Path
from typing import IO
from zipfile import ZipFile, ZipInfo

import numpy as np

from eegtwin.core.recording import Header, Recording, Stream, Trials, whole_blocks
from eegtwin.formats.standard.fields import check_version, from_fields, refusing_damage, to_fields
from eegtwin.formats.standard.samples import multiplexed

_UNIX = 3


def check(header: Header) -> None:
    """The format holds any rate, classes and channels."""


def write(stream: Stream, path: Path) -> None:
    shape = len(stream.channels), int(stream.n_samples)
    with ZipFile(path, "w") as archive:
        _add(archive, to_fields(stream, stream.description))
        with _member(archive, "signal") as file:
            head = {"descr": "<f4", "fortran_order": True, "shape": shape}
            np.lib.format.write_array_header_1_0(file, head)
            for block in whole_blocks(stream):
                file.write(multiplexed(block, unit=1.0))


def write_trials(trials: Trials, description: str, path: Path) -> None:
    with ZipFile(path, "w") as archive:
        _add(archive, to_fields(trials, description) | {"signal": trials.data})


def read(path: Path) -> Recording | Trials:
    with refusing_damage(path), path.open("rb") as file, np.load(file) as fields:
        check_version(fields, path)
        return from_fields(fields, fields["signal"])


def _add(archive: ZipFile, arrays: dict[str, np.ndarray]) -> None:
    for name, values in arrays.items():
        with _member(archive, name) as file:
            np.save(file, values, allow_pickle=False)


def _member(archive: ZipFile, name: str) -> IO[bytes]:
    entry = ZipInfo(f"{name}.npy")  # dated 1980
    entry.create_system = _UNIX  # on every system, for the same bytes
    return archive.open(entry, "w", force_zip64=True)
