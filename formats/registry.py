"""The file layouts that generated recordings can be written in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from eegtwin.core.recording import Header, Stream
from eegtwin.formats.competitions.berlin.mat import check_mat, write_mat
from eegtwin.formats.competitions.berlin.text import check_text, write_text
from eegtwin.formats.competitions.contests.catalogue import CONTESTS
from eegtwin.formats.competitions.contests.contest import Contest
from eegtwin.formats.competitions.graz.bnci import check_bnci, join_sessions, write_bnci
from eegtwin.formats.competitions.graz.gdf import check_gdf, write_gdf, write_labelled_gdf
from eegtwin.formats.standard import catalogue as exchange
from eegtwin.formats.standard.fif import check_fif, write_fif


class Writer(Protocol):
    def __call__(
        self, stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool
    ) -> Path:
        """Write the subject's recording ``name`` into ``folder``; return the path that opens it."""


class TrialWriter(Protocol):
    def __call__(
        self, stream: Stream, span: tuple[float, float], folder: Path, *, subject: str, name: str
    ) -> Path:
        """As `Writer`, but only the seconds of ``span`` after each cue."""


@dataclass(frozen=True)
class Layout:
    """``check`` raises an InputError, before any work, for what ``write`` could not store.

    With ``one_per_role``, a subject has one training and one test recording at most. ``finish``
    gets the folder once all recordings are in it. ``join`` makes one file of those that were
    written for a subject and a role. ``thread_safe`` is said of ``write`` alone.
    """

    description: str
    check: Callable[[Header], None]
    write: Writer
    one_per_role: bool = False
    write_trials: TrialWriter | None = None
    finish: Callable[[Path], None] | None = None
    join: Callable[[Sequence[Path]], Path] | None = None
    thread_safe: bool = False


def _write_fif(stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool) -> Path:
    path = folder / f"{subject}_{name}_raw.fif"
    write_fif(stream, path)
    return path


def _write_fif_trials(
    stream: Stream, span: tuple[float, float], folder: Path, *, subject: str, name: str
) -> Path:
    from eegtwin.formats.standard.fif_epochs import write_fif_trials  # MNE is slow to import.

    path = folder / f"{subject}_{name}-epo.fif"
    write_fif_trials(stream, span, path)
    return path


def _of_files(description: str, files: exchange.Files, *, epochs: bool = False) -> Layout:
    write_trials = files.write_trials if epochs else None
    return Layout(description, files.check, files.write, write_trials=write_trials)


RECORDING_LAYOUTS: Mapping[str, Layout] = {
    "mat": Layout(
        "BCI Competition IV data set 1 (Berlin), as MATLAB files",
        check_mat,
        write_mat,
        one_per_role=True,
        thread_safe=True,
    ),
    "text": Layout(
        "BCI Competition IV data set 1 (Berlin), as text files",
        check_text,
        write_text,
        one_per_role=True,
    ),
    "gdf": Layout("BCI Competition IV data sets 2a and 2b (Graz), as GDF", check_gdf, write_gdf),
    "gdf-labelled": Layout(
        "The same, with each label file beside its recording, as FBCNet and Braindecode expect",
        check_gdf,
        write_labelled_gdf,
    ),
    "bnci": Layout(
        "The Graz data sets as BNCI Horizon's MATLAB files",
        check_bnci,
        write_bnci,
        join=join_sessions,
    ),
    "fif": Layout(
        "MNE's format, with events, positions and channel types",
        check_fif,
        _write_fif,
        write_trials=_write_fif_trials,
        thread_safe=True,
    ),
    "edf": _of_files("EDF+, in 16 bits", exchange.EDF),
    "bdf": _of_files("BDF+, in 24 bits", exchange.BDF),
    "brainvision": _of_files("BrainVision's .vhdr, .vmrk and .eeg files", exchange.BRAINVISION),
    "eeglab": _of_files("EEGLAB's .set and .fdt files", exchange.EEGLAB, epochs=True),
    "bids": Layout(
        "A BIDS data set of BrainVision files (needs the extra 'bids')",
        exchange.check_bids,
        exchange.write_bids,
        finish=exchange.finish_bids,
    ),
    "netcdf": _of_files("netCDF 4, for xarray", exchange.NETCDF, epochs=True),
    "numpy": _of_files("NumPy's .npz, without pickled objects", exchange.NUMPY, epochs=True),
}
"""Those that write one recording at a time."""

LAYOUTS: Mapping[str, Layout | Contest] = {**RECORDING_LAYOUTS, **CONTESTS}
