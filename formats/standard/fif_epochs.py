"""Write trials as FIF epochs, through MNE."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mne.io.constants import FIFF

from eegtwin.core.recording import Stream
from eegtwin.core.trials import cut_trials
from eegtwin.formats.standard.fif import TAG_HEAD

_LARGEST_FILE = "2GB"


def write_fif_trials(stream: Stream, span: tuple[float, float], path: Path) -> None:
    """Write the seconds of ``span`` after each cue as epochs, in float32 volts."""
    epochs = cut_trials(stream.load(), span).to_mne()
    epochs.info["description"] = stream.description
    for part in epochs.save(path, split_size=_LARGEST_FILE, verbose="error"):
        _remove_traces_of_machine(Path(part))


def _tags(file: BinaryIO) -> Iterator[tuple[int, int, int, int]]:
    """The kind, type, size and position of the data of each tag."""
    file.seek(0)
    while head := file.read(TAG_HEAD.size):
        kind, data_type, size, _ = TAG_HEAD.unpack(head)
        position = file.tell()
        yield kind, data_type, size, position
        file.seek(position + size)


def _remove_traces_of_machine(path: Path) -> None:
    """MNE stamps in the network address, and in later parts the first part's full path."""
    with path.open("r+b") as file:
        full_path = None
        for kind, data_type, size, position in _tags(file):
            if data_type == FIFF.FIFFT_ID_STRUCT:
                file.seek(position + 4)  # past the version, to the two words of the machine
                file.write(bytes(8))
            elif kind == FIFF.FIFF_REF_FILE_NAME and Path(file.read(size).decode("latin1")).anchor:
                full_path = position, size
    if full_path:
        _shorten_path_tag(path, *full_path)


def _shorten_path_tag(path: Path, position: int, size: int) -> None:
    rewritten = path.with_suffix(".rewritten")
    with path.open("rb") as old, rewritten.open("wb") as new:
        new.write(old.read(position - TAG_HEAD.size))
        kind, data_type, _, next_tag = TAG_HEAD.unpack(old.read(TAG_HEAD.size))
        name = Path(old.read(size).decode("latin1")).name.encode("latin1")
        new.write(TAG_HEAD.pack(kind, data_type, len(name), next_tag) + name)
        shutil.copyfileobj(old, new)
    rewritten.replace(path)
