"""Write MNE's FIF format, and keep in its description what FIF has no field for."""

import json
import shutil
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import mne
import numpy as np
from mne.io.constants import FIFF

from eegtwin.formats.channels import make_info
from eegtwin.formats.conversion import make_annotations
from eegtwin.formats.recording import Stream
from eegtwin.formats.trials import cut_trials

_NOTES_MARK = "\neegtwin: "
_VALUES_PER_BUFFER = 2**17
_LARGEST_FILE = "2GB"
_TAG_HEAD = struct.Struct(">iiii")  # kind, type, size of the data, position of the next tag


@dataclass(frozen=True)
class Notes:
    """The contents of ``info["description"]``: free text, then one line of JSON."""

    description: str
    classes: tuple[str, ...]
    reference: str

    def __str__(self) -> str:
        fields = {"classes": self.classes, "reference": self.reference}
        return self.description + _NOTES_MARK + json.dumps(fields)

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """None if another program wrote the text."""
        description, mark, rest = text.rpartition(_NOTES_MARK)
        if not mark:
            return None
        fields, _ = json.JSONDecoder().raw_decode(rest)
        return cls(description, tuple(fields["classes"]), fields["reference"])


def write_fif(stream: Stream, path: Path) -> None:
    """Write float32 volts. Past 2 GB, MNE continues in files whose names end in -1.fif, -2.fif."""
    cursor = _Cursor(stream)
    parts = _StreamedRaw(stream, cursor).save(path, split_size=_LARGEST_FILE, verbose="error")
    cursor.finish()
    for part in parts:
        _remove_traces_of_machine(Path(part))


def write_fif_trials(stream: Stream, span: tuple[float, float], path: Path) -> None:
    """Write the seconds of ``span`` after each cue as epochs, in float32 volts."""
    epochs = cut_trials(stream.load(), span).to_mne()
    epochs.info["description"] = stream.description
    for part in epochs.save(path, split_size=_LARGEST_FILE, verbose="error"):
        _remove_traces_of_machine(Path(part))


class _Cursor:
    """Hands out the samples of a stream in pieces of any length, holding one block at a time."""

    def __init__(self, stream: Stream) -> None:
        self._blocks = stream.blocks()
        self._block = np.empty((len(stream.channels), 0), np.float32)
        self._block_start = 0

    def read(self, start: int, stop: int) -> np.ndarray:
        if start < self._block_start:
            raise RuntimeError("a stream cannot be read backwards")
        pieces = []
        while True:
            first, last = max(start - self._block_start, 0), stop - self._block_start
            pieces.append(self._block[:, first:last])
            if last <= self._block.shape[1]:
                return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
            self._block_start += self._block.shape[1]
            self._block = next(self._blocks)

    def finish(self) -> None:
        """Let the stream run to its end, where it may have something to warn of."""
        if any(block.size for block in self._blocks):
            raise RuntimeError("the stream gave more samples than it announced")


class _StreamedRaw(mne.io.BaseRaw):
    """Makes each buffer only when MNE's writer asks for it."""

    def __init__(self, stream: Stream, cursor: _Cursor) -> None:
        info = make_info(stream.channels, stream.sfreq)
        notes = Notes(stream.description, stream.classes, stream.channels.reference)
        info["description"] = str(notes)
        super().__init__(
            info,
            last_samps=[stream.n_samples - 1],
            raw_extras=[{"cursor": cursor}],
            buffer_size_sec=max(_VALUES_PER_BUFFER // len(stream.channels), 1) / stream.sfreq,
            verbose="error",
        )
        self.set_annotations(make_annotations(stream.events), verbose="error")

    def _read_segment_file(
        self, data: np.ndarray, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        data[:] = self._raw_extras[fi]["cursor"].read(start, stop)[idx]


def _tags(file: BinaryIO) -> Iterator[tuple[int, int, int, int]]:
    """The kind, type, size and position of the data of each tag."""
    file.seek(0)
    while head := file.read(_TAG_HEAD.size):
        kind, data_type, size, _ = _TAG_HEAD.unpack(head)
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
        new.write(old.read(position - _TAG_HEAD.size))
        kind, data_type, _, next_tag = _TAG_HEAD.unpack(old.read(_TAG_HEAD.size))
        name = Path(old.read(size).decode("latin1")).name.encode("latin1")
        new.write(_TAG_HEAD.pack(kind, data_type, len(name), next_tag) + name)
        shutil.copyfileobj(old, new)
    rewritten.replace(path)
