"""These formats as layouts, and their readers. Libraries are imported when they are used."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from eegtwin.core.recording import Header, Recording, Stream, Trials
from eegtwin.core.trials import cut_trials
from eegtwin.formats.standard.sidecar import read_with_sidecar, sidecar_of

_READERS = {".nc": "netcdf", ".npz": "npz"}


@dataclass(frozen=True)
class Files:
    """A format with a file ``<subject>_<recording><suffix>``, by its module or an object in it."""

    module: str
    suffix: str
    variant: str | None = None

    def check(self, header: Header) -> None:
        self._writer.check(header)

    def write(
        self, stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool
    ) -> Path:
        path = folder / f"{subject}_{name}{self.suffix}"
        self._writer.write(stream, path)
        return path

    def write_trials(
        self, stream: Stream, span: tuple[float, float], folder: Path, *, subject: str, name: str
    ) -> Path:
        path = folder / f"{subject}_{name}{self.suffix}"
        self._writer.write_trials(cut_trials(stream.load(), span), stream.description, path)
        return path

    @property
    def _writer(self) -> Any:
        module = _module(self.module)
        return getattr(module, self.variant) if self.variant else module


EDF = Files("edf", ".edf", "EDF")
BDF = Files("edf", ".bdf", "BDF")
BRAINVISION = Files("brainvision", ".vhdr")
EEGLAB = Files("eeglab", ".set")
NETCDF = Files("netcdf", ".nc")
NUMPY = Files("npz", ".npz")


def check_bids(header: Header) -> None:
    _module("bids").check(header)


def write_bids(stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool) -> Path:
    return _module("bids").write(stream, folder, subject=subject, name=name, is_test=is_test)


def finish_bids(folder: Path) -> None:
    _module("bids").finish(folder)


def root_of(path: Path) -> Path:
    """The folder of a recording's data set, which in BIDS is three further up."""
    is_bids = len(path.parents) > 3 and path.match("sub-*/ses-*/eeg/*")
    return path.parents[3] if is_bids else path.parent


def can_read(path: Path) -> bool:
    return path.suffix.lower() in _READERS or sidecar_of(path).is_file()


def read(path: Path) -> Recording | Trials:
    if module := _READERS.get(path.suffix.lower()):
        return _module(module).read(path)
    return read_with_sidecar(path)


def _module(name: str) -> Any:
    return import_module(f"{__package__}.{name}")
