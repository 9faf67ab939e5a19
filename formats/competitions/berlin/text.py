"""The Berlin layout as text files: ``_cnt.txt``, ``_mrk.txt`` (calibration only), ``_nfo.txt``."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Header, Recording, Stream
from eegtwin.formats.competitions.berlin import common
from eegtwin.formats.competitions.targets import write_true_y
from eegtwin.formats.files.text import open_text, read_table, read_text

ENDINGS = ("_cnt.txt", "_mrk.txt", "_nfo.txt")


def check_text(header: Header) -> None:
    common.check(header)
    for name in (*header.classes, *header.channels.names):
        if "," in name or not name.isprintable():
            raise InputError(f"the text layout cannot store the name {name!r}: use --format mat")


def write_text(stream: Stream, folder: Path, *, subject: str, name: str, is_test: bool) -> Path:
    check_text(stream)
    path = folder / str(common.FileName(subject, is_test, int(stream.sfreq), is_text=True))
    with path.open("wb") as file:
        for counts in common.count_pieces(stream, path):
            file.write(_lines(counts))
    companion(path, "_nfo.txt").write_bytes(_nfo(stream).encode())
    if is_test:
        write_true_y(stream, folder, subject, with_text=True)
    else:
        companion(path, "_mrk.txt").write_bytes(_mrk(stream).encode())
    return path


def read_text_recording(path: Path) -> Recording:
    """Read the recording that ``path``, any one of its files, belongs to."""
    signal, markers, information = (companion(path, ending) for ending in ENDINGS)
    sfreq, classes, labels = _read_nfo(information)
    name = common.FileName.parse(signal.name)
    has_cues = markers.exists() or (name is not None and not name.is_test)
    return common.make_recording(
        signal,
        _read_counts(signal, len(labels)),
        sfreq=sfreq,
        classes=classes,
        labels=labels,
        cues=_read_markers(markers) if has_cues else np.empty((0, 2)),
    )


def companion(path: Path, ending: str) -> Path:
    """The file of the same recording that has this ending, in any letter case."""
    wanted = path.with_name(path.name[: -len(ending)] + ending)
    matches = (
        other for other in path.parent.iterdir() if other.name.lower() == wanted.name.lower()
    )
    return wanted if wanted.exists() else next(matches, wanted)


@cache
def _spellings() -> np.ndarray:
    """Every int16 as 8 bytes, indexed by its bits: the digits, zero bytes, and a tab."""
    values = np.arange(2**16, dtype=np.uint16).view(np.int16)
    table = values.astype("S8").view(np.uint8).reshape(-1, 8)
    table[:, -1] = ord("\t")
    return table.view(np.uint64).ravel()


def _lines(counts: np.ndarray) -> bytes:
    characters = _spellings().take(np.ascontiguousarray(counts.T).view("<u2")).view(np.uint8)
    characters[:, -1] = ord("\n")
    return characters.tobytes().translate(None, b"\0")


def _mrk(header: Header) -> str:
    # Seven digits, as in the original files, would move cues after 10 million samples.
    return "".join(
        f"{position:.{max(6, len(str(position)) - 1)}e}\t{sign:e}\n"
        for position, sign in zip(*common.markers(header), strict=True)
    )


def _nfo(header: Header) -> str:
    xpos, ypos = common.flat_positions(header.channels).T
    entries = {
        "fs": [f"{header.sfreq:g}"],
        "classes": header.classes,
        "clab": header.channels.names,
        "xpos": [f"{x:g}" for x in xpos],
        "ypos": [f"{y:g}" for y in ypos],
    }
    return "".join(f"{key}: {', '.join(values)}\n" for key, values in entries.items())


def _read_nfo(path: Path) -> tuple[float, list[str], list[str]]:
    """The rate, classes and channel labels. Some exports have wrong positions, so none is read."""
    lines = (line.partition(":") for line in read_text(path).splitlines())
    entries = {
        key.strip().lower(): [value.strip() for value in values.split(",") if value.strip()]
        for key, _, values in lines
    }
    try:
        (rate,) = entries["fs"]
        sfreq, classes, labels = float(rate), entries["classes"], entries["clab"]
    except (KeyError, ValueError):
        raise InputError(
            f"{path} is incomplete: it needs lines like 'fs: 100', 'classes: left, right' "
            "and 'clab: C3, Cz, C4'"
        ) from None
    if len(classes) != 2:
        raise InputError(f"{path} names the classes {classes}: give two, with a comma between")
    return sfreq, classes, labels


def _read_markers(path: Path) -> np.ndarray:
    cues = read_table(path, 2)
    if not np.isin(cues[:, 1], (-1, 1)).all():
        raise InputError(
            f"{path} has classes other than -1 and 1: give each cue's sample, then its class"
        )
    return cues


def _read_counts(path: Path, n_channels: int) -> np.ndarray:
    with open_text(path) as file, warnings.catch_warnings(action="error"):
        try:
            return np.loadtxt(file, np.int16, comments=None, ndmin=2)
        except (ValueError, Warning):
            pass  # The slower reader understands more, and can name the line.
    counts = read_table(path, n_channels)
    is_whole = np.isfinite(counts) & (counts == np.rint(counts))
    if not is_whole.all():
        sample, channel = np.unravel_index(is_whole.argmin(), counts.shape)
        raise InputError(
            f"{path} has {counts[sample, channel]:g} in sample {sample + 1}: "
            "give whole counts of 0.1 µV, without thousands separators"
        )
    return counts
